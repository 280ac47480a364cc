"""Times the texts and event codes of a marker stream."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream.packets import ClockOffset
from breathwatch.stream.recording import Annotation
from breathwatch.stream.timebase import Timebase

STAMP_TOLERANCE_S = 600.0
"""A marker may be dated back, or read late. One further from its arrival is on a wrong clock."""
LONGEST_TEXT = 1000


class MarkerStream:
    def __init__(self, timebase: Timebase) -> None:
        self._timebase = timebase
        self._offset = 0.0
        self._now_s: float | None = None

    def compare(self, offset: ClockOffset) -> None:
        self._offset = offset.offset
        self._now_s = self._timebase.night_time(offset.collected_at + offset.offset)

    def read(self, stamps: NDArray[np.float64], values: NDArray[Any]) -> list[Annotation]:
        markers = []
        for stamp, row in zip(stamps.tolist(), values.tolist(), strict=True):
            time_s = self._timebase.night_time(stamp + self._offset)
            if self._now_s is not None and abs(time_s - self._now_s) > STAMP_TOLERANCE_S:
                time_s = self._now_s
            if text := " ".join(v if isinstance(v, str) else f"{v:.15g}" for v in row).strip():
                markers.append(Annotation(max(0.0, time_s), 0.0, text[:LONGEST_TEXT]))
        return markers
