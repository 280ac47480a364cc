"""Oxygen saturation and its dips."""

import math
from collections import deque
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.jit import Record, kernel, record
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series
from breathwatch.estimators.windows import as_samples, as_series

_LOWEST, _HIGHEST = 40.0, 100.5  # Oximeters send 0, 127 or 255 when the probe is off.
_DROP = 3.0
_ROUNDING = 0.05  # Whole percentages come out of a 16-bit file slightly off.
_RESATURATION = 2.0  # A rise by this much ends the fall.
_BASELINE_TICKS = round(120 / TICK_S)
_RECOVERY_S = 45.0  # Longest time from the nadir that still belongs to a dip.
_BLINK = round(8 / TICK_S)  # A code for no longer is a blink: the probe stayed on, and a dip goes on.
_JUMP, _FASTEST = 3.5, 1.0  # Blood changes by less between two readings, and by less in each further tick.
_GLITCH = round(5 / TICK_S)
_SHORTEST_SETTLING, _SETTLED, _LONGEST_SETTLING = (round(s / TICK_S) for s in (10, 4, 30))
_PROBE_OFF, _MOVEMENT, _WARMING_UP = int(Reason.PROBE_OFF), int(Reason.MOVEMENT), int(Reason.WARMING_UP)
_MEDIAN = 5  # Ticks; a reading that lasts a second is a glitch.


@kernel
def _clean(values: Floats, reasons: Codes, final: bool, state: Record) -> int:
    """Void the readings of a settling probe and of glitches. Gives how many ticks could be judged."""
    for at in range(len(values)):
        value = values[at]
        if reasons[at]:
            state["off"] += 1
            state["on_for"] = 0 if reasons[at] == _PROBE_OFF and state["off"] > _BLINK else state["on_for"]
            state["last"] = math.nan if state["off"] > _BLINK else state["last"]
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
                values[at], reasons[at] = math.nan, _MOVEMENT
                continue
        if state["on_for"] < _LONGEST_SETTLING:
            state["on_for"] += 1
            state["level_for"] = 0 if not value <= state["last"] + _ROUNDING else state["level_for"] + 1
            if state["on_for"] >= _SHORTEST_SETTLING and state["level_for"] >= _SETTLED:
                state["on_for"] = _LONGEST_SETTLING
            else:
                values[at], reasons[at] = math.nan, _WARMING_UP
        state["off"], state["last"] = 0, value
    return len(values)


