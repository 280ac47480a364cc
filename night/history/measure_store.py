"""Compact storage for a night of one measure."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.series import TICK_S, Codes, Reason, Series

_PAGE_TICKS = 4096
_REASONS = tuple(Reason)


class _TickPage(NamedTuple):
    values: NDArray[np.float32]
    reasons: Codes
    repeats: NDArray[np.uint16] | None = None

    def expanded(self) -> "_TickPage":
        if self.repeats is None:
            return self
        return _TickPage(self.values.repeat(self.repeats), self.reasons.repeat(self.repeats))

    def condensed(self) -> "_TickPage":
        """Most measures hold their value for many ticks, so each run is kept once."""
        bits = self.values.view(np.uint32)
        changes = (bits[1:] != bits[:-1]) | (self.reasons[1:] != self.reasons[:-1])
        starts = np.flatnonzero(np.append(True, changes))
        if len(starts) > _PAGE_TICKS // 2:
            return self
        repeats = np.diff(starts, append=_PAGE_TICKS).astype(np.uint16)
        return _TickPage(self.values[starts], self.reasons[starts], repeats)


class MeasureStore:
    """One measure, in pages, so that a long night never has to be copied to grow."""

    def __init__(self) -> None:
        self._pages: dict[int, _TickPage] = {}
        self.end = 0
        self.latest = (math.nan, Reason.WARMING_UP)

    def write(self, series: Series) -> None:
        values = series.values
        reasons = series.reasons
        left = len(values)
        if not left:
            return
        self.end = series.first + left
        self.latest = (float(values[-1]), _REASONS[reasons[-1]])
        number, offset = divmod(series.first, _PAGE_TICKS)
        page = self._pages.get(number)
        if left == 1 and offset + 1 < _PAGE_TICKS and page and page.repeats is None:
            # The live case.
            page.values[offset] = values[0]
            page.reasons[offset] = reasons[0]
            return
        while left:
            number, offset = divmod(self.end - left, _PAGE_TICKS)
            end = min(offset + left, _PAGE_TICKS)
            page = self._pages.get(number)
            if page is None or page.repeats is not None:
                page = (page or _EMPTY).expanded()
                self._pages[number] = page
            if end - offset < left:
                page.values[offset:] = values[: end - offset]
                page.reasons[offset:] = reasons[: end - offset]
                values = values[end - offset :]
                reasons = reasons[end - offset :]
            else:
                page.values[offset:end] = values
                page.reasons[offset:end] = reasons
            if end == _PAGE_TICKS:
                self._pages[number] = page.condensed()
            left -= end - offset

    def read(self, start_s: float, end_s: float) -> Series:
        first = max(0, math.ceil(start_s / TICK_S))
        end = max(first, math.ceil(min(end_s / TICK_S, self.end)))
        values = np.empty(end - first)
        reasons = np.empty(end - first, np.uint8)
        for number in range(first // _PAGE_TICKS, math.ceil(end / _PAGE_TICKS)):
            page = self._pages.get(number, _EMPTY).expanded()
            base = number * _PAGE_TICKS
            low = max(first, base)
            high = min(end, base + _PAGE_TICKS)
            values[low - first : high - first] = page.values[low - base : high - base]
            reasons[low - first : high - first] = page.reasons[low - base : high - base]
        return Series(first, values, reasons)


_EMPTY = _TickPage(
    values=np.array([np.nan], np.float32),
    reasons=np.array([Reason.NO_DATA], np.uint8),
    repeats=np.array([_PAGE_TICKS], np.uint16),
)
