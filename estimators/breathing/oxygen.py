"""Oxygen saturation, without the readings that cannot be believed."""

import math

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.jit import Record, kernel, record
from breathwatch.estimators.recognition import HIGHEST_SPO2, LOWEST_SPO2, is_fraction, is_percent
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series
from breathwatch.estimators.windows import as_samples

ROUNDING = 0.05  # Whole percentages come out of a 16-bit file slightly off.
BLINK = round(8 / TICK_S)  # A code for no longer is a blink: the probe stayed on, and a dip goes on.
_JUMP = 3.5  # Blood changes by less between two readings,
_FASTEST = 1.0  # and by less than this in each further tick.
_BRIDGED = round(4 / TICK_S)  # Oximeters average over longer, so a held reading is as good as theirs.
_GLITCH = round(5 / TICK_S)
_SHORTEST_SETTLING = round(10 / TICK_S)
_LONGEST_SETTLING = round(30 / TICK_S)
_SETTLED = round(4 / TICK_S)  # A probe has settled when its readings have not risen for so long.
_PROBE_OFF = int(Reason.PROBE_OFF)
_MOVEMENT = int(Reason.MOVEMENT)
_WARMING_UP = int(Reason.WARMING_UP)


@kernel
def _snap(values: Floats, state: Record) -> None:
    """Whole points, stored on a grid that misses them, are whole again. Finer readings prove themselves."""
    for at in range(len(values)):
        value = values[at]
        if LOWEST_SPO2 <= value <= HIGHEST_SPO2 and not state["fine"]:
            point = np.rint(value)
            state["fine"] = point == np.rint(state["read"]) and abs(value - state["read"]) > ROUNDING
            state["read"] = value
            if not state["fine"]:
                values[at] = point


@kernel
def _is_settling(value: float, state: Record) -> bool:
    """Count one more reading, and say whether a probe that was put back is still settling."""
    if state["on_for"] >= _LONGEST_SETTLING:
        return False
    state["on_for"] += 1
    if value <= state["last"] + ROUNDING:
        state["level_for"] += 1
    else:
        state["level_for"] = 0
    if state["on_for"] >= _SHORTEST_SETTLING and state["level_for"] >= _SETTLED:
        state["on_for"] = _LONGEST_SETTLING
        return False
    return True


@kernel
def _clean(values: Floats, reasons: Codes, final: bool, state: Record) -> int:
    """Void the readings of a settling probe and of glitches. Gives how many ticks could be judged."""
    for at in range(len(values)):
        if reasons[at] and not state["off"] and not math.isnan(state["last"]):
            back = at
            while back < len(values) and reasons[back] and back - at <= _BRIDGED:
                back += 1
            if back - at <= _BRIDGED and back < len(values):
                values[at:back] = state["last"]
                reasons[at:back] = 0
            elif back - at <= _BRIDGED and not final:
                return at
        value = values[at]
        if reasons[at]:
            state["off"] += 1
            if state["off"] > BLINK:
                state["last"] = math.nan
                if reasons[at] == _PROBE_OFF:
                    state["on_for"] = 0
            continue
        jump = abs(value - state["last"])
        if jump > _JUMP + state["off"] * _FASTEST:
            back = at + 1
            while (
                back < len(values)
                and back - at <= _GLITCH
                and not abs(values[back] - state["last"]) < jump / 3
            ):
                back += 1
            if back == len(values) and back - at <= _GLITCH and not final:
                return at
            if back < len(values) and back - at <= _GLITCH:
                values[at] = math.nan
                reasons[at] = _MOVEMENT
                continue
        if _is_settling(value, state):
            values[at] = math.nan
            reasons[at] = _WARMING_UP
        state["off"] = 0
        state["last"] = value
    return len(values)


class Saturation:
    """SpO2 in percent on the tick grid, from percent or fractions. 0 or out of range means a probe off.

    A probe that is put back reads low until it has settled, and a jump that is over within 5 s is a glitch.
    Neither gives a value. A reading holds through a hole or a code of up to 4 s. Readings wait only until
    such a jump or hole is decided.

    >>> Saturation(1.0).update([97, 0, 97, 70, 97]).values[::2]
    array([97., 97., 97., nan, 97.])
    """

    def __init__(self, rate_hz: float) -> None:
        self._per_tick = rate_hz * TICK_S
        self.reset()

    def reset(self) -> None:
        self._samples = 0
        self._next = 0
        self._scale: float | None = None
        self._waiting = Series.of(0, np.empty(0))
        self._state = record(
            last=math.nan, off=0, on_for=_LONGEST_SETTLING, level_for=0, read=math.nan, fine=0
        )

    def update(self, samples: ArrayLike, *, final: bool = False) -> Series:
        readings = as_samples(samples)
        first = self._next
        start = self._samples
        self._samples += len(readings)
        ticks = np.arange(first, math.ceil(self._samples / self._per_tick) + 1)
        at = (ticks * self._per_tick + 1e-9).astype(np.intp)
        values = readings[at[at < self._samples] - start]
        self._next += len(values)
        if self._scale != 1:
            values = self._in_percent(values)
        _snap(values, self._state)
        off = (values < LOWEST_SPO2) | (values > HIGHEST_SPO2)
        series = self._waiting.followed_by(Series.of(first, values).masked(off * np.uint8(Reason.PROBE_OFF)))
        count = _clean(series.values, series.reasons, final, self._state)
        self._waiting = series.since(series.first + count)
        return Series(series.first, series.values[:count], series.reasons[:count])

    def _in_percent(self, values: Floats) -> Floats:
        """Readings are fractions from the first below 1, which may be a code, until any is in percent."""
        percent = is_percent(values)
        fraction = is_fraction(values)
        end = int(percent.argmax()) if percent.any() else len(values)
        if self._scale:
            first = 0
        elif fraction.any():
            first = int(fraction.argmax())
        else:
            first = end
        if end < len(values):
            self._scale = 1.0
        elif first < end:
            self._scale = 100.0
        values[first:end] *= 100
        return values
