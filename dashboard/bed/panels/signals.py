"""The waveforms, and ventilation with FD."""

from dataclasses import replace

import numpy as np
from bokeh.models import Range1d

from breathwatch.dashboard.bed.panels.base import Panel, Scale, right_axis, show_span, style_axis, timed_plot
from breathwatch.dashboard.bed.panels.curves import Curve, ProvisionalCurve
from breathwatch.dashboard.bed.panels.shading import Shading
from breathwatch.monitor.bed.moment import Moment
from breathwatch.report import palette
from breathwatch.stream.role import BELTS, Role

EEG_SPAN_S = 10.0
BREATHING_SPAN_S = 120.0
COUPLING_SPAN_S = 600.0
_SLOWEST_SAMPLE_S = 2.0
_REMEMBERED_S = 900.0
_RESCALE_S = 30.0
_ABOVE_BELTS = (0.48, 0.92)
_WITHOUT_BELTS = (0.0, 0.92)


class EegPanel(Panel):
    def __init__(self) -> None:
        self.plot = timed_plot()
        self._curve = Curve(self.plot, "eeg", palette.EEG, line_width=1)
        self._scale = Scale(self.plot.y_range)

    def update(self, moment: Moment) -> None:
        if moment.live and (newest := moment.night.history.trace("eeg", moment.end_s - _SLOWEST_SAMPLE_S)):
            # A slow channel's sample reaches ahead of the EEG, which would leave the plot's end empty.
            moment = replace(moment, end_s=max(moment.end_s - _SLOWEST_SAMPLE_S, newest.end_s))
        self._scale.fit(self._curve.show_trace(moment, EEG_SPAN_S))
        show_span(self.plot, moment, EEG_SPAN_S)


def _breath_size(moment: Moment, name: str) -> float:
    """The swing of recent breaths. A plot that zoomed in further would make an apnea's noise look lively."""
    trace = moment.night.history.trace(name, moment.end_s - _REMEMBERED_S, moment.end_s)
    if trace is None or not (count := len(trace.samples) // (size := round(10 * trace.rate_hz))):
        return 0.0
    swings = np.ptp(trace.samples[: count * size].reshape(count, size), axis=1)
    known = swings[np.isfinite(swings)]
    if not len(known):
        return 0.0
    return float(np.percentile(known, 90))


class BreathingPanel(Panel):
    """Airflow above the belts, each on a scale of its own."""

    def __init__(self) -> None:
        self.plot = plot = timed_plot()
        plot.yaxis.visible = plot.ygrid.visible = False
        self._shading = Shading(plot, "breathing_events", labelled=True)
        self._rows = []
        self._step: object = None
        self._has_belts = True
        self._breaths: dict[str, float] = {}
        for name, colour, width, band in (
            ("airflow", palette.BREATHING, 1.6, _ABOVE_BELTS),
            ("chest", palette.BELT, 1.3, (0.24, 0.48)),
            ("abdomen", palette.BELT, 1.3, (0.0, 0.24)),
        ):
            plot.extra_y_ranges[name] = target = Range1d()
            alpha = 0.6 if name == "abdomen" else 1.0
            curve = Curve(plot, name, colour, line_width=width, line_alpha=alpha, y_range_name=name)
            self._rows.append((curve, Scale(target, band=band)))

    def update(self, moment: Moment) -> None:
        has_belts = any(sensor.role in BELTS for sensor in moment.night.sensors)
        if has_belts != self._has_belts:
            self._has_belts = has_belts
            band = _ABOVE_BELTS if has_belts else _WITHOUT_BELTS
            self._rows[0] = self._rows[0][0], Scale(self.plot.extra_y_ranges["airflow"], band=band)
        step = (moment.night, moment.end_s // _RESCALE_S)
        if step != self._step:
            self._step = step
            self._breaths = {curve.name: _breath_size(moment, curve.name) for curve, _ in self._rows}
        for curve, scale in self._rows:
            scale.fit(curve.show_trace(moment, BREATHING_SPAN_S, every=2), self._breaths[curve.name])
        self._shading.show(moment, BREATHING_SPAN_S)
        show_span(self.plot, moment, BREATHING_SPAN_S)


class CouplingPanel(Panel):
    """Ventilation and FD on one time axis: coupled, they rise and fall together."""

    def __init__(self) -> None:
        self.plot = plot = timed_plot()
        style_axis(plot.yaxis, palette.BREATHING)
        self._fd_scale = Scale(right_axis(plot, "fd", palette.FD), least=0.15)
        self._scale = Scale(plot.y_range, floor=0.0)
        self._shading = Shading(plot, "coupling_events")
        self._raw = Curve(plot, "hfd", palette.FD, line_alpha=0.25, y_range_name="fd")
        self._ventilation = Curve(plot, "ventilation", palette.BREATHING, line_width=2.2)
        self._provisional = ProvisionalCurve(plot, "ventilation_provisional", palette.BREATHING)
        self._smooth = Curve(plot, "hfd_smooth", palette.FD, line_width=2.2, y_range_name="fd")

    def update(self, moment: Moment) -> None:
        self.plot.right[0].visible = any(sensor.role is Role.EEG for sensor in moment.night.sensors)
        provisional = self._provisional.show(moment, moment.provisional_ventilation())
        self._scale.fit(np.append(self._ventilation.show_measure(moment, COUPLING_SPAN_S), provisional))
        self._fd_scale.fit(self._raw.show_measure(moment, COUPLING_SPAN_S))
        self._smooth.show_measure(moment, COUPLING_SPAN_S)
        self._shading.show(moment, COUPLING_SPAN_S)
        show_span(self.plot, moment, COUPLING_SPAN_S)
