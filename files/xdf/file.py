"""An XDF file, ours or LabRecorder's: its streams, its journal and where its chunks lie."""

import math
import re
import struct
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from breathwatch.files.xdf.chunks import MAGIC, Place, Tag, content_of, scan
from breathwatch.files.xdf.content import Content
from breathwatch.files.xdf.facts import ENTRY_KINDS
from breathwatch.files.xdf.journal import FORMAT_VERSION, JOURNAL_ID, Entry
from breathwatch.files.xdf.samples import FORMATS, Decoder, Stamps
from breathwatch.runtime.errors import InputError
from breathwatch.stream.channels import Origin
from breathwatch.stream.description import MAX_XML_LENGTH, StreamDescription
from breathwatch.stream.packets import Samples

OFFSET = struct.Struct("<dd")
_SAMPLES = int(Tag.SAMPLES)
_DAY_S = 86_400.0


def _recorder_stamp(offset: tuple[float, ...]) -> float:
    _, collected_at, by_s = offset
    return collected_at + by_s


class XdfFile:
    """Opening reads only headers, clock offsets and the journal."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.repairs: list[str] = []
        self.streams: dict[int, StreamDescription] = {}
        self.journal: list[Entry] = []
        self.journal_repairs: list[str] = []
        """Those of the repairs that concern the journal."""
        self.is_ours = False
        self.whole_bytes = len(MAGIC)
        """Where the last whole chunk ends."""
        self.zero_stamp: float | None = None
        """For another program's file, the first sample's stamp on the recording machine's clock."""
        self._places = array("q")
        self._offsets: dict[int, list[tuple[float, ...]]] = defaultdict(list)
        """By stream: where each clock offset lies in the file, the sender's clock then, and the offset."""
        self._firsts: dict[int, Place] = {}
        self._unclosed: set[int] = set()
        self._created: datetime | None = None
        self.content = Content(path, self.repairs)
        with self.content.opened() as file:
            for place in scan(file, path, self.repairs):
                self.whole_bytes = place.end
                if self._take_note(file, place):
                    self._places.extend(place)
            if not self.is_ours:
                self.zero_stamp = self._earliest_stamp(file)
        if self._unclosed:
            self.repairs.append("The recording was not closed in good order; all that it holds is read.")

    @property
    def start_time(self) -> time | None:
        """Time of day of the first sample, according to another program's file header."""
        started = self._started()
        if not started:
            return None
        return started.time()

    def facts(self, kind: str, name: str) -> list[Any]:
        """One fact of each journal entry of a kind that has it, in order."""
        return [entry.facts[name] for entry in self.journal if entry.kind == kind and name in entry.facts]

    def start_date(self) -> date | None:
        """The day of the first sample. A recorded replay has none: its time of day is another night's."""
        if any(stream.origin is not Origin.DEVICE for stream in self.streams.values()):
            return None
        for facts in (entry.facts for entry in self.journal if entry.kind == "zero"):
            with suppress(KeyError, TypeError, ValueError, OverflowError, OSError):
                # This machine may be in another time zone: take the day that puts the recorded time nearest.
                here = datetime.fromtimestamp(facts["unix_time"])
                there = datetime.combine(here, time.fromisoformat(facts["start_time"]))
                return there.date() + timedelta(days=round((here - there).total_seconds() / _DAY_S))
        started = self._started()
        if not started:
            return None
        return started.date()

    def _started(self) -> datetime | None:
        """The header tells when recording began; clock offsets before the first sample show a wait for it."""
        if self._created is None or self.zero_stamp is None:
            return None
        firsts = [_recorder_stamp(offsets[0]) for offsets in self._offsets.values()]
        wait_s = self.zero_stamp - min(firsts, default=self.zero_stamp)
        if 0 < wait_s < _DAY_S:
            return self._created + timedelta(seconds=round(wait_s))
        return self._created

    def recorder_stamps(self, place: Place) -> tuple[float | None, float | None]:
        """The recorder's clock at the stream's offsets before and after a chunk of another program's file."""
        offsets = self._offsets.get(place.stream_id, [])
        at = bisect_left(offsets, (place.start,))
        before = _recorder_stamp(offsets[at - 1]) if at else None
        after = _recorder_stamp(offsets[at]) if at < len(offsets) else None
        return before, after

    def places(self) -> Iterator[Place]:
        """The chunks that belong to a stream, in order."""
        numbers = iter(self._places)
        return map(Place, numbers, numbers, numbers, numbers)

    def is_journal(self, place: Place) -> bool:
        return self.is_ours and place.stream_id == JOURNAL_ID

    def _take_note(self, file: BinaryIO, place: Place) -> bool:
        """Take note of a chunk, and say whether it is needed again."""
        tag = place.tag
        stream = self.streams.get(place.stream_id)
        if tag == _SAMPLES and place.stream_id in self._firsts:
            return True
        if tag == Tag.FILE_HEADER:
            header = content_of(file, place)
            self._check_version(header)
            self._read_datetime(header)
        if tag == Tag.STREAM_HEADER:
            return not stream and self._add_stream(file, place)
        if not stream or tag in (Tag.FILE_HEADER, Tag.BOUNDARY):
            return False
        if tag == Tag.CLOCK_OFFSET:
            if place.size == OFFSET.size and not self.is_ours:
                self._offsets[place.stream_id].append((place.start, *OFFSET.unpack(content_of(file, place))))
            return place.size == OFFSET.size and self.is_ours
        if tag == Tag.STREAM_FOOTER:
            self._unclosed.discard(place.stream_id)
        elif self.is_journal(place):
            self.journal += self.entries(file, place)
        elif not stream.carries_markers and any(content_of(file, place)[1:9]):  # It counts some samples.
            self._firsts.setdefault(place.stream_id, place)
        return True

    def _check_version(self, header: bytes) -> None:
        version = re.search(rb"<breathwatch_format>(\d{1,9})<", header)
        if version:
            self.is_ours = True
            if int(version[1]) > FORMAT_VERSION:
                raise InputError(f"{self.path} is from a later release: upgrade breathwatch")

    def _read_datetime(self, header: bytes) -> None:
        """LabRecorder writes the local time with its zone, as in 2025-01-31T23:21:17+0100."""
        found = re.search(rb"<datetime>([^<]*)<", header)
        if found:
            with suppress(ValueError):
                created = datetime.fromisoformat(found[1].decode().strip())
                if b":" in found[1] and created.year < datetime.max.year:
                    self._created = created
            if self._created is None:
                self._repair("The start time cannot be read; times count from the first sample.")

    def _add_stream(self, file: BinaryIO, place: Place) -> bool:
        try:
            xml = content_of(file, place).decode(errors="replace")
            if len(xml) > MAX_XML_LENGTH:
                raise InputError(
                    f"Its description has {len(xml):,} characters, and the limit is {MAX_XML_LENGTH:,}: "
                    "shorten it at its sender."
                )
            stream = StreamDescription.from_xml(xml)
            if stream.format != "string" and stream.format not in FORMATS:
                raise InputError(f"Its format {stream.format!r} is not one of XDF's.")
        except InputError as error:
            self.repairs.append(f"Stream {place.stream_id} is skipped. {error}")
            return False
        self.streams[place.stream_id] = stream
        self._unclosed.add(place.stream_id)
        return True

    def _earliest_stamp(self, file: BinaryIO) -> float | None:
        stamps = []
        for stream_id, place in self._firsts.items():
            first = self.samples(file, Decoder(self.streams[stream_id]), [place])
            if first:
                stamps.append(float(first.stamps[0]))
        return min(filter(math.isfinite, stamps), default=None)

    def entries(self, file: BinaryIO, place: Place) -> list[Entry]:
        """Those that are sound, as `facts.py` defines it. Damage is noted among the repairs."""
        try:
            stamps, rows = Decoder(self.streams[JOURNAL_ID]).decode([content_of(file, place)])
            texts = [(stamp, kind, text) for stamp, (kind, text) in zip(stamps.tolist(), rows, strict=True)]
        except (ValueError, TypeError):
            self._note_damage()
            return []
        entries = []
        for stamp, kind, text in texts:
            try:
                entry = Entry.parse(stamp, kind, text)
            except (ValueError, TypeError):
                self._note_damage(kind)
                continue
            entries.append(entry)
            if entry.lost:
                self._note_damage(kind, lost=entry.lost)
        return entries

    def _note_damage(self, kind: str = "", *, lost: Sequence[str] = ()) -> None:
        """A kind that is not ours may itself be damaged, and is not repeated."""
        text = "Damaged journal entries"
        if kind in ENTRY_KINDS:
            text += f" of the kind {kind!r}"
        text += " are skipped"
        if lost:
            text += f" in part ({', '.join(lost)})"
        text += "."
        if text not in self.journal_repairs:
            self.journal_repairs.append(text)
            self.repairs.append(text)

    def samples(self, file: BinaryIO, decoder: Decoder, places: Sequence[Place]) -> Samples | None:
        """Consecutive chunks of one stream as one packet; None if they are empty or damaged."""
        try:
            stamps, values = decoder.decode([content_of(file, place) for place in places])
        except ValueError:
            self._repair("Damaged chunks of samples are skipped.")
            return None
        if not len(stamps):
            return None
        return Samples(places[0].stream_id, self._synchronised(stamps, places[0]), values)

    def _repair(self, text: str) -> None:
        if text not in self.repairs:
            self.repairs.append(text)

    def _synchronised(self, stamps: Stamps, place: Place) -> Stamps:
        """Another program's offsets tell no arrival times, so they are applied here.

        Of those nearby in the file, each sample takes the one nearest to its stamp. So a sender's clock may
        be reset, even within a chunk.
        """
        offsets = self._offsets.get(place.stream_id)
        if not offsets or self.streams[place.stream_id].replay_stamps:
            return stamps
        after = bisect_left(offsets, (place.start,))
        near = np.array(offsets[max(0, after - 2) : after + 2])
        with np.errstate(invalid="ignore", over="ignore"):
            nearest = np.abs(stamps[:, None] - near[:, 1]).argmin(axis=1)
            local: Stamps = stamps + near[nearest, 2]
        return local
