"""SpO2 over the events that cause its dips, and the average cycle of periodic breathing."""

from bokeh.models import PrintfTickFormatter, Range1d

from breathwatch.dashboard import palette
from breathwatch.dashboard.panels.base import (
    Panel,
    Scale,
    new_plot,
    right_axis,
    show_span,
    style_axis,
    timed_plot,
)
from breathwatch.dashboard.panels.curves import Curve, Table
from breathwatch.dashboard.panels.shading import Shading
from breathwatch.dashboard.panels.trends import TREND_SPAN_S
from breathwatch.monitor.summary.cycles import average_cycle
from breathwatch.monitor.view import View


class OxygenPanel(Panel):
    def __init__(self) -> None:
        self.plot = plot = timed_plot()
        style_axis(plot.yaxis, palette.SPO2)
        self._shading = Shading(plot, "oxygen_events")
        self._spo2 = Curve(plot, "spo2", palette.SPO2, line_width=2)
        self._spo2_scale = Scale(plot.y_range, least=6, lane=(0.4, 1))
        plot.extra_y_ranges["air"] = air = Range1d()
        self._air = Curve(plot, "ventilation_smooth", palette.BREATHING, line_width=1.3, y_range_name="air")
        self._air_scale = Scale(air, floor=0.0, lane=(0, 0.4))

    def update(self, view: View) -> None:
        self._spo2_scale.fit(self._spo2.show_measure(view, TREND_SPAN_S, 2))
        self._air_scale.fit(self._air.show_measure(view, TREND_SPAN_S, 4))
        self._shading.show(view, TREND_SPAN_S)
        show_span(self.plot, view, TREND_SPAN_S, least_s=600)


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

    def update(self, view: View) -> None:
        if (cycle := average_cycle(view.bed.history, view.end_s - TREND_SPAN_S, view.end_s)) is None:
            self._table.clear()
            return
        self._table.show(x=cycle.time_s, ventilation=cycle.ventilation, hfd=cycle.hfd)
        self.plot.x_range.end = float(cycle.time_s[-1])
        for scale, values in zip(self._scales, (cycle.ventilation, cycle.hfd), strict=True):
            scale.fit(values)
