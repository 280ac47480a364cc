"""Keeps a recording's samples on disk until their ranges are known, which an EDF header gives first."""

import math
from dataclasses import dataclass, field
from itertools import accumulate
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream.channels import Chunk
from breathwatch.stream.recording import Recording

_SAMPLE = np.dtype(np.float32)
_LARGEST = 1e30


@dataclass
class Extent:
    """What a channel's samples span."""

    places: int
    """On its grid, over the whole recording."""
    present: int = 0
    low: float = math.inf
    high: float = -math.inf
    swings: list[float] = field(default_factory=list)
    """Highest minus lowest value, for each chunk that is not flat."""


class Spool:
    """Each channel has its own stretch of the file. What is never written reads as zero."""

    def __init__(self, file: BinaryIO, recording: Recording) -> None:
        self._file = file
        self._channels = recording.channels
        self.extents = [
            Extent(places=math.ceil(recording.duration_s * channel.rate_hz - 1e-6))
            for channel in self._channels
        ]
        self._starts = list(accumulate((extent.places for extent in self.extents), initial=0))
        file.truncate(self._starts[-1] * _SAMPLE.itemsize)

    def add(self, chunk: Chunk) -> None:
        extent = self.extents[chunk.channel]
        first = round(chunk.start_s * self._channels[chunk.channel].rate_hz)
        samples = chunk.samples[: max(0, extent.places - first)]
        usable = np.abs(samples) < _LARGEST
        values = samples[usable]
        if len(values):
            low = float(values.min())
            high = float(values.max())
            extent.present += len(values)
            extent.low = min(extent.low, low)
            extent.high = max(extent.high, high)
            if high > low:
                extent.swings.append(high - low)
            self._file.seek((self._starts[chunk.channel] + first) * _SAMPLE.itemsize)
            self._file.write(np.where(usable, samples, 0.0).astype(_SAMPLE).tobytes())

    def read(self, channel: int, first: int, count: int) -> NDArray[np.float64]:
        samples = np.zeros(count)
        held = max(0, min(count, self.extents[channel].places - first))
        self._file.seek((self._starts[channel] + first) * _SAMPLE.itemsize)
        samples[:held] = np.frombuffer(self._file.read(held * _SAMPLE.itemsize), _SAMPLE)
        return samples
