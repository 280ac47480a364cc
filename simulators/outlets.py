"""The LSL outlet that carries a recording's channels of one rate."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream.channels import Channel, Chunk
from breathwatch.stream.description import ReplayStamps
from breathwatch.stream.lsl import liblsl
from breathwatch.stream.lsl.inlet import buffer_length
from breathwatch.stream.recording import Recording


class _Piece(NamedTuple):
    """Samples of one channel that are not yet part of a row."""

    start: int
    column: int
    samples: NDArray[np.float64]

    @property
    def end(self) -> int:
        return self.start + len(self.samples)


class Outlet:
    """Gathers chunks into rows of samples, and sends those that are due."""

    def __init__(
        self,
        recording: Recording,
        rate_hz: float,
        *,
        name: str,
        source_id: str,
        replay_stamps: ReplayStamps,
        backlog_s: float,
    ) -> None:
        self._channels = {
            index: channel for index, channel in enumerate(recording.channels) if channel.rate_hz == rate_hz
        }
        self._recording = recording
        self._name = name
        self._source_id = source_id
        self._rate_hz = rate_hz
        self._start_s = replay_stamps.start_s
        self._backlog_s = backlog_s
        self._zero_stamp = replay_stamps.zero_stamp
        self._outlet: Any = None
        self.reopened = False
        """Set by an outlet that has just restarted, and so has no consumer."""
        self._open()
        self._columns = {index: column for column, index in enumerate(self._channels)}
        self._pieces: list[_Piece] = []
        self._gathered = self._count_before(replay_stamps.start_s)
        self._rows: deque[tuple[NDArray[np.float64], NDArray[np.float32]]] = deque()

    def _open(self) -> None:
        self._declare(
            stream_type="PSG",
            rate_hz=self._rate_hz,
            value_format="float32",
            source_id=self._source_id,
            entries=[
                channel_facts(channel) | {"recording_index": at} for at, channel in self._channels.items()
            ],
            facts={
                "rate_hz": float(self._rate_hz),  # liblsl rounds its own copy of the rate.
                "zero_stamp": self._zero_stamp,
                "start_s": self._start_s,
            },
        )

    def _declare(
        self,
        *,
        stream_type: str,
        rate_hz: float,
        value_format: str,
        source_id: str,
        entries: Sequence[Mapping[str, object]],
        facts: Mapping[str, object],
    ) -> None:
        pylsl = liblsl.load()
        recording = self._recording
        info = pylsl.StreamInfo(
            self._name, stream_type, len(self._channels), rate_hz, value_format, source_id
        )
        channels = info.desc().append_child("channels")
        for entry in entries:
            describe(channels.append_child("channel"), entry)
        start_time = recording.start_time.isoformat() if recording.start_time else ""
        ours = {"origin": recording.origin.value, "start_time": start_time, "backlog_s": self._backlog_s}
        describe(info.desc().append_child("breathwatch"), {**ours, **facts})
        self._outlet = pylsl.StreamOutlet(info, max_buffered=buffer_length(self._backlog_s, rate_hz))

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
                piece = _Piece(start, self._columns[chunk.channel], chunk.samples)
                self._pieces.append(piece)
                ends[chunk.channel] = piece.end
        self._gather(min(ends.values(), default=math.inf))

    def push(self, until_s: float) -> None:
        """Send the samples before a time."""
        limit = self._zero_stamp + (self._count_before(until_s) - 0.5) / self._rate_hz
        while self._rows and self._rows[0][0][0] < limit:
            stamps, values = self._rows.popleft()
            count = int(stamps.searchsorted(limit))
            self._send(stamps[:count], values[:count])
            if count < len(stamps):
                self._rows.appendleft((stamps[count:], values[count:]))

    def _send(self, stamps: NDArray[np.float64], values: NDArray[Any]) -> None:
        """With a stamp on every sample, whatever a full buffer drops shows as a gap."""
        self._outlet.push_chunk(values, stamps.tolist())

    def _count_before(self, time_s: float) -> int:
        return math.ceil(time_s * self._rate_hz - 1e-6)

    def _gather(self, limit: float) -> None:
        """Make rows of the pieces up to an index; a channel that lacks a sample that others have gets NaN."""
        for start, end in self._covered(limit):
            values = np.full((end - start, len(self._columns)), np.nan, np.float32)
            for first, column, samples in self._pieces:
                low = max(start, first)
                high = min(end, first + len(samples))
                if low < high:
                    with np.errstate(over="ignore"):
                        values[low - start : high - start, column] = samples[low - first : high - first]
            self._rows.append((self._zero_stamp + np.arange(start, end) / self._rate_hz, values))
            self._gathered = end
        self._pieces = [piece for piece in self._pieces if piece.end > limit]

    def _covered(self, limit: float) -> list[tuple[int, int]]:
        """The stretches of new indices, up to a limit, at which any channel has samples."""
        stretches: list[tuple[int, int]] = []
        for start, end in sorted({(piece.start, piece.end) for piece in self._pieces}):
            start = max(start, self._gathered)
            end = int(min(end, limit))
            if stretches and start <= stretches[-1][1]:
                earlier_start, earlier_end = stretches[-1]
                stretches[-1] = (earlier_start, max(earlier_end, end))
            elif start < end:
                stretches.append((start, end))
        return stretches


def channel_facts(channel: Channel) -> dict[str, object]:
    facts: dict[str, object] = {
        "label": channel.label,
        "unit": channel.unit,
        "transducer": channel.transducer,
    }
    if channel.limits:
        facts["physical_min"], facts["physical_max"] = map(float, channel.limits)
    return facts


def describe(parent: Any, facts: Mapping[str, object]) -> None:
    for key, value in facts.items():
        parent.append_child_value(key, str(value))
