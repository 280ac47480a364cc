"""Sliding windows over a stream, and putting what is computed from them on the tick grid."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series
from breathwatch.stream.ring import RingBuffer


def as_samples(samples: ArrayLike) -> Floats:
    """One channel as the kernels take it: contiguous, writable float64, so each compiles only once."""
    array = np.ascontiguousarray(samples, np.float64)
    if array.ndim != 1:
        raise ValueError(f"samples must be one channel, not an array of shape {array.shape}")
    if array.flags.writeable:
        return array
    return array.copy()


def as_series(values: Series | ArrayLike) -> Series:
    """A series as it is; plain numbers as a series in which NaN and infinity are missing."""
    if isinstance(values, Series):
        return values
    samples = as_samples(values)
    return Series.of(0, np.where(np.isfinite(samples), samples, np.nan))


def extend(measures: dict[Any, Series], name: str | int, series: Series) -> None:
    """Add a series under a name, behind any that is already there."""
    if name in measures:
        series = measures[name].followed_by(series)
    measures[name] = series


def whole(count: float, message: str) -> int:
    """A count that must be a positive whole number."""
    if not (math.isfinite(count) and count >= 1 and abs(count - round(count)) < 1e-9):
        raise ValueError(message)
    return round(count)


def whole_count(count: float, name: str) -> int:
    return whole(count, f"{name} must be a positive whole number, not {count}")


def whole_ticks(duration_s: float, name: str) -> int:
    return whole(duration_s / TICK_S, f"{name} must be a positive multiple of {TICK_S} s, not {duration_s}")


def centred_ticks(window_s: float) -> int:
    """The length in ticks of a window whose centre must lie on a tick."""
    return 2 * whole(window_s / (2 * TICK_S), f"window_s must be a whole number of seconds, not {window_s}")


def samples_per_tick(rate_hz: float) -> int:
    return whole(rate_hz * TICK_S, f"rate_hz must be an even number, not {rate_hz}; resample first")


class Windows:
    """Window `j` holds `length` samples from sample `j * hop` on."""

    def __init__(self, length: int, hop: int) -> None:
        self.length = length
        self.hop = hop
        self._buffer = RingBuffer(4 * length)
        self.count = 0
        """How many windows have been completed."""

    def update(self, samples: Floats) -> tuple[int, Floats]:
        """How many windows are newly complete, and the stretch they cover (valid until the next update)."""
        buffer = self._buffer
        start = self.count * self.hop
        buffer.release(start)
        new = max(0, (buffer.end + len(samples) - start - self.length) // self.hop + 1)
        if not new:
            buffer.append(samples)
            return 0, samples[:0]
        covered = (new - 1) * self.hop + self.length
        self.count += new
        if buffer.end == start:  # Nothing is left over, so a whole recording need not be copied.
            used = min(new * self.hop, len(samples))
            self._buffer = RingBuffer(4 * self.length, start=start + used)
            self._buffer.append(samples[used:])
            return new, samples[:covered]
        buffer.append(samples)
        return new, buffer.view(start, start + covered)


class TickWindows:
    """Windows that advance by one tick, and the series of their values at the windows' centres."""

    def __init__(self, rate_hz: float, window_s: float) -> None:
        self.hop = samples_per_tick(rate_hz)
        self.hops = centred_ticks(window_s)
        self._windows = Windows(self.hops * self.hop, self.hop)
        self._next = 0

    def update(self, samples: ArrayLike) -> tuple[int, Floats]:
        return self._windows.update(as_samples(samples))

    def series(self, values: Floats, stretch: Floats) -> Series:
        """The values of the windows just returned. A NaN in spite of complete samples means flat."""
        reasons = np.zeros(len(values), np.uint8)
        missing = ~np.isfinite(values)
        if missing.any():
            holes = ~np.isfinite(stretch).reshape(-1, self.hop).all(axis=1)
            has_hole = np.convolve(holes, np.ones(self.hops), "valid") > 0
            reasons[missing] = np.where(has_hole[missing], Reason.NO_DATA, Reason.FLAT)
            values[missing] = np.nan
        if len(values) and not self._next:
            values = np.concatenate([np.full(self.hops // 2, np.nan), values])
            reasons = np.concatenate([np.full(self.hops // 2, Reason.WARMING_UP, np.uint8), reasons])
        self._next += len(values)
        return Series(self._next - len(values), values, reasons)


@dataclass(frozen=True, slots=True)
class Epochs:
    """The new values of a measure that is computed less often than every tick."""

    time_s: Floats
    """Centre of each window, in seconds from the first sample."""
    values: Floats
    """The value of each window; NaN where there is none."""
    reasons: Codes
    """A `Reason` for each value: `Reason.OK` exactly where the value is a number."""

    def __len__(self) -> int:
        return len(self.values)


class SampleAndHold:
    """Turns occasional values into a series in which each stands until the next."""

    def __init__(self) -> None:
        self._next = 0
        self._changes = [(0, math.nan, int(Reason.WARMING_UP))]  # Tick, value and reason.

    def put(self, tick: int, value: float, missing: int = Reason.NO_DATA) -> None:
        """Set the value from a tick on; `missing` is the reason if it is NaN."""
        reason = int(missing) if math.isnan(value) else 0
        self._changes.append((tick, value, reason))

    def take(self, end: int) -> Series:
        """The series up to a tick, which must not lie before any that was put."""
        first = self._next
        self._next = end
        if len(self._changes) == 1:
            _, value, reason = self._changes[0]
            self._changes = [(end, value, reason)]
            count = end - first
            return Series(first, np.array([value] * count), np.array([reason] * count, np.uint8))
        ticks, values, reasons = zip(*self._changes, strict=True)
        lengths = [later - tick for tick, later in pairwise((*ticks, end))]
        self._changes = [(end, values[-1], reasons[-1])]
        return Series(first, np.array(values).repeat(lengths), np.array(reasons, np.uint8).repeat(lengths))
