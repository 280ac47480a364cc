"""The waveforms, and ventilation with FD."""

from dataclasses import replace

import numpy as np

from breathwatch.dashboard.bed.panels.base import (
    Panel,
    Scale,
    extra_range,
    right_axis,
    show_window,
    style_axis,
    timed_plot,
)
from breathwatch.dashboard.bed.panels.curves import Curve, ProvisionalCurve
from breathwatch.dashboard.bed.panels.shading import Shading
from breathwatch.monitor.bed.moment import Moment
from breathwatch.report import palette
from breathwatch.stream.role import BELTS, Role

EEG_WINDOW_S = 10.0
BREATHING_WINDOW_S = 120.0
COUPLING_WINDOW_S = 600.0
_SLOWEST_SAMPLE_S = 2.0
_REMEMBERED_S = 900.0
_RESCALE_S = 30.0
_SWING_S = 10  # Holds a breath.
_ABOVE_BELTS = (0.48, 0.92)
_WITHOUT_BELTS = (0.0, 0.92)


class EegPanel(Panel):
    def __init__(self) -> None:
        self.plot = timed_plot()
        self._curve = Curve(self.plot, "eeg", palette.EEG, line_width=1)
        self._scale = Scale(self.plot.y_range)

    def update(self, moment: Moment) -> None:
        if moment.live:
            # A slow channel's sample reaches ahead of the EEG, which would leave the plot's end empty.
            earliest_s = moment.end_s - _SLOWEST_SAMPLE_S
            newest = moment.night.history.trace("eeg", earliest_s)
            if newest:
                moment = replace(moment, end_s=max(earliest_s, newest.end_s))
        self._scale.fit(self._curve.show_trace(moment, EEG_WINDOW_S))
        show_window(self.plot, moment, EEG_WINDOW_S)


def _breath_size(moment: Moment, name: str) -> float:
    """The swing of recent breaths. A plot that zoomed in further would make an apnea's noise look lively."""
    trace = moment.night.history.trace(name, moment.end_s - _REMEMBERED_S, moment.end_s)
    if trace is None:
        return 0.0
    size = round(_SWING_S * trace.rate_hz)
    count = len(trace.samples) // size
    if not count:
        return 0.0
    swings = np.ptp(trace.samples[: count * size].reshape(count, size), axis=1)
    known = swings[np.isfinite(swings)]
    if not len(known):
        return 0.0
    return float(np.percentile(known, 90))


class BreathingPanel(Panel):
    """Airflow above the belts, each on a scale of its own."""

    def __init__(self) -> None:
        plot = timed_plot()
        self.plot = plot
        plot.yaxis.visible = False
        plot.ygrid.visible = False
        self._shading = Shading(plot, "breathing_events", labelled=True)
        self._curves: list[Curve] = []
        self._scales: dict[str, Scale] = {}
        self._step: object = None
        self._has_belts = True
        self._breath_sizes: dict[str, float] = {}
        self._add_curve("airflow", palette.BREATHING, band=_ABOVE_BELTS, line_width=1.6, line_alpha=1.0)
        self._add_curve("chest", palette.BELT, band=(0.24, 0.48), line_width=1.3, line_alpha=1.0)
        self._add_curve("abdomen", palette.BELT, band=(0.0, 0.24), line_width=1.3, line_alpha=0.6)

    def _add_curve(self, name: str, colour: str, *, band: tuple[float, float], **style: float) -> None:
        self._scales[name] = Scale(extra_range(self.plot, name), band=band)
        self._curves.append(Curve(self.plot, name, colour, y_range_name=name, **style))

    def update(self, moment: Moment) -> None:
        has_belts = any(sensor.role in BELTS for sensor in moment.night.sensors)
        if has_belts != self._has_belts:
            self._has_belts = has_belts
            band = _ABOVE_BELTS if has_belts else _WITHOUT_BELTS
            self._scales["airflow"] = Scale(self.plot.extra_y_ranges["airflow"], band=band)
        step = (moment.night, moment.end_s // _RESCALE_S)
        if step != self._step:
            self._step = step
            self._breath_sizes = {curve.name: _breath_size(moment, curve.name) for curve in self._curves}
        for curve in self._curves:
            shown = curve.show_trace(moment, BREATHING_WINDOW_S, every=2)
            self._scales[curve.name].fit(shown, least=self._breath_sizes[curve.name])
        self._shading.show(moment, BREATHING_WINDOW_S)
        show_window(self.plot, moment, BREATHING_WINDOW_S)


class CouplingPanel(Panel):
    """Ventilation and FD on one time axis: coupled, they rise and fall together."""

    def __init__(self) -> None:
        plot = timed_plot()
        self.plot = plot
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
        final = self._ventilation.show_measure(moment, COUPLING_WINDOW_S)
        self._scale.fit(np.append(final, provisional))
        self._fd_scale.fit(self._raw.show_measure(moment, COUPLING_WINDOW_S))
        self._smooth.show_measure(moment, COUPLING_WINDOW_S)
        self._shading.show(moment, COUPLING_WINDOW_S)
        show_window(self.plot, moment, COUPLING_WINDOW_S)
