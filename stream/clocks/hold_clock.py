"""Places a slow sender's samples by their stamps: each place on a fixed grid gets the newest value before it.

Between samples the clock offsets tell that time passes. Only the stream's own packets move it on, and one
sample at a time, so a recording gives the same values however its samples are packed.
"""

import math
import statistics
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream.clocks.clock import PlacedSamples, StreamClock
from breathwatch.stream.clocks.hold_limit import LONGEST_BEAT_S, HoldLimit
from breathwatch.stream.clocks.timebase import ARRIVAL_TOLERANCE_S, Timebase, is_jump
from breathwatch.stream.description import StreamDescription
from breathwatch.stream.packets import ClockOffset

SLOWEST_GRID_HZ = 1.0
"""Often enough that a held value is never called stale."""
JITTER_S = 0.05
"""A sample this little after a place on the grid still takes it, and the place waits as long."""
WATCHED_S = 1.5
"""Offsets further apart are another recorder's or a stalled reader's: older samples may yet follow them."""
_DELAYS = 16  # Covers a packet of several samples.


def grid_rate_hz(description: StreamDescription) -> float:
    return max(description.nominal_rate_hz, SLOWEST_GRID_HZ)


class HoldClock(StreamClock):
    """`hold_limit` and `reached_s` go on from the stream's earlier connection, if there was one."""

    def __init__(
        self, description: StreamDescription, timebase: Timebase, hold_limit: HoldLimit, reached_s: float
    ) -> None:
        super().__init__(description, timebase)
        self.rate_hz = grid_rate_hz(description)
        self.reached_s = reached_s
        self._hold_limit = hold_limit
        self._declared_hz = description.nominal_rate_hz
        self._offset = 0.0
        self._correction_s = 0.0
        self._now_s: float | None = None
        self._watched = False
        self._delays_s: deque[float] = deque([0.0], maxlen=_DELAYS)
        self._row: NDArray[Any] | None = None
        self._row_s = 0.0
        self._next = 0

    def compare(self, offset: ClockOffset) -> list[PlacedSamples]:
        before_s = self._now_s
        now_s = self._timebase.night_time(offset.collected_at + offset.offset)
        self._offset = offset.offset
        self._now_s = now_s
        if before_s is None:
            return []
        self._watched = now_s - before_s <= WATCHED_S
        settled_s = now_s if self._watched else before_s
        return self._hold(settled_s - self._delay_s - JITTER_S)

    def place(self, stamps: NDArray[np.float64], values: NDArray[Any]) -> list[PlacedSamples]:
        placed = []
        self.held -= len(stamps)
        for at, stamp in enumerate(stamps.tolist()):
            time_s = self._time_s(stamp)
            row = values[at : at + 1].copy()
            placed += self._hold(time_s - JITTER_S)
            first = math.ceil((time_s - JITTER_S) * self.rate_hz)
            if self._row is None:
                self._next = first
                self._delays_s.clear()
            else:
                self._next = max(self._next, first)
                changed = row.tobytes() != self._row.tobytes()
                self._hold_limit.add(max(0.0, time_s - self._row_s), self._declared_hz, changed=changed)
            self._row = row
            self._row_s = time_s
            self._delays_s.append(self._arrival_delay_s(time_s))
            placed += self._hold(time_s + JITTER_S)
        usual_s = self._hold_limit.interval_s
        self.measured_rate_hz = 1 / usual_s if usual_s else None
        return placed

    def flush(self) -> list[PlacedSamples]:
        """Give the newest sample its place, if it still waits for one."""
        return self._hold(self._row_s - JITTER_S + 1 / self.rate_hz)

    def _arrival_delay_s(self, time_s: float) -> float:
        """How late a sample that has just come is; zero if the offsets cannot tell."""
        if self._watched and self._now_s is not None:
            delay_s = self._now_s - time_s
            if abs(delay_s) <= ARRIVAL_TOLERANCE_S:
                return delay_s
        return 0.0

    @property
    def _delay_s(self) -> float:
        """How long after its stamp a sample arrives. Holding stays that far behind, to leave it its place."""
        usual_s = self._hold_limit.interval_s
        if usual_s is not None and usual_s <= LONGEST_BEAT_S:
            return max(0.0, *self._delays_s)
        delay_s = statistics.median_low(list(self._delays_s)[-3:])
        # An offset is a little older than the arrival that it tells of; only more shows stamps running ahead.
        if -WATCHED_S < delay_s < 0:
            return 0.0
        return delay_s

    def _time_s(self, stamp: float) -> float:
        time_s = self._timebase.night_time(stamp + self._offset) + self._correction_s
        if self._row is None:
            self._correction_s = self._timebase.correction(time_s, self._now_s, self.reached_s)
            self._note_correction(time_s + self._correction_s, self._correction_s)
            return time_s + self._correction_s
        if not is_jump(time_s, self._row_s, self._now_s):
            return time_s
        resume_s = self._row_s + min(self._hold_limit.interval_s or 0.0, LONGEST_BEAT_S)
        if self._now_s is not None:
            resume_s = max(resume_s, self._now_s - max(0.0, self._delay_s))
        self._note_jump(resume_s, time_s - resume_s)
        self._correction_s += resume_s - time_s
        self._timebase.remember(self._correction_s, resume_s, self.rate_hz)
        return resume_s

    def _hold(self, until_s: float) -> list[PlacedSamples]:
        """The newest value at each place before this time, as far as it may be held."""
        start = self._next
        end = math.ceil(min(until_s, self._row_s + self._hold_limit.hold_s) * self.rate_hz)
        if self._row is None or end <= start:
            return []
        self.held += end - start
        self._next = end
        self.reached_s = max(0.0, end / self.rate_hz)
        return [PlacedSamples(self.rate_hz, start, self._row.repeat(end - start, axis=0))]
