"""XDF's outer layer: a magic word, then chunks that each give their length and a tag."""

import os
import struct
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from typing import BinaryIO, NamedTuple

from breathwatch.files.limits import MAX_RECORD_BYTES
from breathwatch.runtime.errors import InputError

MAGIC = b"XDF:"
_BOUNDARY_ID = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_SEARCH_BYTES = 1 << 20
_PEEK_BYTES = 15  # The longest length, the tag and a stream's id.
_HEADS = {1: struct.Struct("<xBHI"), 4: struct.Struct("<xIHI"), 8: struct.Struct("<xQHI")}


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


_KNOWN = frozenset(map(int, Tag))
_OF_A_STREAM = frozenset(map(int, (Tag.STREAM_HEADER, Tag.SAMPLES, Tag.CLOCK_OFFSET, Tag.STREAM_FOOTER)))


class Place(NamedTuple):
    """Where a chunk's content lies, after its tag and any stream id."""

    tag: int
    stream_id: int
    start: int
    size: int

    @property
    def end(self) -> int:
        return self.start + self.size


def length(number: int) -> bytes:
    if number < 256:
        return struct.pack("<BB", 1, number)
    return struct.pack("<BI", 4, number)


def read_length(data: bytes, at: int) -> tuple[int, int]:
    """A variable-length number and the position after it. Raises ValueError if there is none."""
    if at < len(data) and data[at] in (1, 4, 8):
        end = at + 1 + data[at]
        if end <= len(data):
            return int.from_bytes(data[at + 1 : end], "little"), end
    raise ValueError("not a length")


def chunk(tag: Tag, content: bytes, stream_id: int | None = None) -> bytes:
    head = struct.pack("<H", tag)
    if stream_id is not None:
        head += struct.pack("<I", stream_id)
    return length(len(head) + len(content)) + head + content


BOUNDARY = chunk(Tag.BOUNDARY, _BOUNDARY_ID)


def scan(file: BinaryIO, path: Path, repairs: list[str]) -> Iterator[Place]:
    """Every whole chunk of a known kind. Past damage, reading goes on at the next boundary chunk."""
    size = file.seek(0, os.SEEK_END)
    at = len(MAGIC)
    while at < size:
        file.seek(at)
        place = _place(file.read(_PEEK_BYTES), at)
        if place and place.end <= size and place.tag in _KNOWN and place.size <= MAX_RECORD_BYTES:
            yield place
            at = place.end
        elif place and _ends_well(file, place, size):
            if place.tag in _KNOWN:
                raise InputError(
                    f"{path} has a chunk of {place.size:,} bytes, and the limit is {MAX_RECORD_BYTES:,}: "
                    "save it again in smaller chunks"
                )
            text = f"Chunks with the unknown tag {place.tag} are skipped."
            if text not in repairs:
                repairs.append(text)
            at = place.end
        else:
            resumed = _after_boundary(file, at)
            if resumed is None:
                repairs.append(
                    f"The file is cut short: its last {size - at} bytes are no whole chunk and are ignored."
                )
                return
            repairs.append(f"{resumed - at} damaged bytes from byte {at} on are skipped.")
            at = resumed


def content_of(file: BinaryIO, place: Place) -> bytes:
    file.seek(place.start)
    return file.read(place.size)


def _ends_well(file: BinaryIO, place: Place, file_size: int) -> bool:
    """Whether the file's end or another chunk follows, as it seldom does after damage."""
    if place.end >= file_size:
        return place.end == file_size
    file.seek(place.end)
    following = _place(file.read(_PEEK_BYTES), place.end)
    return following is not None and (following.tag in _KNOWN or following.end <= file_size)


def _place(head: bytes, at: int) -> Place | None:
    layout = _HEADS.get(head[0])
    if layout is None:
        return None
    size, tag, stream_id = layout.unpack_from(head.ljust(_PEEK_BYTES, b"\0"))
    tag_at = head[0] + 1
    if tag in _OF_A_STREAM:
        fixed = 6  # The tag and the stream's id.
    else:
        fixed = 2
        stream_id = 0
    if size < fixed:
        return None
    return Place(tag, stream_id, at + tag_at + fixed, size - fixed)


def _after_boundary(file: BinaryIO, at: int) -> int | None:
    while True:
        file.seek(at)
        data = file.read(_SEARCH_BYTES)
        found = data.find(_BOUNDARY_ID)
        if found >= 0:
            return at + found + len(_BOUNDARY_ID)
        if len(data) < _SEARCH_BYTES:
            return None
        at += _SEARCH_BYTES - len(_BOUNDARY_ID)
