"""Clocks give each sample of one connection its place on a regular grid. This one trusts the stamps."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream.clocks.timebase import StreamNotice, Timebase
from breathwatch.stream.description import ReplayStamps, StreamDescription
from breathwatch.stream.packets import ClockOffset

LONGEST_REPLAYED_GAP_S = 86_400.0
"""No recording of a night is paused for a day."""
FEW_SAMPLES = 32
"""Up to this many, as in a live packet, plain Python checks stamps faster than numpy does."""


class PlacedSamples(NamedTuple):
    """Consecutive samples, the first of which lies `start / rate_hz` seconds into the night."""

    rate_hz: float
    start: int
    values: NDArray[Any]


class StreamClock:
    """What all clocks offer."""

    def __init__(self, description: StreamDescription, timebase: Timebase) -> None:
        self.rate_hz = description.nominal_rate_hz
        self.measured_rate_hz: float | None = None
        self.slips = 0
        self.held = 0
        self._name = description.name
        self._timebase = timebase

    def place(self, stamps: NDArray[np.float64], values: NDArray[Any]) -> list[PlacedSamples]:
        raise NotImplementedError

    def compare(self, offset: ClockOffset) -> list[PlacedSamples]:
        """Take note of a comparison of clocks, and place what the passing of time settles."""
        return []

    def flush(self) -> list[PlacedSamples]:
        """Place what was held back, since no more is coming for now."""
        return []

    def _note_correction(self, time_s: float, correction_s: float) -> None:
        if correction_s:
            text = f"The stamps of {self._name} are off by {-correction_s:+.1f} s and were rebased."
            self._timebase.notices.append(StreamNotice(time_s, text, rebased=True))

    def _note_jump(self, time_s: float, jump_s: float) -> None:
        text = f"The stamps of {self._name} jumped by {jump_s:+.1f} s; its times were rebased."
        self._timebase.notices.append(StreamNotice(time_s, text, rebased=True))


class ReplayClock(StreamClock):
    """For stamps that are exact: every missing sample is a gap, and none is held back or slipped."""

    def __init__(
        self, description: StreamDescription, timebase: Timebase, replay_stamps: ReplayStamps
    ) -> None:
        super().__init__(description, timebase)
        self.measured_rate_hz = self.rate_hz
        self._zero_stamp = replay_stamps.zero_stamp
        self._shift = round(timebase.replay_shift(replay_stamps) * self.rate_hz)
        self._next: int | None = None

    def place(self, stamps: NDArray[np.float64], values: NDArray[Any]) -> list[PlacedSamples]:
        if len(stamps) <= FEW_SAMPLES:
            few = [round((stamp - self._zero_stamp) * self.rate_hz) for stamp in stamps.tolist()]
            if few == list(range(few[0], few[0] + len(few))):
                return [self._place_consecutive(few[0], values)]
        indices = np.rint((stamps - self._zero_stamp) * self.rate_hz)
        breaks = (indices[1:] - indices[:-1] != 1).nonzero()[0]
        edges = [0, *(breaks + 1).tolist(), len(stamps)]
        return [
            self._place_consecutive(int(indices[start]), values[start:end]) for start, end in pairwise(edges)
        ]

    def _place_consecutive(self, stamped: int, values: NDArray[Any]) -> PlacedSamples:
        start = stamped + self._shift
        if self._next is not None and not 0 <= start - self._next <= LONGEST_REPLAYED_GAP_S * self.rate_hz:
            self._note_jump(self._next / self.rate_hz, (start - self._next) / self.rate_hz)
            self._shift = self._next - stamped
            start = self._next
        self._next = start + len(values)
        return PlacedSamples(self.rate_hz, start, values)
