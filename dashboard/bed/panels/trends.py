"""Slow measures over the last half hour."""

from collections.abc import Callable
from typing import Any

import numpy as np

from breathwatch.dashboard.bed.panels.base import Panel, Scale, show_window, timed_plot
from breathwatch.dashboard.bed.panels.curves import Curve
from breathwatch.dashboard.bed.panels.shading import Shading
from breathwatch.estimators.series import TICK_S
from breathwatch.monitor.bed.moment import Moment
from breathwatch.report import palette

TREND_WINDOW_S = 1800.0
SHORTEST_TREND_S = 600
"""The window of a night that has only just begun."""
_EVERY = 10  # Ticks between points; none of these measures changes faster.


class TrendPanel(Panel):
    """Measures that share a scale, which is fitted to them unless it is given.

    `lines` has the colour and Bokeh's line properties for each measure. Events are shaded if
    `shading` names a source for them.
    """

    def __init__(
        self,
        lines: dict[str, tuple[str, dict[str, Any]]],
        *,
        y_range: tuple[float, float] | None = None,
        shading: str = "",
    ) -> None:
        self.plot = timed_plot(y_range=y_range or (0, 1), ticks=4)
        self._scale = None if y_range else Scale(self.plot.y_range)
        self._shading = Shading(self.plot, shading) if shading else None
        self._curves = [Curve(self.plot, name, colour, **style) for name, (colour, style) in lines.items()]

    def update(self, moment: Moment) -> None:
        stepped = moment.stepped(_EVERY * TICK_S)
        shown = [curve.show_measure(stepped, TREND_WINDOW_S, every=_EVERY) for curve in self._curves]
        if self._shading:
            self._shading.show(stepped, TREND_WINDOW_S)
        if self._scale:
            self._scale.fit(np.concatenate(shown))
        show_window(self.plot, stepped, TREND_WINDOW_S, least_s=SHORTEST_TREND_S)


def coherence_trend() -> Panel:
    lines: dict[str, tuple[str, dict[str, Any]]] = {
        "msc_alpha": (palette.ALPHA, {"line_width": 1, "line_alpha": 0.55}),
        "msc_threshold": (palette.MUTED, {"line_width": 1, "line_dash": "dashed"}),
        "msc_hfd": (palette.COHERENCE, {"line_width": 2}),
    }
    return TrendPanel(lines, y_range=(0, 1.05))


def crossings_trend() -> Panel:
    return TrendPanel({"zdfd": (palette.CROSSINGS, {"line_width": 2})}, y_range=(0, 1.05))


def single_trend(name: str, colour: str) -> Callable[[], Panel]:
    """A card's panel for any one measure, with events shaded."""
    return lambda: TrendPanel({name: (colour, {"line_width": 1.5})}, shading=f"{name}_events")
