"""A chosen span as one picture, after figures 1 and 3 of Maestri et al. (2009), and its numbers in words."""

import math
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup

from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.files.output import replacing
from breathwatch.files.tables import to_json
from breathwatch.night.night import Night
from breathwatch.night.summary.cycles import AverageCycle
from breathwatch.night.summary.span import span_measures, span_summary
from breathwatch.pipeline.statistics import fitted
from breathwatch.report import palette
from breathwatch.report.charts import CYCLE_TICKS, FD, INK, VENTILATION, cycle_chart, timed, uncounted_between
from breathwatch.report.cycle_axis import BAND_HZ, on_axis
from breathwatch.report.phrases import NO_VALUE, badge_if_simulated, duration, sentence
from breathwatch.report.svg import Chart, Range, padded
from breathwatch.report.templates import templates_in

_THIRD = 300
_SMALL_HEIGHT = 140
_SERIES_HEIGHT = 100
_BINS = 800  # About one to a pixel.
_ALPHA = palette.ON_PAPER[palette.EEG]
_CHANCE = "#5a6675"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Span = Mapping[str, Any]
Panel = tuple[str, Chart | str]
"""A title, and a chart or the reason why there is none."""


def span_rows(span: Span) -> list[tuple[str, str]]:
    """A span's numbers, each as a label and a text. One that cannot be had gives the reason."""

    def row(label: str, key: str, style: str) -> tuple[str, str]:
        if span[key] is None:
            return label, f"{NO_VALUE} ({span['null_reasons'][key]})"
        return label, style.format(span[key])

    def coherence(label: str, key: str) -> tuple[str, str]:
        if span[key] is not None and span[key] > span["msc_threshold"]:
            return row(label, key, "{:.2f}, above chance")
        return row(label, key, "{:.2f}, not above chance")

    length_s = span["end_s"] - span["start_s"]

    def share(key: str) -> str:
        part = min(1.0, span[key] / length_s) if length_s else 0.0
        return f"{duration(span[key])} ({part:.0%})"

    frequency = f" ({1 / span['pb_cycle_s']:.4f} Hz)" if span["pb_cycle_s"] else ""
    return [
        row("Cycle", "pb_cycle_s", "{:.1f} s" + frequency),
        coherence("Coherence with FD", "msc_hfd"),
        row("Chance level", "msc_threshold", "{:.2f}"),
        row("Lag of FD", "lag_s", "{:.1f} s"),
        coherence("With alpha frequency", "msc_alpha"),
        ("Length", duration(length_s)),
        ("Valid breathing", share("valid_breathing_s")),
        ("Valid EEG", share("valid_eeg_s")),
        ("In periodic cycles", share("periodic_s")),
        ("In the spectrum", f"{share('analysed_s')}, {span['segments']} segments"),
        ("In the coherence", f"{share('analysed_with_eeg_s')}, {span['segments_with_eeg']} segments"),
    ]


def span_svg(night: Night, span: Span) -> str:
    """The picture of `span_summary`'s result. It needs no style sheet, and its styles reach nothing else."""
    small = [*_spectra(span), _coherence(span, "msc_hfd", "FD"), _coherence(span, "msc_alpha", "alpha")]
    picture = (
        templates_in(Path(__file__).parent)
        .get_template("span_figure.html")
        .render(
            title=_title(night),
            badge=badge_if_simulated(night.origin),
            when=f"{night.clock(span['start_s'])} to {night.clock(span['end_s'])}",
            span=span,
            shaded=bool(uncounted_between(night, span["start_s"], span["end_s"])),
            series=list(_series(night, span)),
            small=[*small, _average_cycle(span)],
            rows=span_rows(span),
            placed=_placed,
        )
    )
    return _NOT_IN_XML.sub("\ufffd", picture)


def write_span(night: Night, start_s: float, end_s: float, folder: Path) -> dict[str, Any]:
    """Write `span.json` and `span.svg`, and return the numbers."""
    span = span_summary(night, start_s, end_s)
    for name, text in (("span.json", to_json(span, indent=2)), ("span.svg", span_svg(night, span))):
        with replacing(folder / name) as file:
            file.write(text.encode() + b"\n")
    return span


def _title(night: Night) -> str:
    parts = []
    if night.name:
        parts.append(night.name)
    if night.study:
        parts.append(f"study {night.study}")
    title = ", ".join(parts)
    if len(title) <= 70:
        return title
    return title[:69] + "…"


def _placed(content: Chart | str, x: float, y: float) -> Markup:
    if isinstance(content, Chart):
        return content.placed(x, y)
    line = Markup('<text x="{}" y="{}" class="quiet">{}</text>')
    lines = textwrap.wrap(sentence(content), width=36)
    return Markup().join(line.format(x + 44, y + 24 + 15 * at, text) for at, text in enumerate(lines))


