"""The recent ticks of a measure, addressed by tick."""

import numpy as np

from breathwatch.estimators.series import Reason, Series
from breathwatch.stream.ring import RingBuffer


class Timeline:
    """Ticks that were never put, or have been released, read as missing.

    >>> timeline = Timeline()
    >>> timeline.put(Series.of(2, np.array([5.0, 6.0])))
    >>> timeline.between(1, 5).values
    array([nan,  5.,  6., nan])
    """

    def __init__(self, first: int = 0) -> None:
        self._values = RingBuffer(start=first)
        self._reasons = RingBuffer(dtype=np.uint8, start=first)

    @property
    def end(self) -> int:
        return self._values.end

    def put(self, series: Series) -> None:
        if len(series):
            series = series.since(self.end)
            self._values.append(series.values)
            self._reasons.append(series.reasons)

    def at(self, tick: int) -> tuple[float, Reason]:
        if not self._values.start <= tick < self.end:
            return np.nan, Reason.NO_DATA
        return float(self._values.view(tick, tick + 1)[0]), Reason(self._reasons.view(tick, tick + 1)[0])

    def between(self, first: int, end: int) -> Series:
        low = max(first, self._values.start)
        high = min(end, self.end)
        if low >= high:
            return Series.missing(first, max(first, end))
        values = self._values.view(low, high).copy()
        reasons = self._reasons.view(low, high).copy()
        held = Series(low, values, reasons).since(first)
        if high == end:
            return held
        return held.followed_by(Series.missing(high, end))

    def release(self, before: int) -> None:
        self._values.release(before)
        self._reasons.release(before)
