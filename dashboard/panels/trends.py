"""Slow measures over the last half hour."""

from typing import Any

import numpy as np

from breathwatch.dashboard import palette
from breathwatch.dashboard.panels.base import Panel, Scale, View, show_span, timed_plot
from breathwatch.dashboard.panels.curves import Curve

TREND_SPAN_S = 1800.0
_EVERY = 10  # Ticks between points; none of these measures changes faster.


class TrendPanel(Panel):
    """Measures that share a scale, which is fitted to them unless it is given."""

    def __init__(
        self, lines: dict[str, tuple[str, dict[str, Any]]], y_range: tuple[float, float] | None = None
    ) -> None:
        self.plot = timed_plot(y_range=y_range or (0, 1), ticks=4)
        self._scale = None if y_range else Scale(self.plot.y_range)
        self._curves = [
            Curve(self.plot, name, colour, **{"line_width": 2} | style)
            for name, (colour, style) in lines.items()
        ]

    def update(self, view: View) -> None:
        end_s = view.end_s - view.end_s % 5  # The axis moves only when there can be a new point.
        stepped = View(view.bed, end_s, view.live)
        shown = [curve.show_measure(stepped, TREND_SPAN_S, _EVERY) for curve in self._curves]
        if self._scale:
            self._scale.fit(np.concatenate(shown))
        show_span(self.plot, stepped, min(TREND_SPAN_S, max(end_s, 600.0)))


def coherence_trend() -> Panel:
    lines: dict[str, tuple[str, dict[str, Any]]] = {
        "msc_alpha": (palette.ALPHA, {"line_width": 1, "line_alpha": 0.55}),
        "msc_threshold": (palette.MUTED, {"line_width": 1, "line_dash": "dashed"}),
        "msc_hfd": (palette.COHERENCE, {}),
    }
    return TrendPanel(lines, (0, 1.05))


def crossings_trend() -> Panel:
    return TrendPanel({"zdfd": (palette.CROSSINGS, {})}, (0, 1.05))
