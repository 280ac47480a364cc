"""Packets and journal entries as the bytes of a standard XDF file."""

import struct
from collections.abc import Iterable
from typing import NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from breathwatch.files.xdf import samples as xdf_samples
from breathwatch.files.xdf.chunks import MAGIC, Tag, chunk
from breathwatch.files.xdf.journal import FINISHED, FORMAT_VERSION, JOURNAL_ID, JOURNAL_SOURCE, Entry
from breathwatch.stream.packets import (
    ClockOffset,
    Packet,
    Resumed,
    Samples,
    Silent,
    StreamClosed,
    StreamOpened,
)

_MOST_JOINED_BYTES = 8 << 20


def _xml(body: str) -> bytes:
    return f'<?xml version="1.0"?><info>{body}</info>'.encode(errors="replace")


def journal_name(bed: str) -> str:
    """As it stands in the journal's header, where every release has named the bed in full."""
    return f"<name>{escape(bed)} journal</name>"


def opening(bed: str) -> bytes:
    """The start of a new file, with the header of its journal."""
    header = _xml(f"<version>1.0</version><breathwatch_format>{FORMAT_VERSION}</breathwatch_format>")
    journal = _xml(
        f"{journal_name(bed)}<type>Markers</type><channel_count>2</channel_count>"
        "<nominal_srate>0</nominal_srate><channel_format>string</channel_format>"
        f"<source_id>{JOURNAL_SOURCE}</source_id><desc><channels>"
        "<channel><label>kind</label></channel><channel><label>json</label></channel></channels></desc>"
    )
    return MAGIC + chunk(Tag.FILE_HEADER, header) + chunk(Tag.STREAM_HEADER, journal, JOURNAL_ID)


class _Written(NamedTuple):
    """Of one stream's samples so far, for its footer."""

    first_stamp: float = 0.0
    last_stamp: float = 0.0
    samples: int = 0


class Encoder:
    """`id_shift` keeps this run's streams apart from the journal and from those of earlier runs."""

    def __init__(self, id_shift: int) -> None:
        self._id_shift = id_shift
        self._written: dict[int, _Written] = {}

    def encode(self, items: Iterable[Packet | Entry], *, join: bool = True) -> bytes:
        """Each stream's samples are joined, but none moves past a packet that could change its meaning."""
        written = dict(self._written)
        try:
            return self._encode(items, join=join)
        except BaseException:
            self._written = written  # The items may be given again.
            raise

    def _encode(self, items: Iterable[Packet | Entry], *, join: bool) -> bytes:
        parts: list[bytes] = []
        waiting: dict[int, list[Samples]] = {}
        for item in items:
            if isinstance(item, Samples):
                waiting.setdefault(item.stream_id, []).append(item)
                if join and item.values.nbytes * len(waiting[item.stream_id]) < _MOST_JOINED_BYTES:
                    continue
            if isinstance(item, ClockOffset):
                due = [item.stream_id]
            else:
                due = list(waiting)
            for stream_id in due:
                parts += self._samples(waiting.pop(stream_id, []))
            if not isinstance(item, Samples):
                parts.append(self._other(item))
        for packets in waiting.values():
            parts += self._samples(packets)
        return b"".join(parts)

    def closing(self) -> bytes:
        return chunk(Tag.STREAM_FOOTER, _xml(FINISHED), JOURNAL_ID)

    def _samples(self, packets: list[Samples]) -> list[bytes]:
        if not packets:
            return []
        stamps = np.concatenate([packet.stamps for packet in packets])
        values = np.concatenate([packet.values for packet in packets])
        stream_id = packets[0].stream_id
        before = self._written.get(stream_id, _Written(first_stamp=stamps[0]))
        self._written[stream_id] = _Written(before.first_stamp, stamps[-1], before.samples + len(stamps))
        return [chunk(Tag.SAMPLES, xdf_samples.encode(stamps, values), stream_id + self._id_shift)]

    def _other(self, item: StreamOpened | ClockOffset | Silent | StreamClosed | Resumed | Entry) -> bytes:
        if isinstance(item, Resumed):
            item = Entry("resumed", {"zero_stamp": item.zero_stamp}, item.zero_stamp)
        elif isinstance(item, Silent):
            last_stamp = self._written.get(item.stream_id, _Written()).last_stamp
            item = Entry("silent", {"stream_id": item.stream_id + self._id_shift}, last_stamp)
        if isinstance(item, Entry):
            content = xdf_samples.encode(np.array([item.stamp]), np.array([item.texts()], object))
            return chunk(Tag.SAMPLES, content, JOURNAL_ID)
        stream_id = item.stream_id + self._id_shift
        if isinstance(item, StreamOpened):
            return chunk(Tag.STREAM_HEADER, item.description.xml.encode(errors="replace"), stream_id)
        if isinstance(item, ClockOffset):
            return chunk(Tag.CLOCK_OFFSET, struct.pack("<dd", item.collected_at, item.offset), stream_id)
        first, last, count = self._written.pop(item.stream_id, _Written())
        extent = f"<first_timestamp>{first}</first_timestamp><last_timestamp>{last}</last_timestamp>"
        return chunk(Tag.STREAM_FOOTER, _xml(f"{extent}<sample_count>{count}</sample_count>"), stream_id)
