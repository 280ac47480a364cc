"""Where the marks go in a cohort's two plots: index against index, and Bland and Altman's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from breathwatch.report.agreement import Agreement, Comparison
from breathwatch.report.svg import Range, padded, round_ticks

_ACROSS, _DOWN = (56, 470), (330, 10)  # The plotting area, within a picture of 480 by 380.
_LEAST_RANGE = 5.0  # Events an hour, lest a trifling difference fill the plot.


@dataclass(frozen=True)
class Plot:
    x_title: str
    y_title: str
    x_range: Range
    y_range: Range
    points: Sequence[tuple[float, float, str, str]]
    """With a caption and a link."""
    lines: Sequence[tuple[float, float, str, bool]]
    """The heights at the left and right edges, a label, and whether it is dashed."""

    def x(self, value: float) -> float:
        return round(float(np.interp(value, self.x_range, _ACROSS)), 1)

    def y(self, value: float) -> float:
        return round(float(np.interp(value, self.y_range, _DOWN)), 1)

    @staticmethod
    def ticks(span: Range) -> list[tuple[float, str]]:
        return round_ticks(span, 7)


def plots(nights: Iterable[tuple[str, str, Comparison]], whole: Agreement) -> list[Plot]:
    """Each night comes with its name and link."""
    points = [
        (theirs, ours, f"{name}: ours {ours:.1f}, the scorer's {theirs:.1f}", link)
        for name, link, night in nights
        if (ours := night.our_index) is not None and (theirs := night.scorer_index) is not None
    ]
    if not points:
        return []
    indices = 0.0, 1.08 * max(_LEAST_RANGE, *(max(point[:2]) for point in points))
    differences = [((ours + theirs) / 2, ours - theirs, text, link) for theirs, ours, text, link in points]
    named = {"Upper limit": whole.upper_limit, "Bias": whole.bias, "Lower limit": whole.lower_limit}
    levels = [(at, at, f"{name} {at:+.1f}", name != "Bias") for name, at in named.items() if at is not None]
    heights = padded([0.0, *(point[1] for point in differences), *(line[0] for line in levels)], _LEAST_RANGE)
    return [
        Plot("The scorer's index, /h", "Our index, /h", indices, indices, points, [(*indices, "", True)]),
        Plot("Mean of the two, /h", "Ours less the scorer's, /h", indices, heights, differences, levels),
    ]
