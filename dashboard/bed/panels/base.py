"""What all plots share: their look, a clock axis, and steady scales."""

from typing import Any

import numpy as np
from bokeh.models import AdaptiveTicker, CustomJSTickFormatter, LinearAxis, Range1d
from bokeh.models.labeling import NoOverlap
from bokeh.plotting import figure

from breathwatch.estimators.series import Floats
from breathwatch.monitor.bed.moment import Moment
from breathwatch.report import palette

BORDER_PX = 46
"""Room for an axis on either side, fixed so that plots line up and never shift."""

_CLOCK = """
const two = (n) => String(Math.floor(n)).padStart(2, "0");
const second = ((Math.round(tick) % 86400) + 86400) % 86400;
const minutes = `${two(second / 3600)}:${two((second / 60) % 60)}`;
return ticks.every((t) => t % 60 == 0) ? minutes : `${minutes}:${two(second % 60)}`;
"""


class Panel:
    """A plot that draws itself from a bed's history and holds only what is on screen."""

    plot: Any

    def update(self, moment: Moment) -> None:
        raise NotImplementedError


def new_plot(*, y_range: tuple[float, float] = (0, 1), x_range: tuple[float, float] = (0, 1)) -> Any:
    plot: Any = figure(tools="", toolbar_location=None, sizing_mode="stretch_both")
    plot.update(
        x_range=Range1d(start=x_range[0], end=x_range[1]),
        y_range=Range1d(start=y_range[0], end=y_range[1]),
        background_fill_color=palette.CARD,
        border_fill_color=palette.CARD,
        outline_line_color=None,
        min_border_left=BORDER_PX,
        min_border_right=BORDER_PX,
        min_border_top=8,
        min_border_bottom=22,
        context_menu=None,
    )
    plot.grid.grid_line_color = palette.GRID
    plot.yaxis.ticker.desired_num_ticks = 3
    style_axis(plot.axis)
    return plot


def style_axis(axis: Any, colour: str = palette.MUTED) -> None:
    axis.major_label_text_color = colour
    axis.major_label_text_font_size = "12px"
    axis.major_label_text_font = "system-ui, sans-serif"
    axis.major_tick_line_color = palette.AXIS
    axis.minor_tick_line_color = None
    axis.axis_line_color = None
    axis.major_tick_in = 0
    axis.major_tick_out = 3


def timed_plot(*, y_range: tuple[float, float] = (0, 1), ticks: int = 5) -> Any:
    """A plot with clock time along the bottom."""
    plot = new_plot(y_range=y_range)
    plot.xaxis.ticker = AdaptiveTicker(
        base=60, mantissas=[1, 2, 5, 10, 15, 30], min_interval=1, desired_num_ticks=ticks, num_minor_ticks=0
    )
    plot.xaxis.formatter = CustomJSTickFormatter(code=_CLOCK)
    plot.xaxis.major_label_policy = NoOverlap(min_distance=10)
    return plot


def extra_range(plot: Any, name: str) -> Range1d:
    """A further scale, without an axis."""
    scale = Range1d()
    plot.extra_y_ranges[name] = scale
    return scale


def right_axis(plot: Any, name: str, colour: str) -> Range1d:
    """A second scale, with its axis on the right."""
    scale = extra_range(plot, name)
    axis: Any = LinearAxis(y_range_name=name)
    axis.ticker.desired_num_ticks = 3
    style_axis(axis, colour)
    plot.add_layout(axis, "right")
    return scale


def show_window(plot: Any, moment: Moment, window_s: float, *, least_s: float | None = None) -> None:
    """The window ends at the moment. With `least_s`, a young night fills the plot, down to that length."""
    if least_s is not None:
        window_s = min(window_s, max(moment.end_s, least_s))
    plot.x_range.update(
        start=moment.night.clock_s + moment.end_s - window_s, end=moment.night.clock_s + moment.end_s
    )


class Scale:
    """Fits a range to data, and leaves it alone until the data no longer suit it.

    `band` is the part of the plot's height, from the bottom, that the data should fill.
    """

    def __init__(
        self,
        target: Any,
        *,
        floor: float | None = None,
        least: float = 0.0,
        band: tuple[float, float] = (0, 1),
    ) -> None:
        self._target = target
        self._floor = floor
        self._least = least
        self._band = band
        self._low = 0.0
        self._high = 0.0

    def fit(self, values: Floats, *, least: float = 0.0) -> None:
        """The range never covers less than `least`."""
        known = values[np.isfinite(values)]
        if not len(known):
            return
        low = float(known.min()) if self._floor is None else self._floor
        high = float(known.max())
        spread = max(high - low, self._least, least) or 1.0
        if self._low <= low and high <= self._high and 2.2 * spread > self._high - self._low:
            return
        if self._floor is None:
            low = (low + high) / 2 - 0.62 * spread
            self._low = low
            self._high = low + 1.24 * spread
        else:
            self._low = low - 0.03 * spread
            self._high = low + 1.2 * spread
        bottom, top = self._band
        height = (self._high - self._low) / (top - bottom)
        self._target.update(start=self._low - bottom * height, end=self._high + (1 - top) * height)
