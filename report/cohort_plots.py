"""Where the marks go in a cohort's two plots: index against index, and Bland and Altman's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from breathwatch.report.agreement import Agreement, Comparison
from breathwatch.report.svg import Range, padded, round_ticks

# The plotting area, within a picture of 480 by 380.
_ACROSS = (56, 470)
_DOWN = (330, 10)
_LEAST_RANGE = 5.0  # Events an hour, lest a trifling difference fill the plot.


class _Point(NamedTuple):
    x: float
    y: float
    caption: str
    link: str


class _Line(NamedTuple):
    left_y: float
    right_y: float
    label: str
    dashed: bool


@dataclass(frozen=True, kw_only=True)
class Plot:
    x_title: str
    y_title: str
    x_range: Range
    y_range: Range
    points: Sequence[_Point]
    lines: Sequence[_Line]

    def x(self, value: float) -> float:
        return round(float(np.interp(value, self.x_range, _ACROSS)), 1)

    def y(self, value: float) -> float:
        return round(float(np.interp(value, self.y_range, _DOWN)), 1)

    @staticmethod
    def ticks(axis: Range) -> list[tuple[float, str]]:
        return round_ticks(axis, most=7)


def plots(nights: Iterable[tuple[str, str, Comparison]], whole: Agreement) -> list[Plot]:
    """Each night comes with its name and link."""
    points = []
    differences = []
    for name, link, night in nights:
        ours = night.our_index
        theirs = night.scorer_index
        if ours is not None and theirs is not None:
            caption = f"{name}: ours {ours:.1f}, the scorer's {theirs:.1f}"
            points.append(_Point(theirs, ours, caption, link))
            differences.append(_Point((ours + theirs) / 2, ours - theirs, caption, link))
    if not points:
        return []
    top = 1.08 * max(_LEAST_RANGE, *(max(point.x, point.y) for point in points))
    levels = _levels(whole)
    heights = [0.0, *(point.y for point in differences), *(line.left_y for line in levels)]
    return [
        Plot(
            x_title="The scorer's index, /h",
            y_title="Our index, /h",
            x_range=(0.0, top),
            y_range=(0.0, top),
            points=points,
            lines=[_Line(left_y=0.0, right_y=top, label="", dashed=True)],
        ),
        Plot(
            x_title="Mean of the two, /h",
            y_title="Ours less the scorer's, /h",
            x_range=(0.0, top),
            y_range=padded(heights, least=_LEAST_RANGE),
            points=differences,
            lines=levels,
        ),
    ]


def _levels(whole: Agreement) -> list[_Line]:
    """The bias and its limits, as far as they are known."""
    levels = [
        _level("Upper limit", whole.upper_limit, dashed=True),
        _level("Bias", whole.bias, dashed=False),
        _level("Lower limit", whole.lower_limit, dashed=True),
    ]
    return [level for level in levels if level]


def _level(name: str, y: float | None, *, dashed: bool) -> _Line | None:
    if y is None:
        return None
    return _Line(left_y=y, right_y=y, label=f"{name} {y:+.1f}", dashed=dashed)
