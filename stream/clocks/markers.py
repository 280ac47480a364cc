"""Times the texts and event codes of a marker stream."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream.clocks.timebase import Timebase
from breathwatch.stream.description import StreamDescription
from breathwatch.stream.packets import ClockOffset
from breathwatch.stream.recording import Annotation

STAMP_TOLERANCE_S = 600.0
"""A marker may be dated back, or read late. One further from its arrival is on a wrong clock."""
LONGEST_TEXT = 1000
DURATION_LABEL = "duration_s"
"""A second channel of this name gives each marker's duration."""


class MarkerStream:
    def __init__(self, timebase: Timebase, description: StreamDescription) -> None:
        self._replay_stamps = description.replay_stamps
        self._timed = [channel.label for channel in description.channels[1:]] == [DURATION_LABEL]
        self._shift_s = 0.0
        if self._replay_stamps:
            self._shift_s = timebase.replay_shift(self._replay_stamps)
        self._timebase = timebase
        self._offset = 0.0
        self._now_s: float | None = None

    def compare(self, offset: ClockOffset) -> None:
        if not self._replay_stamps:
            self._offset = offset.offset
            self._now_s = self._timebase.night_time(offset.collected_at + offset.offset)

    def read(self, stamps: NDArray[np.float64], values: NDArray[Any]) -> list[Annotation]:
        markers = []
        for stamp, row in zip(stamps.tolist(), values.tolist(), strict=True):
            duration_s = 0.0
            if self._timed:
                duration_s = _duration_s(row.pop())
            text = " ".join(map(_as_text, row)).strip()
            if text:
                onset_s = self._time_s(stamp)
                if 0 < -onset_s < duration_s:  # It began before the night, and still ends when it does.
                    duration_s += onset_s
                markers.append(Annotation(max(0.0, onset_s), duration_s, text[:LONGEST_TEXT]))
        return markers

    def _time_s(self, stamp: float) -> float:
        if self._replay_stamps:
            return round(stamp - self._replay_stamps.zero_stamp + self._shift_s, 6)
        time_s = self._timebase.night_time(stamp + self._offset)
        if self._now_s is not None and abs(time_s - self._now_s) > STAMP_TOLERANCE_S:
            return self._now_s
        return time_s


def _as_text(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.15g}"


def _duration_s(value: str | float) -> float:
    try:
        seconds = float(value)
    except ValueError:
        return 0.0
    if 0 <= seconds < math.inf:
        return seconds
    return 0.0
