"""Compact storage for a night of one measure or waveform."""

import math

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.series import TICK_S, Codes, Reason, Series
from breathwatch.monitor.results import Trace
from breathwatch.stream.ring import RingBuffer

_PAGE_TICKS = 2048
_WAVEFORM_S = 600.0


class Track:
    """One measure, in pages, so that a long night never has to be copied to grow."""

    def __init__(self) -> None:
        self._pages: dict[int, tuple[NDArray[np.float32], Codes]] = {}
        self._end = 0
        self.latest = (math.nan, Reason.WARMING_UP)

    def write(self, series: Series) -> None:
        at, end = series.first, series.end
        if at == end:
            return
        self._end, self.latest = end, (float(series.values[-1]), Reason(series.reasons[-1]))
        while at < end:
            number, offset = divmod(at, _PAGE_TICKS)
            count = min(end - at, _PAGE_TICKS - offset)
            if number not in self._pages:
                self._pages[number] = (
                    np.full(_PAGE_TICKS, np.nan, np.float32),
                    np.full(_PAGE_TICKS, Reason.NO_DATA, np.uint8),
                )
            values, reasons = self._pages[number]
            source = slice(at - series.first, at - series.first + count)
            values[offset : offset + count] = series.values[source]
            reasons[offset : offset + count] = series.reasons[source]
            at += count

    def read(self, start_s: float, end_s: float) -> Series:
        first = max(0, math.ceil(start_s / TICK_S))
        end = max(first, math.ceil(min(end_s / TICK_S, self._end)))
        values, reasons = np.full(end - first, np.nan), np.full(end - first, Reason.NO_DATA, np.uint8)
        for number in range(first // _PAGE_TICKS, -(-end // _PAGE_TICKS)):
            if number in self._pages:
                base = number * _PAGE_TICKS
                low, high = max(first, base), min(end, base + _PAGE_TICKS)
                values[low - first : high - first] = self._pages[number][0][low - base : high - base]
                reasons[low - first : high - first] = self._pages[number][1][low - base : high - base]
        return Series(first, values, reasons)


class Waveform:
    """The last minutes of one waveform."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._kept = round(_WAVEFORM_S * rate_hz)
        self._recent = RingBuffer(dtype=np.float32)

    def write(self, trace: Trace) -> None:
        if trace.first != self._recent.end:
            self._recent = RingBuffer(dtype=np.float32, start=trace.first)
        self._recent.append(trace.samples)
        self._recent.release(self._recent.end - self._kept)

    def read(self, start_s: float, end_s: float) -> Trace:
        recent = self._recent
        first = min(max(recent.start, math.ceil(start_s * self._rate_hz)), recent.end)
        end = max(first, math.ceil(min(end_s * self._rate_hz, recent.end)))
        return Trace(first, self._rate_hz, recent.view(first, end).astype(np.float64))
