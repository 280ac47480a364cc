"""SpO2 over the events that cause its dips, and the average cycle of periodic breathing."""

from bokeh.models import PrintfTickFormatter

from breathwatch.dashboard.bed.panels.base import (
    Panel,
    Scale,
    extra_range,
    new_plot,
    right_axis,
    show_window,
    style_axis,
    timed_plot,
)
from breathwatch.dashboard.bed.panels.curves import Curve, Table
from breathwatch.dashboard.bed.panels.shading import Shading
from breathwatch.dashboard.bed.panels.trends import SHORTEST_TREND_S, TREND_WINDOW_S
from breathwatch.monitor.bed.moment import Moment
from breathwatch.night.summary.cycles import average_cycle
from breathwatch.report import palette


class OxygenPanel(Panel):
    def __init__(self) -> None:
        plot = timed_plot()
        self.plot = plot
        style_axis(plot.yaxis, palette.SPO2)
        self._shading = Shading(plot, "oxygen_events")
        self._spo2 = Curve(plot, "spo2", palette.SPO2, line_width=2)
        self._spo2_scale = Scale(plot.y_range, least=6, band=(0.4, 1))
        self._ventilation_scale = Scale(extra_range(plot, "ventilation"), floor=0.0, band=(0, 0.4))
        self._ventilation = Curve(
            plot, "ventilation_smooth", palette.BREATHING, line_width=1.3, y_range_name="ventilation"
        )

    def update(self, moment: Moment) -> None:
        self._spo2_scale.fit(self._spo2.show_measure(moment, TREND_WINDOW_S, every=2))
        self._ventilation_scale.fit(self._ventilation.show_measure(moment, TREND_WINDOW_S, every=4))
        self._shading.show(moment, TREND_WINDOW_S)
        show_window(self.plot, moment, TREND_WINDOW_S, least_s=SHORTEST_TREND_S)


class CyclePanel(Panel):
    def __init__(self) -> None:
        plot = new_plot(x_range=(0, 60))
        self.plot = plot
        style_axis(plot.yaxis, palette.BREATHING)
        plot.xaxis.formatter = PrintfTickFormatter(format="%d s")
        self._ventilation_scale = Scale(plot.y_range, floor=0.0)
        self._fd_scale = Scale(right_axis(plot, "fd", palette.FD), least=0.15)
        self._table = Table("average_cycle", "x", "ventilation", "hfd")
        source = self._table.source
        plot.varea("x", 0, "ventilation", source=source, fill_color=palette.BREATHING, fill_alpha=0.15)
        plot.line("x", "ventilation", source=source, line_color=palette.BREATHING, line_width=2.2)
        plot.line("x", "hfd", source=source, line_color=palette.FD, line_width=2.2, y_range_name="fd")

    def update(self, moment: Moment) -> None:
        cycle = average_cycle(moment.night.history, moment.end_s - TREND_WINDOW_S, moment.end_s)
        if cycle is None:
            self._table.clear()
            return
        self._table.show(x=cycle.time_s, ventilation=cycle.ventilation, hfd=cycle.hfd)
        self.plot.x_range.end = float(cycle.time_s[-1])
        self._ventilation_scale.fit(cycle.ventilation)
        self._fd_scale.fit(cycle.hfd)
