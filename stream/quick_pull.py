"""The pull that a live bed makes 50 times a second for each stream, at the least cost."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

CAPACITY = 128
"""Samples; enough for 20 ms at 5 kHz, and copied in microseconds."""

# liblsl's lsl_pull_chunk_*: inlet, values, stamps, their two sizes, timeout, error code.
_PULL_CHUNK = ctypes.PYFUNCTYPE(ctypes.c_ulong)


class QuickPull:
    """Calls liblsl with arguments made once, and keeps the GIL, since the call never waits.

    pylsl's own pull builds its arguments each time and gives up the GIL, which with a thread for each of
    many beds costs more than the pull itself.
    """

    def __init__(self, inlet: Any) -> None:
        self._inlet = inlet
        self._values: NDArray[Any] = np.empty((CAPACITY, inlet.channel_count), inlet.np_dtype)
        self._stamps = np.empty(CAPACITY)
        self._error = ctypes.c_int()
        self._call = _PULL_CHUNK(ctypes.cast(inlet.do_pull_chunk, ctypes.c_void_p).value or 0)
        self._arguments = (
            inlet.obj,
            ctypes.c_void_p(self._values.ctypes.data),
            ctypes.c_void_p(self._stamps.ctypes.data),
            ctypes.c_ulong(self._values.size),
            ctypes.c_ulong(CAPACITY),
            ctypes.c_double(0.0),
            ctypes.byref(self._error),
        )

    def __call__(self) -> tuple[NDArray[Any], NDArray[np.float64]] | None:
        """Values and stamps of up to `CAPACITY` samples. Raises RuntimeError, as pylsl does, on a loss."""
        count = self._call(*self._arguments) // self._values.shape[1]
        if self._error.value:
            raise RuntimeError(f"liblsl reports error {self._error.value}")
        return (self._values[:count].copy(), self._stamps[:count].copy()) if count else None
