"""Change of sampling rate, chunk by chunk and without delay."""

import math
from functools import lru_cache

import numpy as np

from breathwatch.estimators.jit import vector_kernel
from breathwatch.estimators.series import Floats
from breathwatch.stream.ring import RingBuffer

_PHASES = 400  # Positions between two input samples; exact for the common EEG rates going to 200 Hz.
_ATTENUATION_DB = 60.0


@lru_cache(maxsize=32)
def _kaiser_bank(rate_hz: float, pass_hz: float, stop_hz: float) -> Floats:
    """A windowed-sinc low-pass for each phase, each with unit gain at 0 Hz."""
    reach = (_ATTENUATION_DB - 7.95) / (14.36 * (stop_hz - pass_hz) / rate_hz) / 2
    half = math.ceil(reach)
    offset = np.arange(1 - half, half + 1) - np.arange(_PHASES)[:, None] / _PHASES
    window = np.i0(0.1102 * (_ATTENUATION_DB - 8.7) * np.sqrt(1 - (offset / half) ** 2))
    bank: Floats = np.sinc(offset * (pass_hz + stop_hz) / rate_hz) * window
    bank /= bank.sum(axis=1, keepdims=True)
    return bank


@vector_kernel
def _interpolate(
    buffer: Floats, buffer_start: int, bank: Floats, step: float, first: int, out: Floats
) -> None:
    """Unsigned indices spare numba's check for negative ones."""
    taps = np.uint64(bank.shape[1])
    phases = np.uint64(_PHASES)
    origin = np.uint64(bank.shape[1] // 2 - 1 + buffer_start)
    for i in range(len(out)):
        position = np.uint64(np.int64((first + i) * step * _PHASES + 0.5))
        at = position // phases - origin
        phase = position % phases
        total = 0.0
        for tap in range(taps):
            total += bank[phase, tap] * buffer[at + tap]
        out[i] = total


class Resampler:
    """Band-limited resampling between any two rates: output `k` lies at `k / to_hz` seconds.

    Frequencies up to `pass_hz` are kept. Those above `stop_hz` are removed; by default that is only
    what would fold into the pass band, which keeps the look-ahead short. An output is NaN when any
    input within the look-ahead, on either side, is.
    """

    def __init__(self, from_hz: float, to_hz: float, *, pass_hz: float, stop_hz: float | None = None) -> None:
        widest_stop_hz = min(from_hz, to_hz) - pass_hz
        if stop_hz is None or stop_hz > widest_stop_hz:
            stop_hz = widest_stop_hz
        if stop_hz <= pass_hz:
            raise ValueError(f"{pass_hz:g} Hz cannot be kept between {from_hz:g} Hz and {to_hz:g} Hz")
        self._bank = _kaiser_bank(from_hz, pass_hz, stop_hz)
        self._half = self._bank.shape[1] // 2
        self._step = from_hz / to_hz
        self.look_ahead_s = self._half / from_hz
        """How far the input must reach beyond an output's time before that output appears."""
        self.reset()

    def reset(self) -> None:
        self._buffer = RingBuffer(8 * self._half + 1024, start=-self._half)
        self._next = 0

    def update(self, samples: Floats) -> Floats:
        buffer = self._buffer
        if len(samples) and buffer.end < 0:
            buffer.append(np.full(self._half, samples[0]))
        buffer.append(samples)
        end = max(self._next, math.ceil((buffer.end - self._half - 1 / _PHASES) / self._step))
        out = np.empty(end - self._next)
        _interpolate(buffer.view(), buffer.start, self._bank, self._step, self._next, out)
        self._next = end
        buffer.release(int(end * self._step) - self._half)
        return out
