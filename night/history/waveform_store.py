"""Compact storage for a night of one waveform."""

import math

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.series import Floats
from breathwatch.pipeline.results import Trace
from breathwatch.stream.ring import RingBuffer

_EXACT_S = 150.0  # More than a live plot shows.
_PIECE_S = 5.0
_PAGE_PIECES = 256


class WaveformStore:
    """One waveform: its last minutes exactly, and the whole night at half the rate in 8 bits."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._kept = round(_EXACT_S * rate_hz)
        self._piece = round(_PIECE_S * rate_hz)
        self._recent = RingBuffer(dtype=np.float32)
        self._pages: dict[int, tuple[NDArray[np.uint8], NDArray[np.float32]]] = {}
        self._packed = 0  # Pieces.

    def write(self, trace: Trace) -> None:
        if trace.first != self._recent.end:
            self._packed = trace.first // self._piece
            self._recent = RingBuffer(dtype=np.float32, start=self._packed * self._piece)
            self._recent.append(np.full(trace.first % self._piece, np.nan))
        self._recent.append(trace.samples)
        whole_pieces = self._recent.end // self._piece
        while self._packed < whole_pieces:
            room_in_page = _PAGE_PIECES - self._packed % _PAGE_PIECES
            self._pack(min(whole_pieces - self._packed, room_in_page))
        self._recent.release(self._recent.end - self._kept)

    def _pack(self, count: int) -> None:
        """Each piece has its own scale, so an artefact coarsens only a few seconds. Level 0 is no sample."""
        number, at = divmod(self._packed, _PAGE_PIECES)
        if number not in self._pages:
            self._pages[number] = (
                np.zeros((_PAGE_PIECES, self._piece // 2), np.uint8),
                np.zeros((_PAGE_PIECES, 2), np.float32),
            )
        samples = self._recent.view(self._packed * self._piece, (self._packed + count) * self._piece)
        pieces = samples[::2].reshape(count, -1)
        low = np.fmin.reduce(pieces, axis=1, keepdims=True)
        step = (np.fmax.reduce(pieces, axis=1, keepdims=True) - low) / 254 + 1e-30
        levels, scales = self._pages[number]
        levels[at : at + count] = np.fmax((pieces - low) / step + 1.5, 0)
        scales[at : at + count] = np.hstack([low, step])
        self._packed += count

    def read(self, start_s: float, end_s: float) -> Trace:
        recent = self._recent
        first = min(max(0, math.ceil(start_s * self._rate_hz)), recent.end)
        end = max(first, math.ceil(min(end_s * self._rate_hz, recent.end)))
        split = min(max(first, recent.start), end)
        exact = recent.view(split, end) if split < end else np.empty(0)
        samples = np.concatenate([self._unpacked(first, split), exact], dtype=np.float64)
        return Trace(first, self._rate_hz, samples)

    def _unpacked(self, first: int, end: int) -> Floats:
        if first == end:
            return np.empty(0)
        pieces = range(first // self._piece, min(end // self._piece + 1, self._packed))
        halves = np.full((len(pieces), self._piece // 2), np.nan)
        for row, piece in zip(halves, pieces, strict=True):
            number, at = divmod(piece, _PAGE_PIECES)
            if number in self._pages:
                levels, scales = self._pages[number]
                low, step = scales[at]
                row[:] = np.where(levels[at], low + (levels[at] - 1.0) * step, np.nan)
        held_at = pieces[0] * self._piece + 2.0 * np.arange(halves.size)
        samples: Floats = np.interp(np.arange(first, end), held_at, halves.ravel())
        return samples
