"""One stream over the whole night, through all its connections."""

import math
from collections import deque
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream.channels import Chunk
from breathwatch.stream.clocks.choosing_clock import ChoosingClock
from breathwatch.stream.clocks.clock import FEW_SAMPLES, PlacedSamples, ReplayClock, StreamClock
from breathwatch.stream.clocks.device_clock import DeviceClock
from breathwatch.stream.clocks.hold_clock import grid_rate_hz
from breathwatch.stream.clocks.hold_limit import HoldLimit
from breathwatch.stream.clocks.timebase import StreamNotice, Timebase
from breathwatch.stream.description import StreamDescription

_NO_VALUES = np.empty((0, 0))
_TRANSPOSE_SAMPLES = 4096
"""Long packets are transposed in pieces that fit the processor's cache."""


@dataclass(frozen=True, kw_only=True)
class StreamReport:
    """How a stream has fared."""

    name: str
    hostname: str
    connected: bool
    declared_rate_hz: float
    measured_rate_hz: float | None
    samples_received: int
    samples_in_gaps: int
    """Places on the grid, after the stream's first sample, that no sample filled."""
    samples_dropped: int
    """Received but not placed: before time zero, for a time already passed, or without a usable stamp."""
    slips: int
    """Single samples repeated or skipped to follow the sender's clock."""
    reconnects: int
    rate_hz: float = 0.0
    """The rate in use; zero while there is none."""
    samples_held: int = 0
    """For a slow stream: the places that its values filled, less its samples."""
    channels: tuple[int, ...] = ()
    """Their places in the bed's list."""


class AlignedStream:
    """Keeps a stream's samples moving forward on its grid, and queues them until they are given out."""

    def __init__(self, description: StreamDescription, timebase: Timebase, known_rate_hz: float) -> None:
        self.description = description
        self.connected = True
        self.channels: list[int] = []
        """For each column of the present connection, its index in the bed's list; empty until listed."""
        self.all_channels: dict[tuple[str, int], int] = {}
        """The index of every channel that it ever had, by label and count of equal labels before it."""
        self.received = 0
        self.dropped = 0
        self.queue: deque[tuple[PlacedSamples, list[int]]] = deque()
        self._timebase = timebase
        self._next = 0
        self._reached_s = 0.0
        self._in_gaps = 0
        self._earlier_slips = 0
        self._earlier_held = 0
        self._reconnects = 0
        self._hold_limit = HoldLimit()
        self.clock = self._new_clock(known_rate_hz)
        self.rate_hz = self.clock.rate_hz
        """Of the newest samples."""

    @property
    def rate_is_corrected(self) -> bool:
        """Whether the present connection's samples are counted at a rate that it did not declare."""
        usual_hz = (0.0, self.description.nominal_rate_hz, grid_rate_hz(self.description))
        return bool(self.channels) and self.rate_hz not in usual_hz

    def reconnect(self, description: StreamDescription, known_rate_hz: float) -> None:
        same_rate = description.nominal_rate_hz == self.description.nominal_rate_hz and self._reached_s > 0
        self.description = description
        self.connected = True
        self.channels = []
        self._earlier_slips += self.clock.slips
        self._earlier_held += self.clock.held
        self._reconnects += 1
        if same_rate and not known_rate_hz:
            known_rate_hz = self.rate_hz
        self.clock = self._new_clock(known_rate_hz)

    def _new_clock(self, known_rate_hz: float) -> StreamClock:
        replay_stamps = self.description.replay_stamps
        if replay_stamps:
            return ReplayClock(self.description, self._timebase, replay_stamps)
        was_held = known_rate_hz == grid_rate_hz(self.description)
        if self.description.may_be_slow and (was_held or not known_rate_hz):
            return ChoosingClock(
                self.description, self._timebase, self._hold_limit, self._reached_s, was_held=was_held
            )
        return DeviceClock(self.description, self._timebase, known_rate_hz, self._reached_s)

    def add(self, placed: PlacedSamples) -> None:
        if placed.rate_hz != self.rate_hz:
            self._change_rate(placed)
        late = min(self._next - placed.start, len(placed.values))
        if late > 0:
            self.dropped += late
            placed = PlacedSamples(placed.rate_hz, placed.start + late, placed.values[late:])
        if len(placed.values):
            if not self._reached_s:
                self._timebase.first_s = min(self._timebase.first_s, placed.start / placed.rate_hz)
            self._enqueue(placed)
            self._reached_s = self._next / placed.rate_hz
            self._timebase.time_s = max(self._timebase.time_s, (self._next - 1) / placed.rate_hz)

    def declare_gap(self, until_s: float) -> None:
        if not self.all_channels:
            return
        start = math.floor(until_s * self.rate_hz)
        if start > self._next:
            self._enqueue(PlacedSamples(self.rate_hz, start, _NO_VALUES))

    def _enqueue(self, placed: PlacedSamples) -> None:
        if self._reached_s:
            self._in_gaps += placed.start - self._next
        self._next = placed.start + len(placed.values)
        self.queue.append((placed, self.channels))

    def _change_rate(self, placed: PlacedSamples) -> None:
        time_s = max(0.0, placed.start / placed.rate_hz)
        self._timebase.notices.append(StreamNotice(time_s, _rate_notice(self.description, placed.rate_hz)))
        if self._next:
            self._next = math.ceil(self._next / self.rate_hz * placed.rate_hz)
        self.rate_hz = placed.rate_hz

    def take(self, wanted: Container[int] | None) -> list[Chunk]:
        """The queued samples up to any change of rate."""
        chunks: list[Chunk] = []
        queue = self.queue
        rate_hz = queue[0][0].rate_hz
        while queue and queue[0][0].rate_hz == rate_hz:
            first, channels = queue.popleft()
            parts = [first.values]
            end = first.start + len(first.values)
            while queue and len(parts[0]) and _continues(*queue[0], rate_hz, end, channels):
                following, _ = queue.popleft()
                parts.append(following.values)
                end += len(following.values)
            present = channels if len(first.values) else []
            columns = [at for at, channel in enumerate(present) if wanted is None or channel in wanted]
            if columns:
                rows = _rows(parts, columns, end - first.start)
                start_s = first.start / rate_hz
                chunks += [Chunk(present[at], start_s, row) for at, row in zip(columns, rows, strict=True)]
            if len(present) < len(self.all_channels):
                chunks += self._gap_chunks(present, end / rate_hz, wanted)
        return chunks

    def _gap_chunks(self, present: list[int], until_s: float, wanted: Container[int] | None) -> list[Chunk]:
        """Channels that a silent stream owes, or that a restarted sender no longer has."""
        absent = sorted(set(self.all_channels.values()).difference(present))
        return [
            Chunk(channel, until_s, np.empty(0)) for channel in absent if wanted is None or channel in wanted
        ]

    def report(self) -> StreamReport:
        return StreamReport(
            name=self.description.name,
            hostname=self.description.hostname,
            connected=self.connected,
            declared_rate_hz=self.description.nominal_rate_hz,
            measured_rate_hz=self.clock.measured_rate_hz,
            samples_received=self.received,
            samples_in_gaps=self._in_gaps,
            samples_dropped=self.dropped,
            slips=self._earlier_slips + self.clock.slips,
            reconnects=self._reconnects,
            rate_hz=self.rate_hz,
            samples_held=self._earlier_held + self.clock.held,
            channels=tuple(self.all_channels.values()),
        )


