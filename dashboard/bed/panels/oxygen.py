"""SpO2 over the events that cause its dips, and the average cycle of periodic breathing."""

from bokeh.models import PrintfTickFormatter, Range1d

from breathwatch.dashboard.bed.panels.base import (
    Panel,
    Scale,
    new_plot,
    right_axis,
    show_span,
    style_axis,
    timed_plot,
)
from breathwatch.dashboard.bed.panels.curves import Curve, Table
from breathwatch.dashboard.bed.panels.shading import Shading
from breathwatch.dashboard.bed.panels.trends import TREND_SPAN_S
from breathwatch.monitor.bed.moment import Moment
from breathwatch.night.summary.cycles import average_cycle
from breathwatch.report import palette


class OxygenPanel(Panel):
    def __init__(self) -> None:
        self.plot = plot = timed_plot()
        style_axis(plot.yaxis, palette.SPO2)
        self._shading = Shading(plot, "oxygen_events")
        self._spo2 = Curve(plot, "spo2", palette.SPO2, line_width=2)
        self._spo2_scale = Scale(plot.y_range, least=6, band=(0.4, 1))
        plot.extra_y_ranges["ventilation"] = ventilation = Range1d()
        self._ventilation = Curve(
            plot, "ventilation_smooth", palette.BREATHING, line_width=1.3, y_range_name="ventilation"
        )
        self._ventilation_scale = Scale(ventilation, floor=0.0, band=(0, 0.4))

    def update(self, moment: Moment) -> None:
        self._spo2_scale.fit(self._spo2.show_measure(moment, TREND_SPAN_S, 2))
        self._ventilation_scale.fit(self._ventilation.show_measure(moment, TREND_SPAN_S, 4))
        self._shading.show(moment, TREND_SPAN_S)
        show_span(self.plot, moment, TREND_SPAN_S, least_s=600)


class CyclePanel(Panel):
    def __init__(self) -> None:
        self.plot = plot = new_plot(x_range=(0, 60))
        style_axis(plot.yaxis, palette.BREATHING)
        plot.xaxis.formatter = PrintfTickFormatter(format="%d s")
        self._scales = Scale(plot.y_range, floor=0.0), Scale(right_axis(plot, "fd", palette.FD), least=0.15)
        self._table = Table("average_cycle", "x", "ventilation", "hfd")
        source = self._table.source
        plot.varea("x", 0, "ventilation", source=source, fill_color=palette.BREATHING, fill_alpha=0.15)
        plot.line("x", "ventilation", source=source, line_color=palette.BREATHING, line_width=2.2)
        plot.line("x", "hfd", source=source, line_color=palette.FD, line_width=2.2, y_range_name="fd")

    def update(self, moment: Moment) -> None:
        cycle = average_cycle(moment.night.history, moment.end_s - TREND_SPAN_S, moment.end_s)
        if cycle is None:
            self._table.clear()
            return
        self._table.show(x=cycle.time_s, ventilation=cycle.ventilation, hfd=cycle.hfd)
        self.plot.x_range.end = float(cycle.time_s[-1])
        for scale, values in zip(self._scales, (cycle.ventilation, cycle.hfd), strict=True):
            scale.fit(values)
