"""Places a device's samples by counting them, and uses the stamps to keep the count honest.

Samples pass straight through. Only at the start and after a suspect step in the raw stamps are they held,
until a second of stamps shows whether it was a gap, a jump or a late packet. After each block of samples the
count is compared with the stamps, and the next block repeats or skips single samples to make up the
difference. Every decision falls at a certain sample, so it does not matter how samples come in packets.
"""

import statistics
from collections import deque
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream.clocks.clock import FEW_SAMPLES, PlacedSamples, StreamClock
from breathwatch.stream.clocks.rates import implied_starts, plausible_rate, rough_rate
from breathwatch.stream.clocks.timebase import ARRIVAL_TOLERANCE_S, OVERLAP_TOLERANCE_S, Timebase, is_jump
from breathwatch.stream.description import StreamDescription
from breathwatch.stream.packets import ClockOffset

SHORTEST_GAP_S = 0.1
"""Less is within the jitter of wireless devices, and is made up by slips."""
LOOK_AHEAD_S = 1.0
MEASURE_S = 2.0
"""Stamps held at the start to check the declared rate."""
MOST_HELD = 32_768
"""Ends the wait when stamps do not advance."""
LONGEST_BUNCH_S = 2.0
TIMELY_S = 0.05
"""Stamps within this of the least delayed one tell the time; the others were held up."""
BLOCK_S = 5.0
SLIP_AFTER_S = 0.015
"""Two streams that are off by this in opposite directions, plus a block's drift, stay within 50 ms."""
ROUGH_RATE_TOLERANCE = 0.1
"""Two seconds of jittered stamps prove no smaller error in the declared rate."""
RATE_TOLERANCE = 0.003
"""Crystals are off by a tenth of this; more is a wrong rate, and would need too many slips."""
RATE_BLOCKS = 6
"""All but one of this many blocks must agree before the rate is changed."""