def _rate_notice(description: StreamDescription, rate_hz: float) -> str:
    declared_hz = description.nominal_rate_hz
    declared = f"{declared_hz:g} Hz" if declared_hz else "no rate"
    if rate_hz == declared_hz:
        return f"{description.name} now sends {declared}."
    if description.may_be_slow and rate_hz == grid_rate_hz(description):
        return f"{description.name} sends slowly; its values are held, at {rate_hz:g} Hz."
    return f"{description.name} declares {declared} and sends {rate_hz:g} Hz, which is now used."


def _continues(
    placed: PlacedSamples, channels: list[int], rate_hz: float, end: int, earlier_channels: list[int]
) -> bool:
    return (
        placed.start == end
        and placed.rate_hz == rate_hz
        and channels is earlier_channels
        and len(placed.values) > 0
    )


def _rows(parts: list[NDArray[Any]], columns: list[int], count: int) -> list[NDArray[np.float64]]:
    """The chosen columns as rows of floats, with NaN for infinities."""
    # For a few values, searching the flags' bytes for a False is faster than `all`.
    if len(parts) == 1 and count <= FEW_SAMPLES and b"\0" not in np.isfinite(parts[0]).tobytes():
        every = parts[0].T.astype(np.float64, order="C")
        return [every[column] for column in columns]
    rows = np.empty((len(columns), count))
    at = 0
    for part in parts:
        for start in range(0, len(part), _TRANSPOSE_SAMPLES):
            piece = part[start : start + _TRANSPOSE_SAMPLES].T[columns]
            finite = np.isfinite(piece)
            if np.count_nonzero(finite) < piece.size:
                piece = np.where(finite, piece, np.nan)
            rows[:, at : at + piece.shape[1]] = piece
            at += piece.shape[1]
    return list(rows)
