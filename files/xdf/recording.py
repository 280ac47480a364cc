"""An XDF file as a `Recording`, for replay and export."""

import math
from collections.abc import Iterator, Sequence
from datetime import time

import numpy as np

from breathwatch.files.limits import check_duration
from breathwatch.files.xdf.batches import batches
from breathwatch.files.xdf.file import XdfFile
from breathwatch.stream.aligner import SILENCE_ALLOWED_S, Aligned, Aligner
from breathwatch.stream.channels import Channel, Chunk, Origin
from breathwatch.stream.recording import Annotation

_LATEST_S = SILENCE_ALLOWED_S + 10.0  # No stream's samples come later than this behind the foremost.


class XdfRecording:
    """Opening runs through the file once, since only the clock rules can tell its channels and length."""

    def __init__(self, file: XdfFile) -> None:
        self._file = file
        self.channels: Sequence[Channel] = ()
        self.duration_s = 0.0
        self._markers = [
            Annotation(entry.facts["time_s"], 0.0, f"Note: {entry.facts['text']}")
            for entry in file.journal
            if entry.kind == "note"
        ]
        aligner = Aligner(zero_stamp=file.zero_stamp)
        for aligned in self._aligned(aligner):
            self.channels = aligned.channels or self.channels
            self._markers += aligned.markers
            for chunk in aligned.chunks:
                if len(chunk.samples):
                    end_s = chunk.start_s + len(chunk.samples) / self.channels[chunk.channel].rate_hz
                    self.duration_s = max(self.duration_s, end_s)
            if aligned.channels:  # One channel of each stream tells how far it goes.
                aligner.want({channel.stream: at for at, channel in enumerate(self.channels)}.values())
            check_duration(file.path, self.duration_s)
        self.origin = Origin.SIMULATED if aligner.origin is Origin.SIMULATED else Origin.REPLAYED
        zeros = (time.fromisoformat(e.facts["start_time"]) for e in file.journal if e.kind == "zero")
        self.start_time = aligner.start_time or next(zeros, None)
        self.repairs = file.repairs

    def annotations(self) -> Sequence[Annotation]:
        return sorted(self._markers)

    def _aligned(self, aligner: Aligner) -> Iterator[Aligned]:
        for batch, _ in batches(self._file):
            if isinstance(batch, list):
                yield from aligner.drain(batch)
        yield from aligner.drain(aligner.closings())

    def blocks(
        self, channels: Sequence[int], *, start_s: float = 0.0, block_s: float = 300.0
    ) -> Iterator[list[Chunk]]:
        aligner, waiting, current = Aligner(zero_stamp=self._file.zero_stamp), list[Chunk](), self.channels
        aligner.want(wanted := set(channels))
        for aligned in self._aligned(aligner):
            current = aligned.channels or current
            fresh = (chunk for chunk in aligned.chunks if chunk.channel in wanted and len(chunk.samples))
            waiting += [self._at_final_rate(chunk, current[chunk.channel].rate_hz) for chunk in fresh]
            waiting = self._split(waiting, start_s)[1]
            while start_s + block_s + _LATEST_S <= aligner.time_s:
                block, waiting = self._split(waiting, start_s := start_s + block_s)
                if block:
                    yield block
        while waiting:
            block, waiting = self._split(waiting, start_s := start_s + block_s)
            if block:
                yield block

    def _split(self, chunks: list[Chunk], at_s: float) -> tuple[list[Chunk], list[Chunk]]:
        before, after = [], []
        for chunk in chunks:
            rate_hz = self.channels[chunk.channel].rate_hz
            count = max(0, math.ceil((at_s - chunk.start_s) * rate_hz - 1e-6))
            if count:
                before.append(Chunk(chunk.channel, chunk.start_s, chunk.samples[:count]))
            if count < len(chunk.samples):
                after.append(Chunk(chunk.channel, chunk.start_s + count / rate_hz, chunk.samples[count:]))
        return before, after

    def _at_final_rate(self, chunk: Chunk, rate_hz: float) -> Chunk:
        """A recording has one rate for each channel: the last that the stream was found to have."""
        final_hz = self.channels[chunk.channel].rate_hz
        if rate_hz == final_hz:
            return chunk
        time_s = chunk.start_s + np.arange(len(chunk.samples) + 1) / rate_hz
        first, end = (math.ceil(edge_s * final_hz - 1e-6) for edge_s in (time_s[0], time_s[-1]))
        return Chunk(
            chunk.channel,
            first / final_hz,
            np.interp(np.arange(first, end) / final_hz, time_s[:-1], chunk.samples),
        )
