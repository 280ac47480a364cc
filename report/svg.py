"""Small SVG charts for the report, which must print and open without any script."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from breathwatch.estimators.series import Floats

_LEFT = 44
_RIGHT = 44
_TOP = 7
_BOTTOM = 7
_AXIS_HEIGHT = 14
Range = tuple[float, float]
Ticks = Iterable[tuple[float, str]]


def padded(values: ArrayLike, *, least: float = 0.0) -> Range:
    array = np.asarray(values, np.float64)
    known = array[np.isfinite(array)]
    if not len(known):
        return 0.0, 1.0
    middle = (known.max() + known.min()) / 2
    half = 0.55 * (max(np.ptp(known), least) or 1.0)
    return float(middle - half), float(middle + half)


def round_ticks(axis: Range, *, most: int = 4) -> list[tuple[float, str]]:
    """Labelled ticks, in steps of 1, 2 or 5 times a power of ten."""
    low, high = axis
    rough = (high - low) / most
    power = 10 ** math.floor(math.log10(rough))
    step = min(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    return [(at * step, f"{at * step:g}") for at in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Chart:
    """Drawing methods use `y_range` as it stands, so it may be changed for a second scale."""

    def __init__(
        self,
        *,
        width: int,
        height: int,
        x_range: Range,
        y_range: Range,
        x_ticks: Ticks,
        labelled: bool = True,
    ) -> None:
        self.y_range = y_range
        self._x_range = x_range
        self._width = width
        self._height = height
        self._full_height = height + _AXIS_HEIGHT if labelled else height
        self._parts: list[Markup] = []
        for value, label in x_ticks:
            x = self._x(value)
            self._add('<path d="M{:.1f} {}V{}" class="grid"/>', x, _TOP, height - _BOTTOM)
            if labelled:
                self._add('<text x="{:.1f}" y="{}" text-anchor="middle">{}</text>', x, height + 8, label)

    def _add(self, template: str, *values: object) -> None:
        self._parts.append(Markup(template).format(*values))

    def _x(self, values: ArrayLike) -> Floats:
        return np.interp(np.asarray(values, np.float64), self._x_range, (_LEFT, self._width - _RIGHT))

    def _y(self, values: ArrayLike) -> Floats:
        return np.interp(np.asarray(values, np.float64), self.y_range, (self._height - _BOTTOM, _TOP))

    def y_axis(self, ticks: Ticks | None = None, *, colour: str = "#555", right: bool = False) -> None:
        if ticks is None:
            ticks = round_ticks(self.y_range, most=2 + self._height // 60)
        if right:
            x = self._width - _RIGHT + 5
            anchor = "start"
        else:
            x = _LEFT - 5
            anchor = "end"
        for value, label in ticks:
            y = self._y(value)
            if not right:
                self._add('<path d="M{} {:.1f}H{}" class="grid"/>', _LEFT, y, self._width - _RIGHT)
            self._add(
                '<text x="{}" y="{:.1f}" text-anchor="{}" fill="{}">{}</text>',
                x,
                y + 3.5,
                anchor,
                colour,
                label,
            )

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, *, width: float = 1.5, dash: str = "none"
    ) -> None:
        """NaN breaks the line."""
        path = []
        pen = "M"
        for across, down in zip(self._x(x).tolist(), self._y(y).tolist(), strict=True):
            if math.isnan(down):
                pen = "M"
            else:
                path.append(f"{pen}{across:.1f} {down:.1f}")
                pen = "L"
        self._stroke("".join(path), colour, width, dash)

    def segments(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, colour: str, *, width: float = 1.2
    ) -> None:
        ends = np.column_stack([self._x(x0), self._y(y0), self._x(x1), self._y(y1)])
        ends = ends[np.isfinite(ends).all(axis=1)]
        template = "M%.1f %.1fL%.1f %.1f" * len(ends)
        self._stroke(template % tuple(ends.ravel().tolist()), colour, width, dash="none")

    def _stroke(self, path: str, colour: str, width: float, dash: str) -> None:
        self._add(
            '<path d="{}" stroke="{}" stroke-width="{}" stroke-dasharray="{}"/>', path, colour, width, dash
        )

    def boxes(self, stretches: Sequence[Range], heights: Range, colour: str, *, opacity: float = 1.0) -> None:
        """Boxes over stretches of x, between two heights."""
        bottom, top = self._y(heights).tolist()
        edges = self._x(np.reshape(stretches, (-1, 2))).tolist()
        path = "".join(
            f"M{left:.1f} {top:.1f}h{max(0.4, right - left):.1f}V{bottom:.1f}H{left:.1f}z"
            for left, right in edges
        )
        self._add('<path d="{}" style="fill:{}" opacity="{}"/>', path, colour, opacity)

    def placed(self, x: float, y: float) -> Markup:
        """The chart as a part of a larger picture, with its top left corner at a point."""
        return Markup('<g transform="translate({} {})">{}</g>').format(x, y, Markup().join(self._parts))

    def __html__(self) -> Markup:
        frame = Markup('<svg viewBox="0 0 {} {}" role="img">{}</svg>')
        return frame.format(self._width, self._full_height, Markup().join(self._parts))
