"""A preallocated buffer of the newest samples."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


def as_raw(rows: NDArray[Any]) -> NDArray[np.void]:
    """Rows without their fields, which NumPy would copy one by one and 20 times as slowly."""
    return rows.view(f"V{rows.itemsize}")


class RingBuffer:
    """Samples addressed by their count since the first one ever written.

    On reaching the end of its storage the buffer moves the samples not yet released to the front, so
    every stretch can be read as one view. It allocates again only if those samples and a new chunk
    do not fit.

    >>> ring = RingBuffer(8)
    >>> ring.append(np.arange(6.0))
    >>> ring.release(4)
    >>> ring.append(np.arange(6.0, 11.0))
    >>> ring.view(5, 9)
    array([5., 6., 7., 8.])
    """

    __slots__ = ("_base", "_raw", "_storage", "end", "start")

    def __init__(self, capacity: int = 256, dtype: DTypeLike = np.float64, *, start: int = 0) -> None:
        self._storage: NDArray[Any] = np.empty(capacity, dtype)
        self._raw = as_raw(self._storage) if self._storage.dtype.names else None
        self._base = start
        self.start = start
        """Index of the oldest sample held."""
        self.end = start
        """Index that the next sample will get."""

    def __len__(self) -> int:
        return self.end - self.start

    def append(self, samples: NDArray[Any]) -> None:
        """Add samples. Views taken earlier are no longer valid."""
        count = len(samples)
        if self.end + count - self._base > len(self._storage):
            self._make_room(count)
        at = self.end - self._base
        if self._raw is not None and samples.dtype == self._storage.dtype:
            self._raw[at : at + count] = samples.view(self._raw.dtype)
        else:
            self._storage[at : at + count] = samples
        self.end += count

    def _make_room(self, count: int) -> None:
        held = self.view()
        needed = len(held) + count
        if needed + len(held) // 2 > len(self._storage):
            self._storage = np.empty(needed + len(held), self._storage.dtype)
        if self._raw is None:
            self._storage[: len(held)] = held
        else:
            self._raw = as_raw(self._storage)
            self._raw[: len(held)] = as_raw(held)
        self._base = self.start

    def view(self, start: int | None = None, end: int | None = None) -> NDArray[Any]:
        """The samples from `start` up to `end`, without copying; by default all that are held."""
        if start is None:
            start = self.start
        if end is None:
            end = self.end
        if not self.start <= start <= end <= self.end:
            raise IndexError(f"samples {start} to {end} asked for, {self.start} to {self.end} held")
        return self._storage[start - self._base : end - self._base]

    def release(self, before: int) -> None:
        """Give up the samples before an index."""
        self.start = max(self.start, min(before, self.end))

    def take(self, count: int) -> NDArray[Any]:
        """Release the oldest `count` samples and return a copy of them."""
        taken = self.view(self.start, self.start + count).copy()
        self.start += count
        return taken
