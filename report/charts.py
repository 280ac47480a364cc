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
from breathwatch.night.summary.cycles import average_cycle
from breathwatch.pipeline.kinds.coupling import spectra_between
from breathwatch.pipeline.kinds.heart.kind import night_analysis
from breathwatch.pipeline.statistics import fitted
from breathwatch.report import palette
from breathwatch.report.cycle_axis import BAND_HZ, TICK_CYCLES_S, on_axis
from breathwatch.report.indices import stage_word
from breathwatch.report.overview import ROWS, envelope
from breathwatch.report.svg import Chart, Range, padded, round_ticks

_WIDE = 900
_THIRD = 330
_BINS = 700
_TICK_STEPS_S = (5, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 86_400, 172_800)
CYCLE_TICKS = [(1 / cycle_s, f"{cycle_s} s") for cycle_s in TICK_CYCLES_S]
_VENTILATION, _FD, _INK = (
    palette.ON_PAPER[colour] for colour in (palette.BREATHING, palette.FD, palette.COHERENCE)
)

Titled = tuple[str, Chart]


def _end_s(night: Night) -> float:
    return max(night.time_s, 1.0)


def timed(night: Night, span: Range, y_range: Range, height: int, *, labelled: bool = True) -> Chart:
    step_s = next(step_s for step_s in _TICK_STEPS_S if (span[1] - span[0]) / step_s <= 10)
    times_s = np.arange(span[0] + -(span[0] + night.clock_s) % step_s, span[1], step_s).tolist()
    ticks = [(time_s, night.clock(time_s)[: 8 if step_s < 60 else 5]) for time_s in times_s]
    chart = Chart(_WIDE, height, span, y_range, ticks, labelled=labelled)
    uncounted = [(a, b) for a, b in night.uncounted_union() if a < span[1] and b > span[0]]
    if uncounted:
        chart.spans(uncounted, y_range, palette.UNCOUNTED)
    return chart


def _shade(
    chart: Chart, events: Sequence[Event], kinds: Sequence[EventKind], rows: Range, opacity: float = 1.0
) -> None:
    for kind in kinds:
        spans = [(event.onset_s, event.end_s) for event in events if event.kind is kind]
        if spans:
            chart.spans(spans, rows, palette.EVENTS[kind], opacity)


def _row_chart(night: Night, name: str, colour: str, *, labelled: bool = False) -> Chart | None:
    found = envelope(night.history, name, _end_s(night), _BINS)
    if np.isnan(found.low).all():
        return None
    chart = timed(night, (0, _end_s(night)), found.scale, 62, labelled=labelled)
    chart.y_axis()
    chart.segments(found.time_s, found.low, found.time_s, found.high, palette.ON_PAPER[colour])
    chart.line(found.time_s, found.low, palette.ON_PAPER[colour], 0.8)
    return chart


def hypnogram(night: Night) -> Chart | None:
    """A line of steps, thick in REM sleep and broken where no stage was scored."""
    stages = [
        stage for stage in night.scoring.stages if stage.text in STAGES and stage.onset_s < night.time_s
    ]
    if not stages:
        return None
    chart = timed(night, (0, _end_s(night)), (0.5 - len(STAGES), 0.5), 84, labelled=False)
    chart.y_axis([(-depth, stage) for depth, stage in enumerate(STAGES)])
    corners: list[Range] = []
    for stage in stages:
        if corners and stage.onset_s > corners[-1][0] + TICK_S:
            corners.append((stage.onset_s, np.nan))
        height = -STAGES.index(stage.text)
        corners += [(stage.onset_s, height), (stage.end_s, height)]
    time_s, heights = np.transpose(corners)
    chart.line(time_s, heights, _INK, 1.1)
    rem = -STAGES.index("R")
    chart.spans([(s.onset_s, s.end_s) for s in stages if s.text == "R"], (rem - 0.2, rem + 0.2), _INK)
    return chart


