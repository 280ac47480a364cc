"""Taking numeric samples from liblsl at the least cost."""

import ctypes
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_HELD_S = 1.0  # Longer than any wait; a larger backlog takes pylsl's own pull.
_FEWEST_SAMPLES = 128
_MOST_VALUES = 1 << 20
_LOST = -2  # liblsl's lsl_lost_error.

# liblsl's lsl_pull_chunk_*: inlet, values, stamps, their two sizes, timeout, error code.
_ARGUMENTS = (*[ctypes.c_void_p] * 3, ctypes.c_ulong, ctypes.c_ulong, ctypes.c_double, ctypes.c_void_p)
_KEEPING_THE_GIL = ctypes.PYFUNCTYPE(ctypes.c_ulong, *_ARGUMENTS)
_RELEASING_THE_GIL = ctypes.CFUNCTYPE(ctypes.c_ulong, *_ARGUMENTS)


class Puller:
    """Calls liblsl directly, into one buffer.

    pylsl's own pull always gives up the GIL, which with a thread for each of many beds costs more than the
    pull itself. It also discards the samples that it has waited for when the sender is lost meanwhile.
    It serves as the fallback for a pylsl that lacks the private attributes which the direct call needs.

    The inlet's `info` must have returned before: until then any pull waits for the sender, without limit.
    """

    def __init__(self, inlet: Any, rate_hz: float) -> None:
        self._inlet = inlet
        wanted = min(math.ceil(_HELD_S * rate_hz), _MOST_VALUES // inlet.channel_count)
        self.capacity: int = max(_FEWEST_SAMPLES, wanted)
        self._chunks: list[tuple[NDArray[Any], NDArray[np.float64]]] = []
        self._held = 0
        self._error = ctypes.c_int()
        try:
            self._handle = inlet.obj
            dtype = inlet.np_dtype
            function = ctypes.cast(inlet.do_pull_chunk, ctypes.c_void_p).value or 0
        except (AttributeError, ctypes.ArgumentError):
            function = 0
        self._direct = bool(function)
        if self._direct:
            self._values: NDArray[Any] = np.empty((self.capacity, inlet.channel_count), dtype)
            self._stamps = np.empty(self.capacity)
            self._values_address = self._values.ctypes.data
            self._stamps_address = self._stamps.ctypes.data
            self._at_once = _KEEPING_THE_GIL(function)
            self._waiting = _RELEASING_THE_GIL(function)

    def wait(self, count: int, timeout_s: float) -> None:
        """Return when so many samples have come. They are kept for `take`."""
        if self._direct:
            self._pull(self._waiting, min(count, self.capacity), timeout_s)
        else:
            self._pull_chunk(min(count, self.capacity), timeout_s)

    def take(self) -> tuple[NDArray[Any], NDArray[np.float64]] | None:
        """Values and stamps of up to `capacity` samples. Raises RuntimeError, as pylsl does, on a loss."""
        if self._direct:
            self._pull(self._at_once, self.capacity, timeout_s=0.0)
        else:
            self._pull_chunk(self.capacity, timeout_s=0.0)
        count = self._held
        self._held = 0
        if self._chunks:
            values, stamps = zip(*self._chunks, strict=True)
            self._chunks.clear()
            return np.concatenate(values), np.concatenate(stamps)
        if count:
            return self._values[:count].copy(), self._stamps[:count].copy()
        if self._error.value:
            raise RuntimeError(f"liblsl reports error {self._error.value}")
        return None

    def _pull_chunk(self, end: int, timeout_s: float) -> None:
        if self._held >= end or self._error.value:
            return
        try:
            values, stamps = self._inlet.pull_chunk(timeout_s, end - self._held, as_numpy=True)
        except RuntimeError:
            self._error.value = _LOST
            return
        if len(stamps):
            self._chunks.append((values, stamps))
            self._held += len(stamps)

    def _pull(self, call: Any, end: int, timeout_s: float) -> None:
        first = self._held
        channels = self._values.shape[1]
        if first >= end or self._error.value:
            return
        self._stamps[first:end] = 0.0
        call(
            self._handle,
            self._values_address + first * self._values.strides[0],
            self._stamps_address + first * self._stamps.itemsize,
            (end - first) * channels,
            end - first,
            timeout_s,
            ctypes.addressof(self._error),
        )
        # On a loss liblsl returns no count, but no sample that it wrote has a stamp of zero.
        self._held += int(np.count_nonzero(self._stamps[first:end]))