class DeviceClock(StreamClock):
    """`known_rate_hz` and `reached_s` come from the stream's earlier connection, if there was one."""

    def __init__(
        self, description: StreamDescription, timebase: Timebase, known_rate_hz: float, reached_s: float
    ) -> None:
        super().__init__(description, timebase)
        self.rate_hz = known_rate_hz or self.rate_hz
        self._rate_checked = bool(known_rate_hz)
        self._reached_s = reached_s
        self._offset = 0.0
        self._correction_s: float | None = None
        self._now_s: float | None = None
        self._arrived_s: float | None = None
        self._in_doubt = True
        self._held: tuple[NDArray[np.float64], NDArray[Any]] | None = None
        self._next = 0
        self._last_stamp = 0.0
        self._bunch_s = 0.0
        self._block = np.empty(0)
        self._filled = 0
        self._repeats: NDArray[np.intp] | None = None
        self._previous_start: float | None = None
        self._block_durations_s: deque[float] = deque(maxlen=RATE_BLOCKS)
        self._counted = 0
        self._counted_s = 0.0

    def compare(self, offset: ClockOffset) -> list[PlacedSamples]:
        self._in_doubt |= abs(offset.offset - self._offset) > OVERLAP_TOLERANCE_S
        self._offset = offset.offset
        self._now_s = self._timebase.night_time(offset.collected_at + offset.offset)
        return []

    def flush(self) -> list[PlacedSamples]:
        held = self._held
        if held is None or not (self.rate_hz or rough_rate(held[0])):
            return []
        self._held = None
        return self._place(*held, resumed=True, final=True)

    def place(self, stamps: NDArray[np.float64], values: NDArray[Any]) -> list[PlacedSamples]:
        held = self._held
        self._held = None
        if held:
            stamps = np.concatenate((held[0], stamps))
            values = np.concatenate((held[1], values))
        return self._place(stamps, values, resumed=bool(held), final=False)

    def _place(
        self, stamps: NDArray[np.float64], values: NDArray[Any], *, resumed: bool, final: bool
    ) -> list[PlacedSamples]:
        placed = []
        while len(stamps):
            if self._in_doubt:
                if not resumed:
                    self._arrived_s = self._now_s
                window = self._window(stamps, final=final)
                resumed = False
                if window is None:
                    self._held = stamps, values
                    break
                if not self._check_rate(window):
                    stamps = stamps[len(window) :]
                    values = values[len(window) :]
                    continue
                self._anchor(window)
            count = self._count_trusted(stamps[: len(self._block) - self._filled])
            if count:
                placed.append(self._take(stamps[:count], values[:count]))
            if count == len(stamps):
                break
            stamps = stamps[count:]
            values = values[count:]
        return placed

    def _window(self, stamps: NDArray[np.float64], *, final: bool) -> NDArray[np.float64] | None:
        """The stamps that settle a doubt, or None until they have all come."""
        if self._rate_checked:
            window_s = LOOK_AHEAD_S
            fewest = 2
        else:
            window_s = MEASURE_S
            fewest = 4
        for most in (2048, MOST_HELD):
            head = stamps[:most]
            enough = head[1:] >= head[0] + window_s
            enough[: fewest - 2] = False
            back = head[1:] - head[:-1] < -OVERLAP_TOLERANCE_S
            stops = (enough | back).nonzero()[0]
            if len(stops):
                step = stops[0]
                if back[step]:
                    return head[: step + 1]
                return head[: step + 2]
        if final or len(head) == MOST_HELD:
            return head
        return None

    def _check_rate(self, stamps: NDArray[np.float64]) -> bool:
        """Whether there is a rate to go by."""
        if not self._rate_checked:
            measured_hz = rough_rate(stamps)
            self.measured_rate_hz = measured_hz
            if measured_hz and abs(self.rate_hz / measured_hz - 1) > ROUGH_RATE_TOLERANCE:
                self.rate_hz = measured_hz
            self._rate_checked = bool(self.rate_hz)
        return self._rate_checked

    def _anchor(self, stamps: NDArray[np.float64]) -> None:
        """Decide where the first of these samples belongs."""
        starts = implied_starts(stamps, self.rate_hz)
        start = float(starts[starts <= starts.min() + TIMELY_S].mean())
        start_s = self._night_time(start)
        expected_s = self._next / self.rate_hz
        if self._correction_s is None:
            self._correction_s = self._timebase.correction(start_s, self._arrived_s, self._reached_s)
            self._note_correction(start_s + self._correction_s, self._correction_s)
            self._restart(start_s + self._correction_s)
        elif abs(start_s - expected_s) > 2 / self.rate_hz and is_jump(start_s, expected_s, self._arrived_s):
            resume_s = expected_s
            if self._arrived_s is not None and self._arrived_s > expected_s + ARRIVAL_TOLERANCE_S:
                resume_s = self._arrived_s  # There was a gap as well.
            self._note_jump(resume_s, start_s - resume_s)
            self._correction_s += resume_s - start_s
            self._timebase.remember(self._correction_s, resume_s, self.rate_hz)
            self._restart(resume_s)
        elif start_s - expected_s > self._shortest_gap_s:
            self._restart(start_s)
        else:
            self._bunch_s = min(max(self._bunch_s, float(stamps[0]) - self._last_stamp), LONGEST_BUNCH_S)
        self._last_stamp = float(stamps[0])
        self._in_doubt = False

    @property
    def _shortest_gap_s(self) -> float:
        return max(SHORTEST_GAP_S, 0.75 / self.rate_hz)

    def _night_time(self, stamp: float) -> float:
        return self._timebase.night_time(stamp + self._offset) + (self._correction_s or 0.0)

    def _restart(self, start_s: float) -> None:
        self._next = round(start_s * self.rate_hz)
        self._block = np.empty(max(4, round(BLOCK_S * self.rate_hz)))
        self._filled = 0
        self._repeats = None
        self._previous_start = None

    def _count_trusted(self, stamps: NDArray[np.float64]) -> int:
        """How many samples come before the first suspect step."""
        longest_s = max(1 / self.rate_hz, self._bunch_s) + self._shortest_gap_s
        if len(stamps) <= FEW_SAMPLES:
            pairs = pairwise([self._last_stamp, *stamps.tolist()])
            if all(-OVERLAP_TOLERANCE_S <= stamp - before <= longest_s for before, stamp in pairs):
                return len(stamps)
        count = 0
        if -OVERLAP_TOLERANCE_S <= stamps[0] - self._last_stamp <= longest_s:
            steps = stamps[1:] - stamps[:-1]
            suspect = ((steps > longest_s) | (steps < -OVERLAP_TOLERANCE_S)).nonzero()[0]
            count = int(suspect[0]) + 1 if len(suspect) else len(stamps)
        self._in_doubt = count < len(stamps)
        return count

    def _take(self, stamps: NDArray[np.float64], values: NDArray[Any]) -> PlacedSamples:
        start = self._filled
        end = self._filled + len(stamps)
        self._block[start:end] = stamps
        self._filled = end
        self._last_stamp = float(stamps[-1])
        if self._repeats is not None:
            values = np.repeat(values, self._repeats[start:end], axis=0)
            self.slips += abs(len(values) - len(stamps))
        placed = PlacedSamples(self.rate_hz, self._next, values)
        self._next += len(values)
        if end == len(self._block):
            self._end_block()
        return placed

    def _end_block(self) -> None:
        size = len(self._block)
        starts = implied_starts(self._block, self.rate_hz)
        starts.partition(len(starts) // 2)
        start = float(starts[len(starts) // 2])
        self._filled = 0
        self._repeats = None
        rate_hz = self._remeasure(start)
        if rate_hz:
            # The median stamp is that of the block's middle, whatever the rate.
            end_s = self._night_time(start) + size / 2 * (1 / self.rate_hz + 1 / rate_hz)
            self.rate_hz = rate_hz
            self._restart(end_s)
            return
        behind = (self._night_time(start) + size / self.rate_hz) * self.rate_hz - self._next
        if abs(behind) > max(SHORTEST_GAP_S * self.rate_hz, 2.0):
            self._next += round(behind)
        elif abs(behind) > max(SLIP_AFTER_S * self.rate_hz, 0.7):
            count = abs(round(behind))
            slipped = np.arange(count) * size // count
            self._repeats = np.ones(size, np.intp)
            self._repeats[slipped] = 2 if behind > 0 else 0

    def _remeasure(self, block_start: float) -> float | None:
        """Update the measured rate, and return it if the one in use has proved wrong."""
        previous = self._previous_start
        self._previous_start = block_start
        if previous is None or block_start <= previous:
            return None
        size = len(self._block)
        duration_s = block_start - previous
        self._block_durations_s.append(duration_s)
        self._counted += size
        self._counted_s += duration_s
        self.measured_rate_hz = self._counted / self._counted_s
        if len(self._block_durations_s) < RATE_BLOCKS:
            return None
        durations_s = sorted(self._block_durations_s)
        nominal_s = size / self.rate_hz
        shortest_s = nominal_s * (1 - RATE_TOLERANCE)
        longest_s = nominal_s * (1 + RATE_TOLERANCE)
        if durations_s[1] < longest_s and durations_s[-2] > shortest_s:
            return None
        self._block_durations_s.clear()
        self._counted = 0
        self._counted_s = 0.0
        self.measured_rate_hz = size / statistics.fmean(durations_s[1:-1])
        return plausible_rate(self.measured_rate_hz)