def _floats(values: list[float | None]) -> Floats:
    return np.array(values, np.float64)


def _series(night: Night, span: Span) -> Iterator[Panel]:
    start_s = span["start_s"]
    end_s = span["end_s"]
    measures = span_measures(night.history, start_s, end_s)

    def chart_of(values: Floats, colour: str, y_range: Range) -> Chart:
        window = (start_s, max(end_s, start_s + TICK_S))
        chart = timed(night, window, y_range=y_range, height=_SERIES_HEIGHT)
        chart.y_axis()
        _trace(chart, measures.time_s, values, colour)
        return chart

    title = f"Ventilation ({span['units']['ventilation']})"
    if np.isnan(measures.ventilation).all():
        yield title, "no valid breathing"
    else:
        top = _top_for(float(np.nanmax(measures.ventilation)))
        yield title, chart_of(measures.ventilation, VENTILATION, y_range=(0.0, top))

    title = "Higuchi FD of the EEG, smoothed"
    smooth = fitted(night.history.measure("hfd_smooth", start_s, end_s).values, len(measures.time_s))
    if np.isnan(smooth).all():
        yield title, "no valid EEG"
    else:
        yield title, chart_of(smooth, FD, y_range=padded(smooth, least=0.15))


def _top_for(highest: float) -> float:
    """Of an axis from zero."""
    return 1.05 * highest or 1.0


def _trace(chart: Chart, time_s: Floats, values: Floats, colour: str) -> None:
    """A long span is drawn as the lowest and highest value of each bin, so that no dip is lost."""
    ticks = math.ceil(len(values) / _BINS)
    if ticks <= 4:
        chart.line(time_s, values, colour, width=1.3)
        return
    starts = np.arange(0, len(values), ticks)
    ends = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    chart.line(time_s[starts].repeat(2), ends.ravel(), colour, width=0.8)


def _by_cycle(span: Span, *curves: tuple[str, str, str], top: float) -> Chart:
    """Curves of the spectra, each as its key, colour and dashes, with the cycle marked."""
    chart = Chart(width=_THIRD, height=_SMALL_HEIGHT, x_range=BAND_HZ, y_range=(0, top), x_ticks=CYCLE_TICKS)
    chart.y_axis()
    if span["pb_cycle_s"]:
        cycle_hz = 1 / span["pb_cycle_s"]
        chart.line((cycle_hz, cycle_hz), (0, top), _CHANCE, width=1, dash="1 3")
    frequency_hz = _floats(span["spectra"]["frequency_hz"])
    shown = on_axis(frequency_hz)
    for key, colour, dash in curves:
        chart.line(frequency_hz[shown], _floats(span["spectra"][key])[shown], colour, dash=dash)
    return chart


def _why_not(span: Span, key: str) -> str:
    reasons: Mapping[str, str] = span["null_reasons"]
    if span["spectra"] is None:
        return reasons["spectra"]
    return reasons[key]


def _spectra(span: Span) -> Iterator[Panel]:
    unit = span["units"]["ventilation"]
    for title, key, needs, colour in (
        (f"Spectrum of ventilation, ({unit})²/Hz", "ventilation_psd", "spectra", VENTILATION),
        ("Spectrum of FD, 1/Hz", "hfd_psd", "msc_hfd", FD),
        ("Spectrum of alpha, Hz²/Hz", "alpha_psd", "msc_alpha", _ALPHA),
    ):
        if span["spectra"] is None or span["spectra"][key] is None:
            yield title, _why_not(span, needs)
            continue
        power = _floats(span["spectra"][key])[on_axis(_floats(span["spectra"]["frequency_hz"]))]
        yield title, _by_cycle(span, (key, colour, "none"), top=_top_for(float(power.max(initial=0))))


def _coherence(span: Span, key: str, name: str) -> Panel:
    title = f"Coherence with {name}"
    if span["spectra"] is None or span["spectra"][key] is None:
        return title, _why_not(span, key)
    chart = _by_cycle(span, ("msc_threshold", _CHANCE, "4 3"), (key, INK, "none"), top=1.05)
    return f"{title}; chance is dashed", chart


def _average_cycle(span: Span) -> Panel:
    cycle = span["average_cycle"]
    if cycle is None:
        return "Average cycle", span["null_reasons"]["average_cycle"]
    average = AverageCycle(
        cycles=cycle["cycles"],
        time_s=_floats(cycle["time_s"]),
        ventilation=_floats(cycle["ventilation"]),
        hfd=_floats(cycle["hfd"]),
    )
    return cycle_chart(average, width=_THIRD, height=_SMALL_HEIGHT)
