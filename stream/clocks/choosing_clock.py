"""For a stream that declares no rate or a low one: its samples show whether to hold or to count them."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream.clocks.clock import PlacedSamples, StreamClock
from breathwatch.stream.clocks.device_clock import DeviceClock
from breathwatch.stream.clocks.hold_clock import HoldClock, grid_rate_hz
from breathwatch.stream.clocks.hold_limit import HoldLimit
from breathwatch.stream.clocks.timebase import Timebase
from breathwatch.stream.description import SLOW_RATE_HZ, StreamDescription
from breathwatch.stream.packets import ClockOffset

FIRST_SAMPLES = 8
"""A fast stream sends these within the 2 s for which its rate is measured anyway."""
LONGEST_WAIT_S = 3.0
"""A fast stream whose packets cover 2 s has sent its second by then."""
PROVING_SAMPLES = 40
"""So many at a fast rate are no flurry of changes: the stream is a fast one that started haltingly."""


class ChoosingClock(StreamClock):
    """Keeps the first packets, then hands them and all later ones to the clock that suits them.

    `was_held` spares the wait when the stream's earlier connection has settled the matter.
    """

    def __init__(
        self,
        description: StreamDescription,
        timebase: Timebase,
        hold_limit: HoldLimit,
        reached_s: float,
        *,
        was_held: bool,
    ) -> None:
        super().__init__(description, timebase)
        if self.rate_hz or was_held:
            self.rate_hz = grid_rate_hz(description)
        self._description = description
        self._holder = HoldClock(description, timebase, hold_limit, reached_s)
        self._chosen: StreamClock | None = self._holder if was_held else None
        self._kept: list[ClockOffset | tuple[NDArray[np.float64], NDArray[Any]]] = []
        self._stamps: deque[float] = deque(maxlen=PROVING_SAMPLES)
        self._offset: ClockOffset | None = None
        self._waiting_since_s: float | None = None

    def compare(self, offset: ClockOffset) -> list[PlacedSamples]:
        self._offset = offset
        if self._chosen:
            return self._chosen.compare(offset)
        now_s = self._timebase.night_time(offset.collected_at + offset.offset)
        if not self._stamps:
            self._kept = [*self._kept[-1:], offset]
            return []
        self._kept.append(offset)
        if self._waiting_since_s is None:
            self._waiting_since_s = now_s
        if now_s - self._waiting_since_s >= LONGEST_WAIT_S:
            return self._choose(self._holder)
        return []

    def place(self, stamps: NDArray[np.float64], values: NDArray[Any]) -> list[PlacedSamples]:
        placed: list[PlacedSamples] = []
        for at in range(len(stamps)):
            if self._chosen and self._chosen is not self._holder:
                placed += self._chosen.place(stamps[at:], values[at:])
                break
            placed += self._place_one(stamps[at : at + 1], values[at : at + 1])
        return self._follow(placed)

    def flush(self) -> list[PlacedSamples]:
        placed: list[PlacedSamples] = []
        if self._stamps and not self._chosen:
            placed += self._choose(self._holder)
        if self._chosen:
            placed += self._chosen.flush()
        return self._follow(placed)

    def _place_one(self, stamp: NDArray[np.float64], row: NDArray[Any]) -> list[PlacedSamples]:
        self._stamps.append(float(stamp[0]))
        count = len(self._stamps)
        elapsed_s = abs(self._stamps[-1] - self._stamps[0])
        if not self._chosen:
            self._kept.append((stamp, row))
            if elapsed_s >= (FIRST_SAMPLES - 1) / SLOW_RATE_HZ:
                return self._choose(self._holder)
            if count == FIRST_SAMPLES:
                return self._choose(self._counter())
            return []
        if count == PROVING_SAMPLES and elapsed_s < (count - 1) / SLOW_RATE_HZ:
            self._kept = [(stamp, row)]
            if self._offset:
                self._kept.insert(0, self._offset)
            return self._choose(self._counter())
        return self._holder.place(stamp, row)

    def _counter(self) -> StreamClock:
        return DeviceClock(
            self._description, self._timebase, known_rate_hz=0.0, reached_s=self._holder.reached_s
        )

    def _choose(self, clock: StreamClock) -> list[PlacedSamples]:
        self._chosen = clock
        kept = self._kept
        self._kept = []
        placed: list[PlacedSamples] = []
        for packet in kept:
            if isinstance(packet, ClockOffset):
                placed += clock.compare(packet)
            else:
                placed += clock.place(*packet)
        return self._follow(placed)

    def _follow(self, placed: list[PlacedSamples]) -> list[PlacedSamples]:
        clock = self._chosen
        if clock:
            self.rate_hz = clock.rate_hz or self.rate_hz
            self.measured_rate_hz = clock.measured_rate_hz
            self.slips = clock.slips
            self.held = self._holder.held
        return placed
