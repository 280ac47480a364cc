"""An XDF file's content as the packets that a receiver would have given."""

from collections import defaultdict
from collections.abc import Iterator
from typing import BinaryIO

from breathwatch.files.xdf.chunks import Place, Tag, content_of
from breathwatch.files.xdf.file import OFFSET, XdfFile
from breathwatch.files.xdf.journal import Entry
from breathwatch.files.xdf.long_gaps import LongGaps
from breathwatch.files.xdf.samples import Decoder
from breathwatch.stream.packets import (
    ClockOffset,
    Packet,
    Resumed,
    Samples,
    Silent,
    StreamClosed,
    StreamOpened,
)

SETTLING_S = 6.0
"""After a stream opens, its packets are kept apart for this long, since the channels may be changing."""

_BATCH_BYTES = 4 << 20
_BATCH_CHUNKS = 1500


def batches(xdf: XdfFile) -> Iterator[tuple[list[Packet] | Entry, float]]:
    """Lists of packets and single journal entries, in order, each with the share of the file read."""
    with xdf.content.opened() as file:
        batch = _Batch(xdf, file)
        for place in xdf.places():
            share = place.start / xdf.whole_bytes
            if not xdf.is_journal(place):
                batch.add(place)
            elif place.tag == Tag.SAMPLES:
                for entry in xdf.entries(file, place):
                    for item in _due_at(entry, batch):
                        yield item, share
            if batch.is_due:
                yield batch.take(), share
        yield batch.take(), 1.0


def _due_at(entry: Entry, batch: "_Batch") -> Iterator[list[Packet] | Entry]:
    """Take in a journal entry, and give what is due because of it."""
    packet = _as_packet(entry)
    if not packet:
        if entry.kind != "event":  # Events are computed again.
            yield batch.take()
            yield entry
    elif batch.may_list_channels(packet):
        yield batch.take()
        batch.put(packet)
        yield batch.take()
    else:
        batch.put(packet)


def _as_packet(entry: Entry) -> Packet | None:
    if entry.kind == "silent":
        return Silent(entry.facts["stream_id"])
    if entry.kind == "resumed":
        return Resumed(float(entry.facts["zero_stamp"]))
    return None


class _Batch:
    """Joins a stream's chunks where that cannot change their meaning, since large packets are quicker."""

    def __init__(self, xdf: XdfFile, file: BinaryIO) -> None:
        self._xdf = xdf
        self._file = file
        self._decoders = {stream_id: Decoder(stream) for stream_id, stream in xdf.streams.items()}
        self._long_gaps = LongGaps(xdf)
        self._waiting: dict[int, list[Place]] = defaultdict(list)
        self._packets: list[Packet] = []
        self._first_stamps: dict[int, float | None] = {}  # Of the streams that have not yet settled.
        self._first_offsets: dict[int, float] = {}  # Of those, the first offset after a sample.
        self._found_silent: set[int] = set()
        self._bytes = 0
        self._chunks = 0
        self._settling = False

    @property
    def is_due(self) -> bool:
        return self._settling or self._bytes > _BATCH_BYTES or self._chunks > _BATCH_CHUNKS

    def add(self, place: Place) -> None:
        stream_id = place.stream_id
        self._bytes += place.size
        self._chunks += 1
        if place.tag == Tag.SAMPLES:
            self._waiting[stream_id].append(place)
            if stream_id in self._first_stamps:
                self._settling = True
            if not self._xdf.is_ours:
                self._decode(stream_id)
        elif place.tag == Tag.CLOCK_OFFSET:
            self._decode(stream_id)
            offset = ClockOffset(stream_id, *OFFSET.unpack(content_of(self._file, place)))
            self._packets.append(offset)
            self._settle_by_offset(offset)
        elif place.tag == Tag.STREAM_HEADER:
            self.put(StreamOpened(stream_id, self._xdf.streams[stream_id]))
            if not self._xdf.streams[stream_id].carries_markers:
                self._first_stamps[stream_id] = None
        else:
            self.put(StreamClosed(stream_id))
            self._first_stamps.pop(stream_id, None)

    def may_list_channels(self, packet: Packet) -> bool:
        """A stream that has sent nothing yet is listed when it is first found silent."""
        if not isinstance(packet, Silent) or packet.stream_id in self._found_silent:
            return False
        self._found_silent.add(packet.stream_id)
        return packet.stream_id in self._first_stamps

    def _settle_by_samples(self, samples: Samples) -> None:
        first = self._first_stamps.pop(samples.stream_id)
        if first is None:
            first = samples.stamps[0]
        if abs(samples.stamps[-1] - first) < SETTLING_S:
            self._first_stamps[samples.stream_id] = first

    def _settle_by_offset(self, offset: ClockOffset) -> None:
        """A slow stream may be listed at an offset, with no second sample."""
        stream_id = offset.stream_id
        if self._first_stamps.get(stream_id) is not None and self._xdf.streams[stream_id].may_be_slow:
            self._settling = True
            first = self._first_offsets.setdefault(stream_id, offset.collected_at)
            if abs(offset.collected_at - first) >= SETTLING_S:
                del self._first_stamps[stream_id]

    def put(self, packet: Packet) -> None:
        self._decode(*self._waiting)
        self._packets.append(packet)

    def take(self) -> list[Packet]:
        self._decode(*self._waiting)
        packets = self._packets
        self._packets = []
        self._bytes = 0
        self._chunks = 0
        self._settling = False
        return packets

    def _decode(self, *stream_ids: int) -> None:
        for stream_id in stream_ids:
            places = self._waiting.pop(stream_id, None)
            if not places:
                continue
            samples = self._xdf.samples(self._file, self._decoders[stream_id], places)
            if samples:
                self._packets += self._long_gaps.with_arrivals(samples, places[0])
                if stream_id in self._first_stamps:
                    self._settle_by_samples(samples)
