"""From the packets of several streams to chunks on the night's one clock."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, replace
from datetime import time

import numpy as np

from breathwatch.stream.channels import Channel, Chunk, Origin
from breathwatch.stream.clocks.aligned_stream import AlignedStream, StreamReport
from breathwatch.stream.clocks.clock import FEW_SAMPLES, PlacedSamples
from breathwatch.stream.clocks.markers import MarkerStream
from breathwatch.stream.clocks.timebase import Timebase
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
    notices: list[tuple[float, str]]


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
        timeline = next((stream.description.timeline for stream in self._streams[-1:]), None)
        if timeline:
            return timeline.zero_stamp - self._timebase.replay_shift(timeline) + time_s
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
                    self._pause(closing)
                self._timebase.zero_stamp = packet.zero_stamp
            else:
                self._pause(packet)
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
            self._timebase.notices.append((self.time_s, f"{description.name} is connected again."))
        else:
            stream = AlignedStream(description, self._timebase, known_rate_hz)
            self._streams.append(stream)
        self._connections[stream_id] = stream

    def _earlier_stream(self, new: StreamDescription) -> AlignedStream | None:
        def resemblance(stream: AlignedStream) -> tuple[bool, ...]:
            old = stream.description
            return old.type == new.type, old.channels == new.channels, old.source_id == new.source_id

        closed = [t for t in self._streams if not t.connected and t.description.name == new.name]
        return max(closed, key=resemblance, default=None)

    def _compare(self, packet: ClockOffset) -> None:
        if not math.isfinite(packet.collected_at + packet.offset):
            return
        stream = self._connections.get(packet.stream_id)
        if stream:
            self._add(stream, stream.clock.compare(packet))
        elif markers := self._marker_streams.get(packet.stream_id):
            markers.compare(packet)

    def _receive(self, packet: Samples) -> None:
        stamps = packet.stamps
        values = packet.values
        plain = len(stamps) <= FEW_SAMPLES and sum(map(abs, stamps.tolist())) < LARGEST_STAMP
        if not plain and not (usable := np.abs(stamps) < LARGEST_STAMP).all():
            stamps = stamps[usable]
            values = values[usable]
        stream = self._connections.get(packet.stream_id)
        if stream:
            stream.received += len(packet.stamps)
            stream.dropped += len(packet.stamps) - len(stamps)
            if len(stamps):
                self._add(stream, stream.clock.place(stamps, values))
        elif markers := self._marker_streams.get(packet.stream_id):
            self._markers += markers.read(stamps, values)

    def _add(self, stream: AlignedStream, runs: list[PlacedSamples]) -> None:
        if runs and not stream.channels:
            self._list_channels()
        for run in runs:
            stream.add(run)

    def _pause(self, packet: Silent | StreamClosed) -> None:
        stream = self._connections.get(packet.stream_id)
        if stream:
            self._add(stream, stream.clock.flush())
            if isinstance(packet, Silent) and not stream.channels and stream.clock.rate_hz:
                self._list_channels()
            stream.declare_gap(self.time_s - SILENCE_ALLOWED_S)
        if isinstance(packet, StreamClosed):
            self._marker_streams.pop(packet.stream_id, None)
            stream = self._connections.pop(packet.stream_id, None)
            if stream:
                stream.connected = False
                if stream.rate_is_corrected:
                    self.corrected_rates_hz[packet.stream_id] = stream.rate_hz
                # A recording does not say whether the sender or the monitor closed it.
                notice = f"The connection to {stream.description.name} ended."
                self._timebase.notices.append((self.time_s, notice))

    def _pass_closed(self) -> None:
        for stream in self._streams:
            if not stream.connected:
                stream.declare_gap(self.time_s - SILENCE_ALLOWED_S)

    def _list_channels(self) -> None:
        """List the channels of all new connections at once; a replay's come in its recording's order."""
        columns = []
        for stream in self._streams:
            if stream.connected and not stream.channels and stream.clock.rate_hz:
                description = stream.description
                labels = Counter[str]()
                stream.channels = [0] * len(description.channels)
                for column, channel in enumerate(description.channels):
                    key = (channel.label, labels[channel.label])
                    labels[channel.label] += 1
                    columns.append((description.positions[column], stream, column, key, channel))
        for _, stream, column, key, channel in sorted(columns, key=lambda entry: entry[0]):
            index = stream.channels[column] = stream.all_channels.setdefault(key, len(self._channels))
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
        chunks = [chunk for stream in ready for chunk in stream.take(None if self._changed else self._wanted)]
        channels = tuple(self._channels) if self._changed else None
        aligned = Aligned(channels, chunks, self._markers, self._timebase.notices)
        self._changed = False
        self._markers = []
        self._timebase.notices = []
        return aligned
