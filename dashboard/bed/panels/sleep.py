"""The hypnogram with box-counting FD."""

from dataclasses import replace

import numpy as np
from bokeh.models import FixedTicker

from breathwatch.dashboard.bed.panels.base import Panel, Scale, right_axis, show_window, timed_plot
from breathwatch.dashboard.bed.panels.curves import Table
from breathwatch.files.scoring.terms import STAGES
from breathwatch.monitor.bed.moment import Moment
from breathwatch.report import palette

_EVERY = 30  # Ticks between the points of FD.


class HypnogramPanel(Panel):
    """The whole night: stages below, FD above."""

    def __init__(self) -> None:
        plot = timed_plot(y_range=(-len(STAGES) + 0.4, len(STAGES)))
        self.plot = plot
        plot.yaxis.ticker = FixedTicker(ticks=[-depth for depth in range(len(STAGES))])
        plot.yaxis.major_label_overrides = {-depth: stage for depth, stage in enumerate(STAGES)}
        self._scale = Scale(right_axis(plot, "fd", palette.FD), least=0.1, band=(0.55, 1))
        self._stages = Table("hypnogram", "left", "right", "y")
        self._fd = Table("night_box_fd", "x", "y")
        plot.hbar(
            y="y", left="left", right="right", height=0.7, source=self._stages.source, color=palette.STAGE
        )
        plot.line("x", "y", source=self._fd.source, line_color=palette.FD, line_width=1.5, y_range_name="fd")

    def update(self, moment: Moment) -> None:
        stages = moment.night.scoring.stages
        clock_s = moment.night.clock_s
        self._stages.show(
            left=[clock_s + stage.onset_s for stage in stages],
            right=[clock_s + stage.end_s for stage in stages],
            y=[-STAGES.index(stage.text) for stage in stages],
        )
        end_s = max(600.0, moment.night.time_s + -moment.night.time_s % 15)
        series = moment.night.history.measure("box_fd")
        values = series.values[::_EVERY]
        self._fd.show(x=clock_s + series.time_s[::_EVERY], y=values.astype(np.float32))
        self._scale.fit(values)
        show_window(self.plot, replace(moment, end_s=end_s), end_s)
