"""Compact storage for a night of one measure or waveform."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series
from breathwatch.monitor.results import Trace
from breathwatch.stream.ring import RingBuffer

_PAGE_TICKS = 4096
_REASONS = tuple(Reason)
_EXACT_S = 150.0  # More than a live plot shows.
_PIECE_S, _PAGE_PIECES = 5.0, 256


class _Page(NamedTuple):
    values: NDArray[np.float32]
    reasons: Codes
    repeats: NDArray[np.uint16] | None = None

    def expanded(self) -> "_Page":
        return (
            self
            if self.repeats is None
            else _Page(self.values.repeat(self.repeats), self.reasons.repeat(self.repeats))
        )

    def condensed(self) -> "_Page":
        """Most measures hold their value for many ticks, so each run is kept once."""
        bits = self.values.view(np.uint32)
        starts = np.flatnonzero(
            np.append(True, (bits[1:] != bits[:-1]) | (self.reasons[1:] != self.reasons[:-1]))
        )
        if len(starts) > _PAGE_TICKS // 2:
            return self
        return _Page(
            self.values[starts], self.reasons[starts], np.diff(starts, append=_PAGE_TICKS).astype(np.uint16)
        )


class Track:
    """One measure, in pages, so that a long night never has to be copied to grow."""

    def __init__(self) -> None:
        self._pages: dict[int, _Page] = {}
        self._end = 0
        self.latest = (math.nan, Reason.WARMING_UP)

    def write(self, series: Series) -> None:
        values, reasons = series.values, series.reasons
        if not (left := len(values)):
            return
        self._end, self.latest = series.first + left, (float(values[-1]), _REASONS[reasons[-1]])
        number, offset = divmod(series.first, _PAGE_TICKS)
        if (
            left == 1
            and offset + 1 < _PAGE_TICKS
            and (page := self._pages.get(number))
            and page.repeats is None
        ):
            page.values[offset], page.reasons[offset] = values[0], reasons[0]  # The live case.
            return
        while left:
            number, offset = divmod(self._end - left, _PAGE_TICKS)
            end = min(offset + left, _PAGE_TICKS)
            if (page := self._pages.get(number)) is None or page.repeats is not None:
                page = self._pages[number] = (page or _EMPTY).expanded()
            if end - offset < left:
                page.values[offset:], page.reasons[offset:] = values[: end - offset], reasons[: end - offset]
                values, reasons = values[end - offset :], reasons[end - offset :]
            else:
                page.values[offset:end], page.reasons[offset:end] = values, reasons
            if end == _PAGE_TICKS:
                self._pages[number] = page.condensed()
            left -= end - offset

    def read(self, start_s: float, end_s: float) -> Series:
        first = max(0, math.ceil(start_s / TICK_S))
        end = max(first, math.ceil(min(end_s / TICK_S, self._end)))
        values, reasons = np.empty(end - first), np.empty(end - first, np.uint8)
        for number in range(first // _PAGE_TICKS, -(-end // _PAGE_TICKS)):
            page, base = self._pages.get(number, _EMPTY).expanded(), number * _PAGE_TICKS
            low, high = max(first, base), min(end, base + _PAGE_TICKS)
            values[low - first : high - first] = page.values[low - base : high - base]
            reasons[low - first : high - first] = page.reasons[low - base : high - base]
        return Series(first, values, reasons)


_EMPTY = _Page(
    np.array([np.nan], np.float32), np.array([Reason.NO_DATA], np.uint8), np.array([_PAGE_TICKS], np.uint16)
)


class Waveform:
    """One waveform: its last minutes exactly, and the whole night at half the rate in 8 bits."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._kept, self._piece = round(_EXACT_S * rate_hz), round(_PIECE_S * rate_hz)
        self._recent = RingBuffer(dtype=np.float32)
        self._pages: dict[int, tuple[NDArray[np.uint8], NDArray[np.float32]]] = {}
        self._packed = 0  # Pieces.

    def write(self, trace: Trace) -> None:
        if trace.first != self._recent.end:
            self._packed = trace.first // self._piece
            self._recent = RingBuffer(dtype=np.float32, start=self._packed * self._piece)
            self._recent.append(np.full(trace.first % self._piece, np.nan))
        self._recent.append(trace.samples)
        while count := min(
            self._recent.end // self._piece - self._packed, _PAGE_PIECES - self._packed % _PAGE_PIECES
        ):
            self._pack(count)
        self._recent.release(self._recent.end - self._kept)

    def _pack(self, count: int) -> None:
        """Each piece has its own scale, so an artefact coarsens only a few seconds. Level 0 is no sample."""
        number, at = divmod(self._packed, _PAGE_PIECES)
        if number not in self._pages:
            self._pages[number] = (
                np.zeros((_PAGE_PIECES, self._piece // 2), np.uint8),
                np.zeros((_PAGE_PIECES, 2), np.float32),
            )
        pieces = self._recent.view(self._packed * self._piece, (self._packed + count) * self._piece)[
            ::2
        ].reshape(count, -1)
        low = np.fmin.reduce(pieces, axis=1, keepdims=True)
        step = (np.fmax.reduce(pieces, axis=1, keepdims=True) - low) / 254 + 1e-30
        levels, scales = self._pages[number]
        levels[at : at + count], scales[at : at + count] = (
            np.fmax((pieces - low) / step + 1.5, 0),
            np.hstack([low, step]),
        )
        self._packed += count

    def read(self, start_s: float, end_s: float) -> Trace:
        recent = self._recent
        first = min(max(0, math.ceil(start_s * self._rate_hz)), recent.end)
        end = max(first, math.ceil(min(end_s * self._rate_hz, recent.end)))
        split = min(max(first, recent.start), end)
        exact = recent.view(split, end) if split < end else np.empty(0)
        return Trace(
            first, self._rate_hz, np.concatenate([self._unpacked(first, split), exact], dtype=np.float64)
        )

    def _unpacked(self, first: int, end: int) -> Floats:
        if first == end:
            return np.empty(0)
        pieces = range(first // self._piece, min(end // self._piece + 1, self._packed))
        halves = np.full((len(pieces), self._piece // 2), np.nan)
        for row, piece in zip(halves, pieces, strict=True):
            if page := self._pages.get(piece // _PAGE_PIECES):
                levels, (low, step) = (part[piece % _PAGE_PIECES] for part in page)
                row[:] = np.where(levels, low + (levels - 1.0) * step, np.nan)
        held_at = pieces[0] * self._piece + 2.0 * np.arange(halves.size)
        samples: Floats = np.interp(np.arange(first, end), held_at, halves.ravel())
        return samples
