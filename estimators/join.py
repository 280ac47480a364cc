"""Lining up inputs that arrive at their own pace."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from breathwatch.stream.ring import RingBuffer


class Join:
    """Holds back each of several inputs of one rate until all have reached the same sample.

    Whatever is computed from the result is independent of how the inputs were interleaved.
    """

    def __init__(self, count: int, dtype: DTypeLike = np.float64) -> None:
        self._queues = [RingBuffer(dtype=dtype) for _ in range(count)]

    @property
    def position(self) -> int:
        """How many samples of each input have been taken."""
        return self._queues[0].start

    def put(self, index: int, samples: NDArray[Any]) -> None:
        self._queues[index].append(samples)

    def take(self) -> list[NDArray[Any]]:
        """The samples that every input now has, in arrays of equal length."""
        count = min(map(len, self._queues))
        return [queue.take(count) for queue in self._queues]

    def update(self, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        """Put new samples of every input, then take."""
        for queue, samples in zip(self._queues, inputs, strict=True):
            queue.append(samples)
        return self.take()
