"""Holes: runs of samples that are missing. A lost packet is ordinary, and erases nothing around it."""

import math

import numpy as np

from breathwatch.estimators.jit import Record, kernel, record
from breathwatch.estimators.series import Floats

SHORT_HOLE_S = 2.0
"""A hole of up to this long is bridged and counted. A longer one is a gap, or a loss of signal."""


@kernel
def _bridge(samples: Floats, longest: int, state: Record, out: Floats) -> int:
    last = state["last"]
    waiting = int(state["waiting"])
    count = 0
    for value in samples:
        if math.isfinite(value):
            for step in range(waiting):
                out[count + step] = last + (value - last) * (step + 1) / (waiting + 1)
            last = value
        elif waiting < longest and math.isfinite(last):
            waiting += 1
            continue
        else:
            out[count : count + waiting] = math.nan
            last = math.nan
        out[count + waiting] = last
        count += waiting + 1
        waiting = 0
    state["last"] = last
    state["waiting"] = waiting
    return count


class Bridge:
    """Draws a straight line across each short hole. Samples wait only while such a hole is open.

    >>> Bridge(1.0).update(np.array([0, np.nan, 2, np.nan, np.nan, np.nan, 6]))
    array([ 0.,  1.,  2., nan, nan, nan,  6.])
    """

    def __init__(self, rate_hz: float, longest_s: float = SHORT_HOLE_S) -> None:
        self._longest = max(1, round(longest_s * rate_hz))
        self._state = record(last=math.nan, waiting=0)

    def update(self, samples: Floats) -> Floats:
        out = np.empty(len(samples) + self._longest)
        count = _bridge(samples, self._longest, self._state, out)
        return out[:count]


@kernel
def _splice(samples: Floats, state: Record, out: Floats) -> None:
    level = state["level"]
    shift = state["shift"]
    for i in range(len(samples)):
        if not math.isfinite(samples[i]):
            shift = math.nan
        elif math.isnan(shift):
            shift = level - samples[i]
        else:
            level = samples[i] + shift
        out[i] = level
    state["level"] = level
    state["shift"] = shift


class Splice:
    """Holds the level through each hole, and goes on from it without a jump. Nothing waits.

    So a hole adds nothing to the length of a curve, and sets no filter ringing.

    >>> Splice().update(np.array([1, 2, np.nan, 7, 8]))
    array([1., 2., 2., 2., 3.])
    """

    def __init__(self) -> None:
        self._state = record(level=0, shift=0)

    def update(self, samples: Floats) -> Floats:
        out = np.empty(len(samples))
        _splice(samples, self._state, out)
        return out
