"""Which windows of an EEG have a value: those with no bad tick, and little missing."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from breathwatch.estimators.eeg.conditioning import LOWEST_RATE_HZ
from breathwatch.estimators.eeg.quality import first_sample
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason
from breathwatch.stream.ring import RingBuffer

Faults = NDArray[np.float64]
"""Two columns for each tick: its `Reason`, and how many seconds of it are missing."""

# A window may lack the larger of these two.
_SPARED_S = 0.5
_SPARED_SHARE = 0.1
_ROUNDING_S = 1.01 / LOWEST_RATE_HZ  # A hole can hold one sample more than its length.


class TickFaults:
    """Adds to each tick's quality how much of it is missing."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._missing = RingBuffer(dtype=np.bool_)
        self._ticks = 0

    def update(self, samples: Floats, reasons: Codes) -> Faults:
        """Takes raw samples, and the reasons of the ticks that they complete."""
        self._missing.append(~np.isfinite(samples))
        first = self._ticks
        self._ticks += len(reasons)
        start = self._missing.start
        missing = self._missing.view(start, first_sample(self._ticks, self._rate_hz))
        self._missing.release(start + len(missing))
        faults = np.zeros((len(reasons), 2))
        faults[:, 0] = reasons
        if missing.any():
            edges = np.ceil(np.arange(first, self._ticks) * (self._rate_hz * TICK_S)).astype(np.intp) - start
            faults[:, 1] = np.add.reduceat(missing, edges, dtype=np.intp) / self._rate_hz
            faults[reasons == Reason.NO_DATA, 0] = Reason.OK
        return faults


class WindowFaults:
    """The worst reason within each window, for windows that complete later than their ticks."""

    def __init__(self, length: int, hop: int) -> None:
        self._length = length
        self._hop = hop
        self._spared_s = max(_SPARED_S, _SPARED_SHARE * length * TICK_S) + _ROUNDING_S
        self._cells = RingBuffer()
        self._next = 0

    def put(self, faults: Faults) -> None:
        self._cells.append(faults.ravel())

    def take(self, count: int) -> Codes:
        """The reasons of the next `count` windows."""
        if not count:
            return np.zeros(0, np.uint8)
        end = self._next + (count - 1) * self._hop + self._length
        ticks = self._cells.view(2 * self._next, 2 * end).reshape(-1, 2)
        self._next += count * self._hop
        self._cells.release(2 * self._next)
        if not ticks.any():
            return np.zeros(count, np.uint8)
        reasons, missing_s = sliding_window_view(ticks.T, self._length, axis=1)[:, :: self._hop]
        lacking = np.where(missing_s.sum(axis=1) > self._spared_s, Reason.NO_DATA.value, Reason.OK.value)
        worst: Codes = np.maximum(reasons.max(axis=1), lacking).astype(np.uint8)
        return worst
