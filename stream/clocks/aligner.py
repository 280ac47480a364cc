"""From the packets of several streams to chunks on the night's one clock."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, replace
from datetime import time
from typing import NamedTuple

import numpy as np

from breathwatch.stream.channels import Channel, Chunk, Origin
from breathwatch.stream.clocks.aligned_stream import AlignedStream, StreamReport
from breathwatch.stream.clocks.clock import FEW_SAMPLES, PlacedSamples
from breathwatch.stream.clocks.markers import MarkerStream
from breathwatch.stream.clocks.timebase import StreamNotice, Timebase
from breathwatch.stream.description import StreamDescription
from breathwatch.stream.packets import (
    Awaited,
    ClockOffset,
    Packet,
    Resumed,
    Samples,
    Silent,
    StreamClosed,
    StreamOpened,
)
from breathwatch.stream.recording import Annotation

SILENCE_ALLOWED_S = 10.0
"""How far a silent or closed stream may fall behind the others before the time between is a gap."""
LARGEST_STAMP = 1e13
"""Beyond this a float cannot resolve a millisecond, so the stamp is taken as missing."""


@dataclass(frozen=True, slots=True)
class Aligned:
    """What one feed brought."""

    channels: tuple[Channel, ...] | None
    """The bed's whole list if it changed. It applies to all of `chunks`."""
    chunks: list[Chunk]
    markers: list[Annotation]
    notices: list[StreamNotice]


class _Column(NamedTuple):
    """A channel of a new connection, on its way into the bed's list."""

    position: int
    """In the recording that is replayed."""
    stream: AlignedStream
    number: int
    key: tuple[str, int]
    channel: Channel


