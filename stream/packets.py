"""What arrives from LSL, untouched, in the shape of XDF's chunks.

A recorder may split, join and interleave `Samples` as it likes, provided that none moves past its own
stream's `ClockOffset` or any other type of packet. The aligner then gives the same values from the file.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream.description import StreamDescription


@dataclass(frozen=True, slots=True)
class StreamOpened:
    """A connection was made. Each has a new id, also to a sender that was connected before."""

    stream_id: int
    description: StreamDescription


@dataclass(frozen=True, slots=True)
class Samples:
    stream_id: int
    stamps: NDArray[np.float64]
    """As sent, on the sender's clock."""
    values: NDArray[Any]
    """A row for each stamp and a column for each channel, in the stream's format; text as `str` objects."""


@dataclass(frozen=True, slots=True)
class ClockOffset:
    """A comparison of clocks, which also tells when the samples that follow it arrived.

    For a slow stream it tells, too, that none has come since the last, whose value then still holds.
    """

    stream_id: int
    collected_at: float
    """On the sender's clock, as in XDF."""
    offset: float
    """Added to the sender's clock, it gives the receiver's."""


@dataclass(frozen=True, slots=True)
class Silent:
    """The stream has sent nothing for seconds of wall time in which others did. Repeats while that lasts."""

    stream_id: int


@dataclass(frozen=True, slots=True)
class StreamClosed:
    stream_id: int


@dataclass(frozen=True, slots=True)
class Resumed:
    """The monitor was started again, so every connection is over."""

    zero_stamp: float
    """The night's time zero on the receiver's clock, which a reboot has perhaps reset."""


Packet = StreamOpened | Samples | ClockOffset | Silent | StreamClosed | Resumed


class Awaited(NamedTuple):
    """The samples that a reader needs before it has anything to do."""

    stream_id: int
    samples: int
