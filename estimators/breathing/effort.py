"""Typing apneas and hypopneas by the effort belts."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from breathwatch.estimators.breathing.drops import Drop
from breathwatch.estimators.breathing.swings import SHORTEST_WINDOW as _WINDOW
from breathwatch.estimators.events import EventKind
from breathwatch.estimators.jit import brief_kernel
from breathwatch.estimators.series import TICK_S, Floats

BEFORE = round(120 / TICK_S)
AFTER = round(25 / TICK_S)
"""So many ticks before and after a drop show what is normal."""

_EDGES = 4, 2  # Ticks left out at the ends of a drop, where a neighbouring breath reaches in.
_EFFORT = 0.2  # Share of the normal swing that counts as effort; the heartbeat gives under a tenth.
_CENTRAL_HYPOPNEA = 0.7  # Effort under this share fell with the flow,
_WITH_THE_FLOW = 0.15  # if it is no more than this above the flow's own share.
_TOGETHER = 0.5  # Belts move together above this correlation,
_APART = 0.3  # and no longer do under this one.
# Under the first share of its earlier swing a belt has slackened; under the second it shows nothing.
_SLACK = 0.5
_SLACKEST = 0.04


@brief_kernel
def _swings(levels: Floats) -> Floats:
    """Peak to peak in each window, less its slope: a belt's filter is still settling when a drop begins."""
    values = (levels[1:] + levels[:-1]) / 2  # A second's mean quietens the heartbeat.
    out = np.empty(len(levels) - _WINDOW)
    for j in range(len(out)):
        slope = (values[j + _WINDOW - 1] - values[j]) / (_WINDOW - 1)
        low = math.inf
        high = -math.inf
        total = 0.0
        for i in range(_WINDOW):
            level = values[j + i] - slope * i
            low = min(low, level)
            high = max(high, level)
            total += level
        out[j] = math.nan if math.isnan(total) else high - low
    return out


def _upper_quartile(swings: Floats) -> float:
    known = np.sort(swings[np.isfinite(swings)])
    if len(known) >= _WINDOW:
        return float(known[3 * len(known) // 4])
    return math.nan


def _shares(levels: Floats) -> Floats:
    """The swing through a drop as a share of the normal swing; NaN where either is not known.

    A belt slackens when the patient turns. So normal is no more than the breaths just before and after.
    """
    swings = _swings(levels)
    first = BEFORE + _EDGES[0]
    end = len(levels) - AFTER - _EDGES[1]
    before = swings[: first - _WINDOW]
    during = swings[first : end - _WINDOW]
    ranked = np.sort(before[before > 0])
    if not len(ranked):
        return during * math.nan
    breathing = ranked[ranked >= _EFFORT * ranked[len(ranked) * 9 // 10]]  # Leaves out earlier apneas.
    normal = float(breathing[len(breathing) // 2])
    near = [_upper_quartile(before[-AFTER:]), _upper_quartile(swings[end:])]
    slack = min((value for value in near if value > 0), default=normal)
    if slack < _SLACKEST * normal:
        return during * math.nan
    if slack < _SLACK * normal:
        return during / slack
    return during / normal


def _in_paradox(first: Floats, second: Floats) -> bool:
    """Whether two belts that moved together before a drop do not in the middle of it."""

    def correlation(window: slice) -> float:
        a, b = np.nan_to_num([np.diff(first[window]), np.diff(second[window])])
        return float(a @ b / (math.sqrt((a @ a) * (b @ b)) or math.nan))

    before = correlation(slice(BEFORE - AFTER, BEFORE))
    flank = (len(first) - BEFORE - AFTER) // 4
    during = correlation(slice(BEFORE + flank, -AFTER - flank))
    return abs(before) > _TOGETHER and during * math.copysign(1, before) < _APART


def typed(drop: Drop, belts: Sequence[Floats]) -> Drop:
    """An apnea is central with no effort throughout, mixed if effort begins partway, else obstructive.

    Each belt has a level for each tick, from `BEFORE` ticks before the drop until `AFTER` ticks after it.
    """
    if not belts:
        return drop
    effort = np.fmax.reduce([_shares(belt) for belt in belts])
    effort = effort[np.isfinite(effort)]
    if not len(effort):
        return drop
    middle = median(effort.tolist())
    if drop.kind is EventKind.HYPOPNEA:
        fell = middle < min(_CENTRAL_HYPOPNEA, drop.size + _WITH_THE_FLOW)
        central = fell and not (len(belts) > 1 and _in_paradox(*belts[-2:]))
        return replace(drop, effort=middle, central=central)
    working = effort > _EFFORT
    # The first windows may still hold the last waning breath, so a still stretch is sought a little further.
    still = np.flatnonzero(~working[: len(working) // 2 + 1])
    if len(still) < min(3, len(working) // 4 + 1) or still[0] > _WINDOW:
        kind = EventKind.OBSTRUCTIVE_APNEA
    elif working[still[0] :].sum() > _WINDOW // 3:
        kind = EventKind.MIXED_APNEA
    else:
        kind = EventKind.CENTRAL_APNEA
    return replace(drop, effort=middle, kind=kind, central=kind is EventKind.CENTRAL_APNEA)
