"""The LSL outlet that carries a recording's channels of one rate."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream import lsl
from breathwatch.stream.channels import Channel, Chunk
from breathwatch.stream.description import Timeline
from breathwatch.stream.inlet import buffer_length
from breathwatch.stream.recording import Recording


class Outlet:
    """Gathers chunks into rows of samples, and sends those that are due."""

    def __init__(
        self,
        recording: Recording,
        rate_hz: float,
        *,
        name: str,
        source_id: str,
        timeline: Timeline,
        backlog_s: float,
    ) -> None:
        channels = {
            at: channel for at, channel in enumerate(recording.channels) if channel.rate_hz == rate_hz
        }
        pylsl = lsl.load()
        info = pylsl.StreamInfo(name, "PSG", len(channels), rate_hz, "float32", source_id)
        _describe_channels(info.desc().append_child("channels"), channels)
        facts = {
            "origin": recording.origin.value,
            "start_time": recording.start_time.isoformat() if recording.start_time else "",
            "rate_hz": float(rate_hz),  # liblsl rounds its own copy.
            "zero_stamp": timeline.zero_stamp,
            "start_s": timeline.start_s,
            "backlog_s": backlog_s,
        }
        describe(info.desc().append_child("breathwatch"), facts)
        self._outlet = pylsl.StreamOutlet(info, max_buffered=buffer_length(backlog_s, rate_hz))
        self._rate_hz = rate_hz
        self._zero_stamp = timeline.zero_stamp
        self._columns = {index: column for column, index in enumerate(channels)}
        self._pieces: list[tuple[int, int, NDArray[np.float64]]] = []
        self._gathered = self._count_before(timeline.start_s)
        self._rows: deque[tuple[NDArray[np.float64], NDArray[np.float32]]] = deque()

    @property
    def has_consumer(self) -> bool:
        return bool(self._outlet.have_consumers())

    def close(self) -> None:
        self._outlet = None

    def add(self, block: list[Chunk], shift_s: float) -> None:
        """Queue this outlet's share of a block. Rows that some channel has yet to reach wait for the next."""
        ends = {}
        for chunk in block:
            if chunk.channel in self._columns and len(chunk.samples):
                start = round(chunk.start_s * self._rate_hz) + round(shift_s * self._rate_hz)
                self._pieces.append((start, self._columns[chunk.channel], chunk.samples))
                ends[chunk.channel] = start + len(chunk.samples)
        self._gather(min(ends.values(), default=math.inf))

    def push(self, until_s: float) -> None:
        """Send the samples before a time."""
        limit = self._zero_stamp + (self._count_before(until_s) - 0.5) / self._rate_hz
        while self._rows and self._rows[0][0][0] < limit:
            stamps, values = self._rows.popleft()
            count = int(stamps.searchsorted(limit))
            # With a stamp on every sample, whatever a full buffer drops shows as a gap.
            self._outlet.push_chunk(values[:count], stamps[:count].tolist())
            if count < len(stamps):
                self._rows.appendleft((stamps[count:], values[count:]))

    def _count_before(self, time_s: float) -> int:
        return math.ceil(time_s * self._rate_hz - 1e-6)

    def _gather(self, limit: float) -> None:
        """Make rows of the pieces up to an index; a channel that lacks a sample that others have gets NaN."""
        spans: list[list[int]] = []
        for start, end in sorted({(start, start + len(samples)) for start, _, samples in self._pieces}):
            start, end = max(start, self._gathered), int(min(end, limit))
            if spans and start <= spans[-1][1]:
                spans[-1][1] = max(spans[-1][1], end)
            elif start < end:
                spans.append([start, end])
        for start, end in spans:
            values = np.full((end - start, len(self._columns)), np.nan, np.float32)
            for first, column, samples in self._pieces:
                if (low := max(start, first)) < (high := min(end, first + len(samples))):
                    with np.errstate(over="ignore"):
                        values[low - start : high - start, column] = samples[low - first : high - first]
            self._rows.append((self._zero_stamp + np.arange(start, end) / self._rate_hz, values))
            self._gathered = end
        self._pieces = [piece for piece in self._pieces if piece[0] + len(piece[2]) > limit]


def _describe_channels(parent: Any, channels: Mapping[int, Channel]) -> None:
    for index, channel in channels.items():
        facts: dict[str, object] = {
            "label": channel.label,
            "unit": channel.unit,
            "transducer": channel.transducer,
            "recording_index": index,
        }
        if channel.limits:
            facts["physical_min"], facts["physical_max"] = map(float, channel.limits)
        describe(parent.append_child("channel"), facts)


def describe(parent: Any, facts: Mapping[str, object]) -> None:
    for key, value in facts.items():
        parent.append_child_value(key, str(value))
