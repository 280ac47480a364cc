"""The content of XDF's sample chunks."""

import struct
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.files.xdf.chunks import length, read_length
from breathwatch.stream.description import StreamDescription

Stamps = NDArray[np.float64]
FORMATS = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}


@cache
def _stamped_row(value_type: str, channels: int) -> np.dtype[Any]:
    return np.dtype([("width", "u1"), ("stamp", "<f8"), ("values", value_type, (channels,))])


def encode(stamps: Stamps, values: NDArray[Any]) -> bytes:
    """Every sample gets its stamp."""
    if values.dtype == object:
        parts = [length(len(stamps))]
        for stamp, row in zip(stamps.tolist(), values.tolist(), strict=True):
            parts.append(struct.pack("<Bd", 8, stamp))
            for text in row:
                encoded = text.encode(errors="replace")
                parts.append(length(len(encoded)) + encoded)
        return b"".join(parts)
    rows = np.empty(len(stamps), _stamped_row(values.dtype.newbyteorder("<").str, values.shape[1]))
    rows["width"] = 8
    rows["stamp"] = stamps
    rows["values"] = values
    return length(len(stamps)) + rows.tobytes()


class Decoder:
    """Reads one stream's chunks in order. A sample with no stamp comes one period after the one before."""

    def __init__(self, description: StreamDescription) -> None:
        self._channels = len(description.channels)
        rate_hz = description.nominal_rate_hz
        self._period_s = 1 / rate_hz if rate_hz else 0.0
        self._type = FORMATS.get(description.format)
        """None for text."""
        self._last_stamp = 0.0

    def decode(self, contents: Sequence[bytes]) -> tuple[Stamps, NDArray[Any]]:
        """Consecutive chunks as one. Raises ValueError if one is not what it claims."""
        counts = []
        bodies = []
        for content in contents:
            count, at = read_length(content, at=0)
            counts.append(count)
            bodies.append(content[at:])
        count = sum(counts)
        body = b"".join(bodies)
        if count > len(body):
            raise ValueError("more samples claimed than held")
        if self._type and len(body) == count * _stamped_row(self._type, self._channels).itemsize:
            rows = np.frombuffer(body, _stamped_row(self._type, self._channels))
            stamps = rows["stamp"].copy()
            values = rows["values"]
        else:
            stamps, values = self._walk(body, count)
        if count:
            self._last_stamp = stamps[-1]
        return stamps, values

    def _walk(self, body: bytes, count: int) -> tuple[Stamps, NDArray[Any]]:
        """Sample by sample, for text and for chunks in which not every sample has a stamp."""
        size = 0
        if self._type:
            size = np.dtype(self._type).itemsize * self._channels
        stamps = []
        pieces = []
        stamp = self._last_stamp
        at = 0
        try:
            for _ in range(count):
                if body[at]:
                    stamp = struct.unpack_from("<d", body, at + 1)[0]
                    at += 9
                else:
                    stamp += self._period_s
                    at += 1
                stamps.append(stamp)
                if size:
                    pieces.append(body[at : at + size])
                    at += size
                else:
                    for _ in range(self._channels):
                        width, at = read_length(body, at)
                        pieces.append(body[at : at + width])
                        at += width
        except (IndexError, OverflowError, struct.error):
            at = -1
        if at != len(body):
            raise ValueError("the samples do not fill their chunk")
        if self._type:
            values = np.frombuffer(b"".join(pieces), self._type)
        else:
            values = np.array([piece.decode(errors="replace") for piece in pieces], object)
        return np.array(stamps, np.float64), values.reshape(count, self._channels)
