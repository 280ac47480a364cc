"""A recording as an EEG amplifier would send it: one rate, and every channel in microvolts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from breathwatch.stream.channels import Chunk
from breathwatch.stream.recording import Annotation, Recording


class Widened:
    """Slower channels hold each sample until their next."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._rate_hz = max(channel.rate_hz for channel in recording.channels)
        self.channels = [
            replace(channel, rate_hz=self._rate_hz, unit="microvolts", transducer="")
            for channel in recording.channels
        ]
        self.duration_s = recording.duration_s
        self.start_time = recording.start_time
        self.origin = recording.origin
        self.repairs = recording.repairs

    def annotations(self) -> Sequence[Annotation]:
        return self._recording.annotations()

    def blocks(
        self, channels: Sequence[int], *, start_s: float = 0.0, block_s: float = 300.0
    ) -> Iterator[list[Chunk]]:
        for block in self._recording.blocks(channels, start_s=start_s, block_s=block_s):
            yield [self._held(chunk) for chunk in block]

    def _held(self, chunk: Chunk) -> Chunk:
        rate_hz = self._recording.channels[chunk.channel].rate_hz
        count = len(chunk.samples)
        first = math.ceil(chunk.start_s * self._rate_hz - 1e-6)
        end = math.ceil((chunk.start_s + count / rate_hz) * self._rate_hz - 1e-6)
        source = ((np.arange(first, end) / self._rate_hz - chunk.start_s) * rate_hz + 1e-6).astype(np.intp)
        return Chunk(chunk.channel, first / self._rate_hz, chunk.samples[source.clip(0, max(0, count - 1))])
