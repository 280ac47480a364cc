"""Instantaneous minute ventilation."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from breathwatch.estimators.breathing.breaths import Unsettled
from breathwatch.estimators.breathing.detector import Finding, as_table
from breathwatch.estimators.breathing.provisional import EDGE_S, TOP, provisional_knots
from breathwatch.estimators.breathing.swings import Rows
from breathwatch.estimators.jit import kernel
from breathwatch.estimators.series import TICK_S, Floats, Reason, Series

LAG_S = 10.0
"""How long a value waits for the breaths after it."""

_JOIN = np.linspace(1, 0, 5)  # Over these ticks, the provisional curve leaves the last final value.
# The columns of the knots.
_TIME = 0
_VALUE = 1
_KNOWN = 2


@kernel
def _add(time_s: float, value: float, known_s: float, knots: Floats, count: int) -> int:
    if time_s <= knots[count - 1, _TIME]:
        return count
    knots[count, _TIME] = time_s
    knots[count, _VALUE] = value
    knots[count, _KNOWN] = known_s
    return count + 1


@kernel
def _with_knots_of(findings: Rows, earlier: Floats) -> Floats:
    count = len(earlier)
    knots = np.empty((count + 3 * len(findings), 3))
    knots[:count] = earlier
    for finding in findings:
        onset_s = finding["onset_s"]
        duration_s = finding["duration_s"]
        known_s = finding["known_s"]
        level = knots[count - 1, _VALUE]
        if duration_s:
            value = 60 * finding["volume"] / duration_s
            if math.isnan(level):  # The first breath stands for the one before it too.
                count = _add(onset_s - duration_s, value, known_s, knots, count)
            count = _add(onset_s + TOP * duration_s, value, known_s, knots, count)
        if finding["before_pause"]:
            count = _add(onset_s + duration_s + EDGE_S, 0.0, known_s, knots, count)
        elif level == 0 and not duration_s:
            count = _add(onset_s - EDGE_S, 0.0, known_s, knots, count)
    return knots[:count]


@kernel
def _slope(knots: Floats, at: int, visible: int) -> float:
    """Fritsch and Butland's slope, which cannot overshoot; zero at an extreme or an end."""
    if at < 1 or at + 1 >= visible:
        return 0.0
    before = knots[at, _TIME] - knots[at - 1, _TIME]
    after = knots[at + 1, _TIME] - knots[at, _TIME]
    rise = (knots[at, _VALUE] - knots[at - 1, _VALUE]) / before
    next_rise = (knots[at + 1, _VALUE] - knots[at, _VALUE]) / after
    if not rise * next_rise > 0:
        return 0.0
    return float(3 * (before + after) / ((2 * after + before) / rise + (after + 2 * before) / next_rise))


@kernel
def _interpolate(knots: Floats, first: int, out: Floats) -> int:
    """Fill `out` with the curve from tick `first` on. Returns the knot before the last tick."""
    left = 0
    visible = 0
    for j in range(len(out)):
        time_s = (first + j) * TICK_S
        while visible < len(knots) and knots[visible, _KNOWN] < time_s + LAG_S:
            visible += 1
        while left + 1 < visible and knots[left + 1, _TIME] <= time_s:
            left += 1
        start = knots[left, _VALUE]
        out[j] = start
        if left + 1 < visible:
            width = knots[left + 1, _TIME] - knots[left, _TIME]
            rise = knots[left + 1, _VALUE] - start
            x = (time_s - knots[left, _TIME]) / width
            leaving = _slope(knots, left, visible) * width
            arriving = _slope(knots, left + 1, visible) * width
            value = start + x * x * (3 - 2 * x) * rise + x * (1 - x) * ((1 - x) * leaving - x * arriving)
            out[j] = 0.0 if value < 0 else value
    return left


class Ventilation:
    """Tidal volume over breath duration, per minute, on the tick grid and final 10 s later.

    Each breath gives a knot, and stillness gives knots of zero. A shape-preserving cubic (PCHIP) joins the
    knots known by then, so the curve is never negative and falls to zero in an apnea.

    Args:
        first: The tick at which the curve begins.
    """

    def __init__(self, *, first: int = 0) -> None:
        self._first = first
        self.reset()

    def reset(self) -> None:
        """Forget all breaths, and begin again at the tick `first`."""
        self._knots = np.array([[-math.inf, math.nan, -math.inf]])
        self._next = self._first
        self._last = math.nan

    def update(self, findings: Iterable[Finding] | Rows, time_s: float) -> Series:
        """Extend the curve by some more breaths.

        Args:
            findings: What `BreathDetector.update` gave.
            time_s: How far the detector has come: its `time_s`.

        Returns:
            The values that became final, one per tick of 0.5 s, in the breaths' unit of volume per minute.
            They are NaN before the first breath.
        """
        table = findings if isinstance(findings, np.ndarray) else as_table(findings)
        if len(table):
            self._knots = _with_knots_of(table, self._knots)
        first = self._next
        self._next = max(first, math.floor((time_s - LAG_S) / TICK_S) + 1)
        values = np.empty(self._next - first)
        left = _interpolate(self._knots, first, values)
        self._knots = self._knots[max(0, left - 1) :]
        if len(values):
            self._last = values[-1]
        return Series.of(first, values, Reason.WARMING_UP)

    def provisional(self, now: Unsettled, scale: Callable[[Unsettled], float] | None = None) -> Series | None:
        """Continue the curve from the last final value up to the present. It changes nothing.

        Args:
            now: What `BreathDetector.unsettled` gave.
            scale: Gives the factor by which the open breath's volume will be multiplied as a `Breath`.

        Returns:
            A value for each tick, beginning with the last final one. None if the curve would be broken.
        """
        if math.isnan(self._last):
            return None
        if scale:
            now = now._replace(volume=now.volume * scale(now))
        knots = [
            (time_s, value, -math.inf) for time_s, value, _ in self._knots.tolist() if time_s < now.time_s
        ]
        *earlier, (_, newest) = provisional_knots(now, knots[-1][_VALUE])
        for time_s, value in earlier:
            if knots[-1][_TIME] < time_s < now.time_s:
                knots.append((time_s, value, -math.inf))
        first = self._next - 1
        values = np.empty(round(now.time_s / TICK_S) + 1 - first)
        _interpolate(np.array([*knots, (now.time_s, newest, -math.inf)]), first, values)
        # In slow breathing, the last final value had to do without a breath that is known by now.
        values[: len(_JOIN)] += _JOIN * (self._last - values[0])
        values[0] = self._last
        if np.isnan(values).any():
            return None
        return Series.of(first, np.maximum(values, 0.0))
