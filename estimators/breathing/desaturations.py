"""Dips in oxygen saturation."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from breathwatch.estimators.breathing.oxygen import BLINK, ROUNDING
from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.jit import Record, kernel, record
from breathwatch.estimators.ranking import RANKED, remember
from breathwatch.estimators.series import TICK_S, Floats, Series
from breathwatch.estimators.windows import as_series
from breathwatch.stream.ring import RingBuffer

_DROP = 3.0
_RESATURATION = 2.0  # A rise by this much ends the fall.
_BASELINE_TICKS = round(120 / TICK_S)
_RECOVERY_S = 45.0  # Longest time from the nadir that still belongs to a dip.
_MEDIAN = 5  # Ticks; a reading that lasts a second is a glitch.
_DIP = np.dtype([(name, np.float64) for name in ("top", "nadir", "end", "depth", "area")])
"""Where it began, was lowest and had recovered, in ticks; and its depth and area in points."""


@kernel
def _median(reading: float, recent: Floats, state: Record) -> float:
    """Of this reading and those just before it."""
    remember(reading, int(state["readings"]), recent)
    state["readings"] += 1
    return float(recent[RANKED, min(int(state["readings"]), _MEDIAN) // 2])


@kernel
def _highest(levels: Floats, first: int, last: int) -> tuple[int, int]:
    """The first and the last place of the highest level."""
    earliest = latest = first
    for at in range(first, last + 1):
        if levels[at] > levels[earliest]:
            earliest = at
        if levels[at] >= levels[latest]:
            latest = at
    return earliest, latest


@kernel
def _close(levels: Floats, first: int, last: int, state: Record, dip: np.void) -> None:
    """Describe the dip, whose end is the highest level after its nadir, and go on from there."""
    top = int(state["top"]) - first
    end, latest = _highest(levels, int(state["nadir_last"]) - first, last)
    dip["top"] = state["top"]
    dip["end"] = first + end
    dip["nadir"] = (state["nadir_first"] + state["nadir_last"]) / 2
    dip["depth"] = levels[top] - state["lowest"]
    dip["area"] = 0.0
    for at in range(top, end + 1):
        dip["area"] += levels[top] - levels[at]
    state["top"] = first + latest
    state["lowest"] = math.inf
    state["rebound"] = math.inf


@kernel
def _is_over(value: float, tick: int, top_level: float, state: Record) -> bool:
    """Follow a dip by one tick."""
    if state["rebound"] < math.inf:
        if value < state["rebound"] - 1 - ROUNDING:  # The next dip has begun.
            return True
        state["rebound"] = max(state["rebound"], value)
    elif value >= state["lowest"] + _RESATURATION - ROUNDING:
        state["rebound"] = value
    elif value < state["lowest"] - ROUNDING:
        state["lowest"] = value
        state["nadir_first"] = tick
        state["nadir_last"] = tick
    elif value <= state["lowest"] + ROUNDING and (tick - state["nadir_first"]) * TICK_S < _RECOVERY_S:
        state["nadir_last"] = tick
    return bool(value >= top_level - 0.5 or (tick - state["nadir_last"]) * TICK_S > _RECOVERY_S)


@kernel
def _follow(
    levels: Floats, first: int, fresh: int, final: bool, recent: Floats, state: Record, dips: NDArray[np.void]
) -> int:
    """Turn the readings in `levels[fresh:]` into medians, and count the dips. `levels[0]` is tick `first`."""
    count = 0
    for at in range(fresh, len(levels)):
        state["missing"] = state["missing"] + 1 if math.isnan(levels[at]) else 0
        if state["missing"] > BLINK or (state["missing"] and not state["readings"]):
            if state["rebound"] < math.inf:
                _close(levels, first, at - 1, state, dips[count])
                count += 1
            state["readings"] = 0
            state["top"] = first + at + 1
            state["lowest"] = math.inf
            continue
        if not state["missing"]:
            state["reading"] = levels[at]
        value = _median(state["reading"], recent, state)
        levels[at] = value
        top = int(state["top"]) - first
        if state["lowest"] < math.inf:
            if _is_over(value, first + at, levels[top], state):
                _close(levels, first, at, state, dips[count])
                count += 1
        elif value >= levels[top] - ROUNDING:
            state["top"] = first + at
        elif value <= levels[top] - _DROP + ROUNDING:
            state["lowest"] = value
            state["nadir_first"] = first + at
            state["nadir_last"] = first + at
        elif at - top >= _BASELINE_TICKS:
            state["top"] = first + _highest(levels, top + 1, at)[1]
    if final and state["lowest"] < math.inf:
        _close(levels, first, len(levels) - 1, state, dips[count])
        count += 1
    return count


def _time_s(tick: float) -> float:
    """With the median's delay removed."""
    return max(0.0, (tick - _MEDIAN // 2) * TICK_S)


def _event(top: float, nadir: float, end: float, depth: float, area: float) -> Event:
    onset_s = _time_s(top)
    figures = {
        "desaturation": round(depth, 1),
        "nadir_after_s": _time_s(nadir) - onset_s,
        "area_percent_min": area * TICK_S / 60,
    }
    return Event(onset_s, _time_s(end) - onset_s, EventKind.DESATURATION, figures=figures)


class Desaturations:
    """Falls of 3 points or more from the highest reading of the last two minutes, or since the last dip.

    An event runs from where SpO2 left that level to where it recovered. Its figures are `desaturation`,
    `nadir_after_s` and `area_percent_min`. A dip goes on through a blink, but a fall that ends in a lost
    probe is not counted.

    >>> [event.figures["desaturation"] for event in Desaturations().update(np.repeat([96.0, 92, 96], 20))]
    [4.0]
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._levels = RingBuffer()
        self._recent = np.zeros((2, _MEDIAN))
        self._state = record(
            reading=0,  # The last that was not missing.
            readings=0,  # How many there have been since the probe was last off.
            missing=0,  # Ticks in a row.
            top=0,  # The last tick at the highest level.
            lowest=math.inf,  # Finite only within a dip.
            rebound=math.inf,  # The highest level since the fall ended.
            nadir_first=0,
            nadir_last=0,
        )

    @property
    def settled_s(self) -> float:
        """Every dip whose nadir lies before this time has been given out."""
        if self._state["lowest"] < math.inf:
            return _time_s(float(self._state["nadir_first"]))
        return (self._levels.end - 1 - _MEDIAN // 2) * TICK_S

    def update(self, saturation: Series | ArrayLike, *, final: bool = False) -> list[Event]:
        levels = self._levels
        readings = as_series(saturation).values
        if not (len(readings) or final):
            return []
        levels.release(int(self._state["top"]))
        fresh = len(levels)
        dips = np.empty(len(readings) + 1, _DIP)
        levels.append(readings)
        count = _follow(levels.view(), levels.start, fresh, final, self._recent, self._state, dips)
        return [_event(*dip) for dip in dips[:count].tolist()]

    def finish(self) -> list[Event]:
        return self.update([], final=True)
