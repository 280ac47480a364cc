"""What a source offers (channels), what it delivers (chunks) and what each channel is used for (sensors)."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream.role import Role


class Origin(StrEnum):
    """Where samples come from; pages mark everything that is not a device."""

    DEVICE = "device"
    REPLAYED = "replayed"
    SIMULATED = "simulated"


@dataclass(frozen=True, kw_only=True)
class Channel:
    """One regularly sampled signal. Sample `i` lies `i / rate_hz` seconds after the recording's start."""

    label: str
    """Its name in the file or the stream, such as `EEG C4-M1`."""
    rate_hz: float
    """Samples a second."""
    unit: str = ""
    """Of the samples, as the source writes it, such as `uV` or `L/s`; empty when unknown."""
    transducer: str = ""
    """The sensor's type, as the source describes it; empty when unknown."""
    limits: tuple[float, float] | None = None
    """Lowest and highest value that the converter can give, when known."""
    stream: str = ""
    """Name of the LSL stream that carries the channel; empty in an EDF file."""
    has_own_label: bool = True
    """False if the sender gave none, and the label was made from the stream's name."""


@dataclass(frozen=True, slots=True)
class Chunk:
    """Consecutive samples of one channel, in its unit.

    A chunk that starts later than the previous one ended declares a gap; it may be empty, to declare
    only that. NaN marks a sample that arrived without a usable value.
    """

    channel: int
    """Position in the source's list of channels."""
    start_s: float
    """Time of the first sample, in seconds after the recording's start."""
    samples: NDArray[np.float64]
    """A one-dimensional array, at the channel's rate."""


@dataclass(frozen=True, kw_only=True)
class Sensor:
    """A channel put to use in a role."""

    role: Role
    """What the channel is taken to measure."""
    channel: int
    """Position in the source's list of channels."""
    reference: int | None = None
    """A channel of the same rate to subtract, as M2 in C3 minus M2."""
    inverted: bool | None = None
    """Whether inspiration is negative; None leaves it to the pipeline."""
    litres_per_unit: float | None = None
    """Litres (for flow, litres a second) in one unit of the channel; None goes by the unit's name."""
    guessed: bool = False
    """True if breathwatch picked the channel, and False if the user chose it."""