class Saturation:
    """SpO2 in percent on the tick grid, from percent or fractions. 0 or out of range means a probe off.

    A probe that is put back reads low until it has settled, and a jump that is over within 5 s is a glitch.
    Neither gives a value. Readings wait only after such a jump.

    >>> Saturation(1.0).update([97, 0, 97, 70, 97]).values[::2]
    array([97., nan, 97., nan, 97.])
    """

    def __init__(self, rate_hz: float) -> None:
        self._per_tick = rate_hz * TICK_S
        self.reset()

    def reset(self) -> None:
        self._samples = self._next = 0
        self._scale: float | None = None
        self._waiting = Series.of(0, np.empty(0))
        self._state = record(last=math.nan, off=0, on_for=_LONGEST_SETTLING, level_for=0)

    def update(self, samples: ArrayLike, *, final: bool = False) -> Series:
        readings, first, start = as_samples(samples), self._next, self._samples
        self._samples += len(readings)
        at = (np.arange(first, math.ceil(self._samples / self._per_tick) + 1) * self._per_tick + 1e-9).astype(
            np.intp
        )
        values = readings[at[at < self._samples] - start]
        self._next += len(values)
        values = values if self._scale == 1 else self._in_percent(values)
        off = (values < _LOWEST) | (values > _HIGHEST)
        series = self._waiting.followed_by(Series.of(first, values).masked(off * np.uint8(Reason.PROBE_OFF)))
        count = _clean(series.values, series.reasons, final, self._state)
        self._waiting = series.since(series.first + count)
        return Series(series.first, series.values[:count], series.reasons[:count])

    def _in_percent(self, values: Floats) -> Floats:
        """Readings are fractions from the first below 1, which may be a code, until any is in percent."""
        percent, fraction = (values >= _LOWEST) & (values <= _HIGHEST), (values >= 0.5) & (values < 0.995)
        end = int(percent.argmax()) if percent.any() else len(values)
        first = 0 if self._scale else int(fraction.argmax()) if fraction.any() else end
        self._scale = 1.0 if end < len(values) else 100.0 if first < end else self._scale
        values[first:end] *= 100
        return values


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
        self._recent: deque[float] = deque(maxlen=_MEDIAN)
        self._levels: list[float] = []  # From the last tick at the highest level.
        self._lowest = self._rebound = math.inf
        self._nadir = [0, 0]  # First and last position of the lowest level.
        self._missing = 0
        self._tick = -1 - _MEDIAN // 2

    @property
    def settled_s(self) -> float:
        """Every dip whose nadir lies before this time has been given out."""
        return self._time_s(self._nadir[0]) if self._lowest < math.inf else self._tick * TICK_S

    def update(self, saturation: Series | ArrayLike) -> list[Event]:
        events = []
        for value, run in groupby(as_series(saturation).values.tolist()):
            count = len(list(run))
            for done in range(count):
                if done >= _MEDIAN and self._passes_over(value, count - done):
                    break
                if event := self._step(value):
                    events.append(event)
        return events

    def _passes_over(self, value: float, ticks: int) -> bool:
        """Take a reading that stays as it was for so many more ticks at once, if nothing can come of them."""
        levels = self._levels
        if self._lowest < math.inf or not levels or value <= levels[0] - _DROP + _ROUNDING:
            return False
        if value >= levels[0] - _ROUNDING:
            self._levels = [value]
        elif len(levels) + ticks <= _BASELINE_TICKS:
            levels += [value] * ticks
        else:
            return False
        self._tick += ticks
        return True

    def skip(self, ticks: int) -> list[Event]:
        """As `update` with so many missing readings."""
        events = self.update(np.full(fed := min(ticks, _BLINK + 1), np.nan))
        self._tick += ticks - fed
        return events

    def finish(self) -> list[Event]:
        return [self._close()] if self._lowest < math.inf else []

    def _step(self, reading: float) -> Event | None:
        self._missing = self._missing + 1 if reading != reading else 0
        if 0 < self._missing <= _BLINK and self._recent:
            reading = self._recent[-1]
        elif self._missing:
            event = self._close() if self._rebound < math.inf else None
            self._recent.clear()
            self._tick, self._levels, self._lowest = self._tick + 1, [], math.inf
            return event
        self._tick += 1
        self._recent.append(reading)
        value, levels = sorted(self._recent)[len(self._recent) // 2], self._levels
        if self._lowest < math.inf:
            levels.append(value)
            return self._follow(value)
        if not levels or value >= levels[0] - _ROUNDING:
            self._levels = [value]
            return None
        levels.append(value)
        if value <= levels[0] - _DROP + _ROUNDING:
            self._lowest, self._nadir = value, [len(levels) - 1] * 2
        elif len(levels) > _BASELINE_TICKS:
            del levels[: len(levels) - 1 - levels[:0:-1].index(max(levels[1:]))]
        return None

    def _follow(self, value: float) -> Event | None:
        at = len(self._levels) - 1
        if self._rebound < math.inf:
            if value < self._rebound - 1 - _ROUNDING:  # The next dip has begun.
                return self._close()
            self._rebound = max(self._rebound, value)
        elif value >= self._lowest + _RESATURATION - _ROUNDING:
            self._rebound = value
        elif value < self._lowest - _ROUNDING:
            self._lowest, self._nadir = value, [at, at]
        elif value <= self._lowest + _ROUNDING and (at - self._nadir[0]) * TICK_S < _RECOVERY_S:
            self._nadir[1] = at
        recovered = value >= self._levels[0] - 0.5
        return self._close() if recovered or (at - self._nadir[1]) * TICK_S > _RECOVERY_S else None

    def _time_s(self, position: float) -> float:
        return max(0.0, (self._tick - (len(self._levels) - 1 - position)) * TICK_S)

    def _close(self) -> Event:
        levels, after = self._levels, self._levels[self._nadir[1] :]
        end = self._nadir[1] + after.index(max(after))
        figures = {
            "desaturation": round(levels[0] - self._lowest, 1),
            "nadir_after_s": self._time_s(sum(self._nadir) / 2) - self._time_s(0),
            "area_percent_min": sum(levels[0] - level for level in levels[: end + 1]) * TICK_S / 60,
        }
        onset_s = self._time_s(0)
        event = Event(onset_s, self._time_s(end) - onset_s, EventKind.DESATURATION, "", figures)
        self._levels = levels[len(levels) - 1 - after[::-1].index(max(after)) :]
        self._lowest = self._rebound = math.inf
        return event
