"""Systolic pressure with its segments, and its autocorrelation."""

import numpy as np
from bokeh.models import PrintfTickFormatter

from breathwatch.dashboard.bed.panels.base import Panel, Scale, new_plot, show_window, timed_plot
from breathwatch.dashboard.bed.panels.curves import Table
from breathwatch.dashboard.bed.panels.shading import Shading
from breathwatch.dashboard.bed.panels.trends import SHORTEST_TREND_S, TREND_WINDOW_S
from breathwatch.estimators.pressure.indices import LAG_BEATS, SegmentedBeats
from breathwatch.monitor.bed.moment import Moment
from breathwatch.pipeline.kinds.heart.kind import night_analysis
from breathwatch.report import palette

_STEP_S = 5


def _segmented(moment: Moment) -> SegmentedBeats | None:
    """The newest beats when live; the whole night's segments when looking back."""
    history = moment.night.history
    if moment.live:
        newest: SegmentedBeats | None = history.detail("pressure")
        return newest
    return night_analysis(history, moment.night.settings.pressure, final=False)


class SystolicPanel(Panel):
    def __init__(self) -> None:
        plot = timed_plot()
        self.plot = plot
        self._shading = Shading(plot, "pressure_events")
        self._scale = Scale(plot.y_range, least=20)
        self._beats = Table("systolic_beats", "x", "y")
        self._segments = Table("segments", "x0", "x1", "y")
        plot.line("x", "y", source=self._beats.source, line_color=palette.PRESSURE)
        plot.segment(
            "x0", "y", "x1", "y", source=self._segments.source, line_color=palette.COHERENCE, line_width=2.5
        )

    def update(self, moment: Moment) -> None:
        moment = moment.stepped(_STEP_S)
        beats = moment.night.history.table("beats", moment.end_s - TREND_WINDOW_S, moment.end_s - _STEP_S)
        if beats is not None:
            self._beats.show(x=moment.night.clock_s + beats["time_s"], y=beats["systolic"].astype(np.float32))
            self._scale.fit(beats["systolic"])
        found = _segmented(moment)
        if found:
            edges = moment.night.clock_s + found.time_s[np.concatenate(([0], found.analysis.cuts, [-1]))]
            self._segments.show(x0=edges[:-1], x1=edges[1:], y=found.analysis.local_means)
        self._shading.show(moment, TREND_WINDOW_S)
        show_window(self.plot, moment, TREND_WINDOW_S, least_s=SHORTEST_TREND_S)


class AutocorrelationPanel(Panel):
    def __init__(self) -> None:
        plot = new_plot(x_range=(0, LAG_BEATS), y_range=(-1.05, 1.05))
        self.plot = plot
        plot.xaxis.formatter = PrintfTickFormatter(format="%d")
        self._table = Table("autocorrelation", "x", "y")
        plot.line("x", "y", source=self._table.source, line_color=palette.PRESSURE, line_width=2)

    def update(self, moment: Moment) -> None:
        found = _segmented(moment)
        if found:
            self._table.show(
                x=np.arange(len(found.analysis.autocorrelation)), y=found.analysis.autocorrelation
            )
