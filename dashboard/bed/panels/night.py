"""The whole-night strip."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from bokeh.models import FixedTicker

from breathwatch.dashboard.bed.panels.base import Panel, show_window, timed_plot
from breathwatch.dashboard.bed.panels.curves import Table
from breathwatch.estimators.events import EPISODES, EventKind
from breathwatch.files.scoring.terms import STAGES
from breathwatch.monitor.bed.moment import Moment
from breathwatch.report import palette
from breathwatch.report.overview import ROWS, envelope

_ROWS = ("Stage", "Events", *(title for title, _ in reversed(ROWS.values())))
_BINS = 600
_GROWTH_S = 600.0  # The axis grows by this much at a time, and so stands still in between.
_MARGIN = 0.08


class _Bar(NamedTuple):
    """An event or a stage."""

    onset_s: float
    end_s: float
    bottom: float
    top: float
    colour: str


class NightPanel(Panel):
    """A row for each measure, then episodes above single events, then the hypnogram."""

    def __init__(self) -> None:
        plot = timed_plot(y_range=(0, len(_ROWS)), ticks=8)
        self.plot = plot
        plot.update(min_border_left=76, min_border_right=24, min_border_top=2, min_border_bottom=18)
        plot.yaxis.update(
            ticker=FixedTicker(ticks=[at + 0.5 for at in range(len(_ROWS))]), major_tick_line_color=None
        )
        plot.yaxis.major_label_overrides = {at + 0.5: title for at, title in enumerate(_ROWS)}
        plot.axis.major_label_text_font_size = "11px"
        plot.ygrid.ticker = FixedTicker(ticks=list(range(len(_ROWS))))
        self._rows = Table("night", "x", *(f"{name}_{edge}" for name in ROWS for edge in ("low", "high")))
        for name, (_, colour) in ROWS.items():
            plot.segment(
                "x",
                f"{name}_low",
                "x",
                f"{name}_high",
                source=self._rows.source,
                line_color=colour,
                line_width=2,
            )
            plot.line("x", f"{name}_high", source=self._rows.source, line_color=colour, line_width=1.3)
        self._bars = Table("night_spans", "left", "right", "bottom", "top", "colour")
        plot.quad(
            "left", "right", "top", "bottom", source=self._bars.source, fill_color="colour", line_color=None
        )
        self._cursor = Table("night_cursor", "x")
        plot.vspan(x="x", source=self._cursor.source, line_color=palette.ALPHA, line_width=2)
        self._drawn: tuple[object, ...] = ()

    def update(self, moment: Moment) -> None:
        bed = moment.bed
        window_s = _GROWTH_S * max(1, math.ceil(bed.night.time_s / _GROWTH_S))
        if moment.live:
            self._cursor.clear()
        else:
            self._cursor.show(x=[moment.night.clock_s + moment.end_s])
        drawn = (
            bed.night.time_s // max(10.0, window_s / _BINS),
            moment.night.clock_s,
            bed.night.annotation_count,
            bed.night.automatic_stages,
        )
        if drawn != self._drawn:
            self._drawn = drawn
            self._rows.show(**self._columns(moment, window_s))
            bars = _bars(moment)
            self._bars.show(
                left=moment.night.clock_s + np.array([bar.onset_s for bar in bars]),
                right=moment.night.clock_s + np.array([bar.end_s for bar in bars]),
                bottom=np.array([bar.bottom for bar in bars]),
                top=np.array([bar.top for bar in bars]),
                colour=[bar.colour for bar in bars],
            )
            show_window(self.plot, replace(moment, end_s=window_s), window_s)

    def _columns(self, moment: Moment, window_s: float) -> dict[str, Any]:
        columns = {}
        for name, (title, _) in ROWS.items():
            found = envelope(moment.night.history, name, window_s, _BINS)
            columns["x"] = moment.night.clock_s + found.time_s
            for edge, values in (("low", found.low), ("high", found.high)):
                height = np.interp(values, found.scale, (_MARGIN, 1 - _MARGIN))
                columns[f"{name}_{edge}"] = (_ROWS.index(title) + height).astype(np.float32)
        return columns


def _bars(moment: Moment) -> list[_Bar]:
    bars = []
    # Cheyne-Stokes comes last, so that it covers the periodic breathing that it is part of.
    for event in sorted(moment.night.events(), key=lambda event: event.kind is EventKind.CHEYNE_STOKES):
        if event.kind is not EventKind.DESATURATION:
            bottom = 1.55 if event.kind in EPISODES else 1.1
            bars.append(_Bar(event.onset_s, event.end_s, bottom, bottom + 0.35, palette.EVENTS[event.kind]))
    for stage in moment.night.scoring.stages:
        top = 0.95 - 0.17 * STAGES.index(stage.text)
        bars.append(_Bar(stage.onset_s, stage.end_s, top - 0.2, top, palette.STAGE))
    return bars
