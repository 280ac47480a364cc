"""What the breath that is not yet settled says about ventilation."""

import math

from breathwatch.estimators.breathing.breaths import Unsettled

TOP = 0.4
"""Share of a breath at which the lungs are fullest, and its knot stands."""
EDGE_S = 0.5
"""Stillness is zero from this long after a breath until this long before the next."""

_MARGIN = 0.5  # Of the usual cycle: steady breaths are seldom later than this.
_LEAST_MARGIN_S = 1.0
_FALL_S = 2.0  # From a missed breath to zero, so that one that is merely late gives only a dip.
_UNNOTICED_S = 1.0  # An inspiration takes this long to be seen.
_SHORTEST = 1.8  # A breath lasts at least this many times its inspiration.


def provisional_knots(now: Unsettled, level: float) -> list[tuple[float, float]]:
    """Times and values that continue the settled knots, the last of which has `level`, up to the present."""
    if math.isnan(now.onset_s):
        return [(now.time_s, 0.0)]
    lasted_s = now.time_s - _UNNOTICED_S - now.onset_s
    due_s = now.cycle_s + max(_MARGIN * now.cycle_s, _LEAST_MARGIN_S)
    expected_s = max(now.cycle_s, min(now.median_s, due_s), _SHORTEST * (now.inspired_s - now.onset_s))
    if now.time_s - _UNNOTICED_S < now.inspired_s and lasted_s < now.cycle_s / 2:
        # While it goes on, an inspiration shows only how much air there is at least.
        return [(now.time_s, max(level, 60 * now.volume / expected_s))]
    due_s = max(due_s, now.moved_s - now.onset_s)
    left = min(1 - (lasted_s + EDGE_S - due_s) / _FALL_S, 1.0)
    if left > 0:
        breath_s = max(lasted_s, expected_s)
        value = 60 * now.volume / breath_s
        return [(now.onset_s + TOP * breath_s, value), (now.time_s, left * value)]
    breath_s = max(now.cycle_s, now.moved_s - now.onset_s)
    top = now.onset_s + TOP * breath_s, 60 * now.volume / breath_s
    return [top, (now.onset_s + breath_s + EDGE_S, 0.0), (now.time_s, 0.0)]
