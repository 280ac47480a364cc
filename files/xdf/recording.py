"""An XDF file as a `Recording`, for replay and export."""

import heapq
import math
from collections.abc import Iterator, Sequence
from datetime import time
from itertools import groupby
from operator import itemgetter

import numpy as np

from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.survey import feeds, survey
from breathwatch.stream.channels import Chunk, Origin
from breathwatch.stream.clocks.aligner import Aligner
from breathwatch.stream.recording import Annotation

_LONGEST_LAG_S = 600.0  # Streams that lie further apart in the file are read apart, to bound the memory.


class XdfRecording:
    """Opening runs through the file, since only the clock rules can tell its channels and length."""

    def __init__(self, file: XdfFile) -> None:
        self._file = file
        self._survey = survey(file)
        self.channels = self._survey.channels
        self.duration_s = self._survey.duration_s
        aligner = self._survey.aligner
        self.origin = Origin.SIMULATED if aligner.origin is Origin.SIMULATED else Origin.REPLAYED
        zeros = map(time.fromisoformat, file.facts("zero", "start_time"))
        self.start_time = aligner.start_time or next(zeros, file.start_time)
        self.repairs = [*file.repairs, *self._survey.repairs()]

    def annotations(self) -> Sequence[Annotation]:
        found = []
        for entry in self._file.journal:
            if entry.kind in ("note", "mark"):
                text = entry.facts["text"]
                if entry.kind == "note":
                    text = f"Note: {text}"
                found.append(Annotation(entry.facts["time_s"], duration_s=0.0, text=text))
        return sorted(found + self._survey.markers)

    def blocks(
        self, channels: Sequence[int], *, start_s: float = 0.0, block_s: float = 300.0
    ) -> Iterator[list[Chunk]]:
        groups: dict[str, set[int]] = {}
        apart = self._survey.lag_s > _LONGEST_LAG_S
        for at in channels:
            group = self.channels[at].stream if apart else ""
            groups.setdefault(group, set()).add(at)
        runs = [self._numbered_blocks(wanted, start_s, block_s) for wanted in groups.values()]
        if len(runs) == 1:
            yield from (block for _, block in runs[0])
        else:
            for _, parts in groupby(heapq.merge(*runs, key=itemgetter(0)), key=itemgetter(0)):
                yield [chunk for _, part in parts for chunk in part]

    def _numbered_blocks(
        self, wanted: set[int], start_s: float, block_s: float
    ) -> Iterator[tuple[int, list[Chunk]]]:
        """A block is given once the survey shows that no later feed adds to it."""
        aligner = Aligner(zero_stamp=self._file.zero_stamp, known_rates_hz=self._survey.known_rates_hz)
        aligner.want(wanted)
        waiting: list[Chunk] = []
        current = self.channels
        number = 0
        # The times end with the last feed that has samples of these channels.
        for complete_s, aligned in zip(self._complete_s(wanted), feeds(self._file, aligner), strict=False):
            current = aligned.channels or current
            fresh = (chunk for chunk in aligned.chunks if chunk.channel in wanted and len(chunk.samples))
            even = [self._at_own_rate(chunk, current[chunk.channel].rate_hz) for chunk in fresh]
            _, from_start = self._split(even, start_s)
            waiting += from_start
            while waiting:
                end_s = start_s + (number + 1) * block_s
                if end_s > complete_s:
                    break
                block, waiting = self._split(waiting, end_s)
                if block:
                    yield number, block
                number += 1

    def _complete_s(self, wanted: set[int]) -> list[float]:
        """After each feed, the time before which these channels have no more to come."""
        names = {self.channels[at].stream for at in wanted}
        streams = [self._survey.starts_s[name] for name in names]
        starts_s = np.full(max(map(len, streams)) + 1, math.inf)
        for each in streams:
            starts_s[: len(each)] = np.minimum(starts_s[: len(each)], each)
        earliest_to_come_s = np.minimum.accumulate(starts_s[::-1])[::-1]
        times_s: list[float] = earliest_to_come_s[1:].tolist()
        return times_s

    def _split(self, chunks: list[Chunk], at_s: float) -> tuple[list[Chunk], list[Chunk]]:
        before = []
        after = []
        for chunk in chunks:
            rate_hz = self.channels[chunk.channel].rate_hz
            count = max(0, math.ceil((at_s - chunk.start_s) * rate_hz - 1e-6))
            if count:
                before.append(Chunk(chunk.channel, chunk.start_s, chunk.samples[:count]))
            if count < len(chunk.samples):
                after.append(Chunk(chunk.channel, chunk.start_s + count / rate_hz, chunk.samples[count:]))
        return before, after

    def _at_own_rate(self, chunk: Chunk, rate_hz: float) -> Chunk:
        """A recording has one rate for each channel. Slower samples are repeated to fill its grid."""
        own_hz = self.channels[chunk.channel].rate_hz
        if rate_hz == own_hz:
            return chunk
        places = round(chunk.start_s * rate_hz) + np.arange(len(chunk.samples) + 1)
        edges = np.ceil(places * (own_hz / rate_hz) - 1e-6).astype(np.intp)
        return Chunk(chunk.channel, int(edges[0]) / own_hz, chunk.samples.repeat(np.diff(edges)))