class Aligner:
    """Pure: the same packets give the same samples at the same times, live or from a file.

    Channels are listed when the first samples come, or their stream is found silent. The list only grows; a
    channel keeps its index through reconnects, and is replaced in place when its rate or description changes.

    Time zero is a replay's own, else `zero_stamp` (on the receiver's clock), else the first clock offset or,
    failing that, the first sample. `known_rates_hz` takes the `corrected_rates_hz` of an earlier run over the
    same packets, and applies each from its connection's first sample on.
    """

    def __init__(
        self, *, zero_stamp: float | None = None, known_rates_hz: Mapping[int, float] | None = None
    ) -> None:
        self._known_rates_hz = known_rates_hz or {}
        self.corrected_rates_hz: dict[int, float] = {}
        """By stream id, the last rate of each closed connection that did not send what it declared."""
        self._wanted: Set[int] | None = None
        self.origin = Origin.DEVICE
        self.start_time: time | None = None
        """Time of day at time zero, if a replay or a file declares it."""
        self._timebase = Timebase(zero_stamp)
        self._channels: list[Channel] = []
        self._changed = False
        self._streams: list[AlignedStream] = []
        self._connections: dict[int, AlignedStream] = {}
        self._marker_streams: dict[int, MarkerStream] = {}
        self._markers: list[Annotation] = []

    @property
    def time_s(self) -> float:
        """Time of the newest sample."""
        return self._timebase.time_s

    @property
    def first_sample_s(self) -> float:
        """Time of the earliest sample of any stream; zero until there is one."""
        if self._timebase.first_s < math.inf:
            return self._timebase.first_s
        return 0.0

    @property
    def pending(self) -> bool:
        """Whether samples wait for the next feed, even an empty one. No feed holds two rates of a channel."""
        return any(stream.queue for stream in self._streams)

    def assume_start_time(self, start_time: time | None) -> None:
        """Take a file's time of day, unless a replay declares its own."""
        self.start_time = self.start_time or start_time

    def want(self, channels: Iterable[int]) -> None:
        """Give chunks for these channels only. A feed that changes the list of channels gives all."""
        self._wanted = set(channels)

    def streams(self) -> list[StreamReport]:
        """A report for each stream of signals."""
        return [stream.report() for stream in self._streams]

    def stamp_of(self, time_s: float) -> float:
        """A time of the night on the receiver's clock."""
        if self._streams:
            replay_stamps = self._streams[-1].description.replay_stamps
            if replay_stamps:
                return replay_stamps.zero_stamp - self._timebase.replay_shift(replay_stamps) + time_s
        return (self._timebase.zero_stamp or 0.0) + time_s

    def awaited(self, channel: int, duration_s: float) -> Awaited | None:
        """What must arrive for a channel to advance by so much; None if no connection carries it."""
        for stream_id, stream in self._connections.items():
            if channel in stream.channels:
                return Awaited(stream_id, max(1, math.ceil(duration_s * stream.rate_hz - 1e-6)))
        return None

    def closings(self) -> list[StreamClosed]:
        """Packets that close whatever is still open."""
        return [StreamClosed(stream_id) for stream_id in (*self._connections, *self._marker_streams)]

    def drain(self, packets: Iterable[Packet]) -> Iterator[Aligned]:
        """Feed, and go on until nothing is pending."""
        yield self.feed(packets)
        while self.pending:
            yield self.feed(())

    def feed(self, packets: Iterable[Packet]) -> Aligned:
        for packet in packets:
            if isinstance(packet, Samples):
                self._receive(packet)
            elif isinstance(packet, StreamOpened):
                self._open(packet.stream_id, packet.description)
            elif isinstance(packet, ClockOffset):
                self._compare(packet)
            elif isinstance(packet, Resumed):
                for closing in self.closings():
                    self._close(closing.stream_id)
                self._timebase.zero_stamp = packet.zero_stamp
            elif isinstance(packet, Silent):
                self._pass_silent(packet.stream_id)
            else:
                self._close(packet.stream_id)
        self._pass_closed()
        return self._collect()

    def _open(self, stream_id: int, description: StreamDescription) -> None:
        if description.from_monitor:
            return
        if description.carries_markers:
            self._marker_streams[stream_id] = MarkerStream(self._timebase, description)
            return
        self._pass_closed()
        if not self._streams:
            self.start_time = description.start_time or self.start_time
        if self.origin is not Origin.SIMULATED and description.origin is not Origin.DEVICE:
            self.origin = description.origin
        known_rate_hz = self._known_rates_hz.get(stream_id, 0.0)
        stream = self._earlier_stream(description)
        if stream:
            stream.reconnect(description, known_rate_hz)
            self._timebase.notices.append(
                StreamNotice(self.time_s, f"{description.name} is connected again.")
            )
        else:
            stream = AlignedStream(description, self._timebase, known_rate_hz)
            self._streams.append(stream)
        self._connections[stream_id] = stream

    def _earlier_stream(self, new: StreamDescription) -> AlignedStream | None:
        def resemblance(stream: AlignedStream) -> tuple[bool, ...]:
            old = stream.description
            return old.type == new.type, old.channels == new.channels, old.source_id == new.source_id

        closed = [each for each in self._streams if not each.connected and each.description.name == new.name]
        return max(closed, key=resemblance, default=None)

    def _compare(self, packet: ClockOffset) -> None:
        if not math.isfinite(packet.collected_at + packet.offset):
            return
        stream = self._connections.get(packet.stream_id)
        if stream:
            self._add(stream, stream.clock.compare(packet))
        elif packet.stream_id in self._marker_streams:
            self._marker_streams[packet.stream_id].compare(packet)

    def _receive(self, packet: Samples) -> None:
        stamps = packet.stamps
        values = packet.values
        plain = len(stamps) <= FEW_SAMPLES and sum(map(abs, stamps.tolist())) < LARGEST_STAMP
        if not plain:
            usable = np.abs(stamps) < LARGEST_STAMP
            if not usable.all():
                stamps = stamps[usable]
                values = values[usable]
        stream = self._connections.get(packet.stream_id)
        if stream:
            stream.received += len(packet.stamps)
            stream.dropped += len(packet.stamps) - len(stamps)
            if len(stamps):
                self._add(stream, stream.clock.place(stamps, values))
        elif packet.stream_id in self._marker_streams:
            self._markers += self._marker_streams[packet.stream_id].read(stamps, values)

    def _add(self, stream: AlignedStream, placed: list[PlacedSamples]) -> None:
        if placed and not stream.channels:
            self._list_channels()
        for samples in placed:
            stream.add(samples)

    def _pass_silent(self, stream_id: int) -> None:
        stream = self._connections.get(stream_id)
        if not stream:
            return
        self._add(stream, stream.clock.flush())
        if not stream.channels and stream.clock.rate_hz:
            self._list_channels()
        stream.declare_gap(self.time_s - SILENCE_ALLOWED_S)

    def _close(self, stream_id: int) -> None:
        self._marker_streams.pop(stream_id, None)
        stream = self._connections.get(stream_id)
        if not stream:
            return
        self._add(stream, stream.clock.flush())
        stream.declare_gap(self.time_s - SILENCE_ALLOWED_S)
        del self._connections[stream_id]
        stream.connected = False
        if stream.rate_is_corrected:
            self.corrected_rates_hz[stream_id] = stream.rate_hz
        # A recording does not say whether the sender or the monitor closed it.
        self._timebase.notices.append(
            StreamNotice(self.time_s, f"The connection to {stream.description.name} ended.")
        )

    def _pass_closed(self) -> None:
        for stream in self._streams:
            if not stream.connected:
                stream.declare_gap(self.time_s - SILENCE_ALLOWED_S)

    def _list_channels(self) -> None:
        """List the channels of all new connections at once; a replay's come in its recording's order."""
        columns: list[_Column] = []
        for stream in self._streams:
            if stream.connected and not stream.channels and stream.clock.rate_hz:
                stream.channels = [0] * len(stream.description.channels)
                columns += _columns_of(stream)
        for _, stream, number, key, channel in sorted(columns, key=lambda column: column.position):
            index = stream.all_channels.setdefault(key, len(self._channels))
            stream.channels[number] = index
            if index == len(self._channels):
                self._channels.append(replace(channel, rate_hz=stream.rate_hz or stream.clock.rate_hz))
                self._changed = True
            else:
                self._update(index, replace(channel, rate_hz=self._channels[index].rate_hz))

    def _update(self, index: int, channel: Channel) -> None:
        self._changed |= channel != self._channels[index]
        self._channels[index] = channel

    def _collect(self) -> Aligned:
        ready = [stream for stream in self._streams if stream.queue]
        for stream in ready:
            rate_hz = stream.queue[0][0].rate_hz
            indices = stream.all_channels.values()
            if self._channels[next(reversed(indices))].rate_hz != rate_hz or self._changed:
                for index in indices:
                    self._update(index, replace(self._channels[index], rate_hz=rate_hz))
        channels = None
        wanted = self._wanted
        if self._changed:
            channels = tuple(self._channels)
            wanted = None
        chunks: list[Chunk] = []
        for stream in ready:
            chunks += stream.take(wanted)
        aligned = Aligned(channels, chunks, self._markers, self._timebase.notices)
        self._changed = False
        self._markers = []
        self._timebase.notices = []
        return aligned


def _columns_of(stream: AlignedStream) -> Iterator[_Column]:
    description = stream.description
    labels: Counter[str] = Counter()
    for number, channel in enumerate(description.channels):
        key = (channel.label, labels[channel.label])
        labels[channel.label] += 1
        yield _Column(description.positions[number], stream, number, key, channel)