def overview(night: Night, events: Sequence[Event]) -> list[Titled]:
    charts = [
        (title, chart) for name, (title, colour) in ROWS.items() if (chart := _row_chart(night, name, colour))
    ]
    chart = dict(charts).get("Coherence")
    if chart:
        chance = envelope(night.history, "msc_threshold", _end_s(night), _BINS)
        chart.line(chance.time_s, chance.high, palette.MUTED, 1, "4 3")
    chart = hypnogram(night)
    if chart:
        word = stage_word(night.stage_source, night.stages_provisional)
        charts.insert(0, (f"{word.capitalize()} stages" if word else "Hypnogram", chart))
    chart = timed(night, (0, _end_s(night)), (0, 3), 52)
    lost = (EventKind.SIGNAL_LOSS, EventKind.GAP)
    for kinds, rows in ((EPISODES, (2.1, 3.0)), (REDUCTIONS, (1.0, 1.9)), (lost, (0.0, 0.8))):
        _shade(chart, events, kinds, rows)
    return [*charts, ("Episodes, events, lost signal", chart)]


def bands(night: Night) -> list[Titled]:
    charts = ((band, _row_chart(night, f"qpc_{band}", palette.EEG, labelled=True)) for band in BANDS_HZ)
    network = ("apnea network", _row_chart(night, "apnea_probability", palette.CROSSINGS, labelled=True))
    return [(title.capitalize(), chart) for title, chart in (*charts, network) if chart]


def systolic(night: Night, events: Sequence[Event]) -> Chart | None:
    found = night_analysis(night.history, night.settings.pressure)
    if found is None:
        return None
    chart = timed(night, (0, _end_s(night)), padded(np.percentile(found.systolic, (0.1, 99.9)), 20), 150)
    _shade(chart, events, REDUCTIONS, chart.y_range, 0.2)
    chart.y_axis()
    chart.line(found.time_s, found.systolic, palette.PRESSURE, 0.4)
    edges = found.time_s[np.concatenate(([0], found.analysis.cuts, [-1]))]
    means = found.analysis.local_means
    chart.segments(edges[:-1], means, edges[1:], means, _INK, 1.4)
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

    def around(span_s: float) -> Range:
        start_s = max(0.0, min(middle_s - span_s / 2, _end_s(night) - span_s))
        return start_s, min(_end_s(night), start_s + span_s)

    spectra = spectra_between(history, *around(max(episode.duration_s, settings.span_s)), settings)
    ventilation, fd = (history.measure(name, *around(600)) for name in ("ventilation", "hfd_smooth"))
    traces = paired(
        timed(night, around(600), (0, 1), 150),
        ventilation.time_s,
        ventilation.values,
        fitted(fd.values, len(ventilation)),
    )
    small = _spectra(spectra) if spectra else []
    cycle = average_cycle(history, episode.onset_s, episode.end_s)
    if cycle:
        span = (0.0, float(cycle.time_s[-1]))
        chart = Chart(_THIRD, 150, span, (0, 1), [(at, f"{text} s") for at, text in round_ticks(span)])
        small.append(
            (f"Average of {cycle.cycles} cycles", paired(chart, cycle.time_s, cycle.ventilation, cycle.hfd))
        )
    return Strongest(episode, spectra, traces, small)


def paired(chart: Chart, time_s: Floats, ventilation: Floats, hfd: Floats) -> Chart:
    chart.y_range = (0.0, padded(ventilation, 1.0)[1])
    chart.y_axis(colour=_VENTILATION)
    chart.line(time_s, ventilation, _VENTILATION)
    if np.isfinite(hfd).any():
        chart.y_range = padded(hfd, 0.15)
        chart.y_axis(colour=_FD, right=True)
        chart.line(time_s, hfd, _FD)
    return chart


def _spectra(spectra: Spectra) -> list[Titled]:
    shown = on_axis(spectra.frequency_hz)
    hz = spectra.frequency_hz[shown]
    power, coherence = (Chart(_THIRD, 150, BAND_HZ, (0, 1.05), CYCLE_TICKS) for _ in range(2))
    for chart in (power, coherence):
        chart.y_axis()
        chart.line([spectra.peak_hz] * 2, (0, 1.05), palette.MUTED, 1, "2 2")
    for curve, colour in ((spectra.ventilation_psd, _VENTILATION), (spectra.hfd_psd, _FD)):
        if curve is not None:
            power.line(hz, curve[shown] / curve[shown].max(), colour)
    if spectra.msc_hfd is None or spectra.threshold is None:
        return [("Spectrum by cycle length", power)]
    coherence.line(BAND_HZ, [spectra.threshold] * 2, palette.MUTED, 1, "4 3")
    coherence.line(hz, spectra.msc_hfd[shown], _INK)
    return [("Spectra by cycle length", power), ("Coherence; chance is dashed", coherence)]
