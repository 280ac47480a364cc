"""Slow measures over the last half hour."""

from collections.abc import Callable
from typing import Any

import numpy as np

from breathwatch.dashboard.bed.panels.base import Panel, Scale, show_span, timed_plot
from breathwatch.dashboard.bed.panels.curves import Curve
from breathwatch.dashboard.bed.panels.shading import Shading
from breathwatch.estimators.series import TICK_S
from breathwatch.monitor.bed.moment import Moment
from breathwatch.report import palette

TREND_SPAN_S = 1800.0
_EVERY = 10  # Ticks between points; none of these measures changes faster.


class TrendPanel(Panel):
    """Measures that share a scale, which is fitted to them unless it is given."""

    def __init__(
        self,
        lines: dict[str, tuple[str, dict[str, Any]]],
        y_range: tuple[float, float] | None = None,
        shading: str = "",
    ) -> None:
        self.plot = timed_plot(y_range=y_range or (0, 1), ticks=4)
        self._scale = None if y_range else Scale(self.plot.y_range)
        self._shading = Shading(self.plot, shading) if shading else None
        self._curves = [
            Curve(self.plot, name, colour, **{"line_width": 2} | style)
            for name, (colour, style) in lines.items()
        ]

    def update(self, moment: Moment) -> None:
        stepped = moment.stepped(_EVERY * TICK_S)
        shown = [curve.show_measure(stepped, TREND_SPAN_S, _EVERY) for curve in self._curves]
        if self._shading:
            self._shading.show(stepped, TREND_SPAN_S)
        if self._scale:
            self._scale.fit(np.concatenate(shown))
        show_span(self.plot, stepped, TREND_SPAN_S, least_s=600)


def coherence_trend() -> Panel:
    lines: dict[str, tuple[str, dict[str, Any]]] = {
        "msc_alpha": (palette.ALPHA, {"line_width": 1, "line_alpha": 0.55}),
        "msc_threshold": (palette.MUTED, {"line_width": 1, "line_dash": "dashed"}),
        "msc_hfd": (palette.COHERENCE, {}),
    }
    return TrendPanel(lines, (0, 1.05))


def crossings_trend() -> Panel:
    return TrendPanel({"zdfd": (palette.CROSSINGS, {})}, (0, 1.05))


def single_trend(name: str, colour: str) -> Callable[[], Panel]:
    return lambda: TrendPanel({name: (colour, {"line_width": 1.5})}, shading=f"{name}_events")
