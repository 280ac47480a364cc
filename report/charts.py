"""The report's charts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from breathwatch.estimators.coupling.spectra import Spectra
from breathwatch.estimators.eeg.bispectrum import BANDS_HZ
from breathwatch.estimators.events import EPISODES, REDUCTIONS, Event, EventKind
from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.files.scoring.terms import STAGES
from breathwatch.night.night import Night
from breathwatch.night.summary.cycles import AverageCycle, average_cycle
from breathwatch.pipeline.kinds.coupling import spectra_between
from breathwatch.pipeline.kinds.heart.kind import night_analysis
from breathwatch.pipeline.statistics import fitted
from breathwatch.report import palette
from breathwatch.report.cycle_axis import BAND_HZ, TICK_CYCLES_S, on_axis
from breathwatch.report.indices import stage_word
from breathwatch.report.overview import ROWS, envelope
from breathwatch.report.svg import Chart, Range, Ticks, padded, round_ticks

_WIDE = 900
_THIRD = 330
_BINS = 700
_TICK_STEPS_S = (5, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 86_400, 172_800)
CYCLE_TICKS = [(1 / cycle_s, f"{cycle_s} s") for cycle_s in TICK_CYCLES_S]
VENTILATION = palette.ON_PAPER[palette.BREATHING]
FD = palette.ON_PAPER[palette.FD]
INK = palette.ON_PAPER[palette.COHERENCE]
_TRACES_S = 600  # Shown of the strongest episode.

Titled = tuple[str, Chart]


def _end_s(night: Night) -> float:
    return max(night.time_s, 1.0)


def timed(night: Night, window: Range, *, y_range: Range, height: int, labelled: bool = True) -> Chart:
    """An empty chart over a window of the night, shaded where the time does not count."""
    start_s, end_s = window
    ticks = _clock_ticks(night, start_s, end_s)
    chart = Chart(
        width=_WIDE, height=height, x_range=window, y_range=y_range, x_ticks=ticks, labelled=labelled
    )
    uncounted = uncounted_between(night, start_s, end_s)
    if uncounted:
        chart.boxes(uncounted, y_range, palette.UNCOUNTED)
    return chart


def uncounted_between(night: Night, start_s: float, end_s: float) -> list[Range]:
    """The spans that count in no index and reach into a window."""
    return [(from_s, to_s) for from_s, to_s in night.uncounted_union() if from_s < end_s and to_s > start_s]


def _clock_ticks(night: Night, start_s: float, end_s: float) -> Ticks:
    """At most about ten, at round times of day."""
    step_s = next(step_s for step_s in _TICK_STEPS_S if (end_s - start_s) / step_s <= 10)
    first_s = start_s + -(start_s + night.clock_s) % step_s
    length = len("HH:MM:SS") if step_s < 60 else len("HH:MM")
    return [(time_s, night.clock(time_s)[:length]) for time_s in np.arange(first_s, end_s, step_s).tolist()]


def _shade(
    chart: Chart, events: Sequence[Event], kinds: Sequence[EventKind], *, heights: Range, opacity: float = 1.0
) -> None:
    for kind in kinds:
        stretches = [(event.onset_s, event.end_s) for event in events if event.kind is kind]
        if stretches:
            chart.boxes(stretches, heights, palette.EVENTS[kind], opacity=opacity)


def _row_chart(night: Night, name: str, colour: str, *, labelled: bool = False) -> Chart | None:
    found = envelope(night.history, name, _end_s(night), _BINS)
    if np.isnan(found.low).all():
        return None
    chart = timed(night, (0, _end_s(night)), y_range=found.scale, height=62, labelled=labelled)
    chart.y_axis()
    chart.segments(found.time_s, found.low, found.time_s, found.high, palette.ON_PAPER[colour])
    chart.line(found.time_s, found.low, palette.ON_PAPER[colour], width=0.8)
    return chart


def hypnogram(night: Night) -> Chart | None:
    """A line of steps, thick in REM sleep and broken where no stage was scored."""
    stages = [
        stage for stage in night.scoring.stages if stage.text in STAGES and stage.onset_s < night.time_s
    ]
    if not stages:
        return None
    chart = timed(night, (0, _end_s(night)), y_range=(0.5 - len(STAGES), 0.5), height=84, labelled=False)
    chart.y_axis([(-depth, stage) for depth, stage in enumerate(STAGES)])
    corners: list[Range] = []
    for stage in stages:
        if corners and stage.onset_s > corners[-1][0] + TICK_S:
            corners.append((stage.onset_s, np.nan))
        height = -STAGES.index(stage.text)
        corners += [(stage.onset_s, height), (stage.end_s, height)]
    time_s, heights = np.transpose(corners)
    chart.line(time_s, heights, INK, width=1.1)
    rem = -STAGES.index("R")
    in_rem = [(stage.onset_s, stage.end_s) for stage in stages if stage.text == "R"]
    chart.boxes(in_rem, (rem - 0.2, rem + 0.2), INK)
    return chart


def overview(night: Night, events: Sequence[Event]) -> list[Titled]:
    charts = []
    stages = hypnogram(night)
    if stages:
        word = stage_word(night.stage_source, night.stages_provisional)
        title = f"{word.capitalize()} stages" if word else "Hypnogram"
        charts.append((title, stages))
    for name, (title, colour) in ROWS.items():
        chart = _row_chart(night, name, colour)
        if not chart:
            continue
        if name == "msc_hfd":
            chance = envelope(night.history, "msc_threshold", _end_s(night), _BINS)
            chart.line(chance.time_s, chance.high, palette.MUTED, width=1, dash="4 3")
        charts.append((title, chart))
    charts.append(("Episodes, events, lost signal", _events_chart(night, events)))
    return charts


def _events_chart(night: Night, events: Sequence[Event]) -> Chart:
    chart = timed(night, (0, _end_s(night)), y_range=(0, 3), height=52)
    _shade(chart, events, EPISODES, heights=(2.1, 3.0))
    _shade(chart, events, REDUCTIONS, heights=(1.0, 1.9))
    _shade(chart, events, (EventKind.SIGNAL_LOSS, EventKind.GAP), heights=(0.0, 0.8))
    return chart


def bands(night: Night) -> list[Titled]:
    charts = {band: _row_chart(night, f"qpc_{band}", palette.EEG, labelled=True) for band in BANDS_HZ}
    charts["apnea network"] = _row_chart(night, "apnea_probability", palette.CROSSINGS, labelled=True)
    return [(title.capitalize(), chart) for title, chart in charts.items() if chart]


def systolic(night: Night, events: Sequence[Event]) -> Chart | None:
    found = night_analysis(night.history, night.settings.pressure)
    if found is None:
        return None
    y_range = padded(np.percentile(found.systolic, (0.1, 99.9)), least=20)
    chart = timed(night, (0, _end_s(night)), y_range=y_range, height=150)
    _shade(chart, events, REDUCTIONS, heights=chart.y_range, opacity=0.2)
    chart.y_axis()
    chart.line(found.time_s, found.systolic, palette.PRESSURE, width=0.4)
    edges = found.time_s[np.concatenate(([0], found.analysis.cuts, [-1]))]
    means = found.analysis.local_means
    chart.segments(edges[:-1], means, edges[1:], means, INK, width=1.4)
    return chart


@dataclass(frozen=True)
class Strongest:
    episode: Event
    spectra: Spectra | None
    traces: Chart
    small: list[Titled]


def strongest(night: Night, events: Sequence[Event]) -> Strongest | None:
    """The periodic episode with the largest product of duration and depth."""
    episodes = [event for event in events if event.kind is EventKind.PERIODIC_BREATHING]
    if not episodes:
        return None
    episode = max(episodes, key=lambda event: event.duration_s * event.figures.get("modulation_depth", 0))
    history = night.history
    settings = night.settings.coupling
    middle_s = episode.onset_s + episode.duration_s / 2

    def around(length_s: float) -> Range:
        start_s = max(0.0, min(middle_s - length_s / 2, _end_s(night) - length_s))
        return start_s, min(_end_s(night), start_s + length_s)

    spectra = spectra_between(history, *around(max(episode.duration_s, settings.span_s)), settings)
    window = around(_TRACES_S)
    ventilation = history.measure("ventilation", *window)
    hfd = fitted(history.measure("hfd_smooth", *window).values, len(ventilation))
    traces = timed(night, window, y_range=(0, 1), height=150)
    _draw_ventilation_and_fd(traces, ventilation.time_s, ventilation.values, hfd)
    small = _spectra(spectra) if spectra else []
    cycle = average_cycle(history, episode.onset_s, episode.end_s)
    if cycle:
        small.append(cycle_chart(cycle, width=_THIRD, height=150))
    return Strongest(episode=episode, spectra=spectra, traces=traces, small=small)


def cycle_chart(cycle: AverageCycle, *, width: int, height: int) -> Titled:
    x_range = (0.0, float(cycle.time_s[-1]))
    ticks = [(at, f"{text} s") for at, text in round_ticks(x_range)]
    chart = Chart(width=width, height=height, x_range=x_range, y_range=(0, 1), x_ticks=ticks)
    _draw_ventilation_and_fd(chart, cycle.time_s, cycle.ventilation, cycle.hfd)
    return f"Average of {cycle.cycles} cycles", chart


def _draw_ventilation_and_fd(chart: Chart, time_s: Floats, ventilation: Floats, hfd: Floats) -> None:
    """Each on a scale of its own."""
    _, top = padded(ventilation, least=1.0)
    chart.y_range = (0.0, top)
    chart.y_axis(colour=VENTILATION)
    chart.line(time_s, ventilation, VENTILATION)
    if np.isfinite(hfd).any():
        chart.y_range = padded(hfd, least=0.15)
        chart.y_axis(colour=FD, right=True)
        chart.line(time_s, hfd, FD)


def _spectrum_chart(peak_hz: float) -> Chart:
    chart = Chart(width=_THIRD, height=150, x_range=BAND_HZ, y_range=(0, 1.05), x_ticks=CYCLE_TICKS)
    chart.y_axis()
    chart.line((peak_hz, peak_hz), chart.y_range, palette.MUTED, width=1, dash="2 2")
    return chart


def _spectra(spectra: Spectra) -> list[Titled]:
    shown = on_axis(spectra.frequency_hz)
    hz = spectra.frequency_hz[shown]
    power = _spectrum_chart(spectra.peak_hz)
    for curve, colour in ((spectra.ventilation_psd, VENTILATION), (spectra.hfd_psd, FD)):
        if curve is not None:
            power.line(hz, curve[shown] / curve[shown].max(), colour)
    if spectra.msc_hfd is None or spectra.threshold is None:
        return [("Spectrum by cycle length", power)]
    coherence = _spectrum_chart(spectra.peak_hz)
    coherence.line(BAND_HZ, (spectra.threshold, spectra.threshold), palette.MUTED, width=1, dash="4 3")
    coherence.line(hz, spectra.msc_hfd[shown], INK)
    return [("Spectra by cycle length", power), ("Coherence; chance is dashed", coherence)]
