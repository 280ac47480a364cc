"""One channel as compact epochs of 30 s, at the rate and in the unit of the staging model."""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.series import Floats
from breathwatch.files.scoring.rules import EPOCH_S
from breathwatch.pipeline.inputs.queues import ChannelQueue
from breathwatch.stream.channels import Channel, Chunk

RATE_HZ = 100
EPOCH_SAMPLES = round(EPOCH_S * RATE_HZ)
MOST_LOST = 0.1
"""The share of an epoch that may be missing or flat: the model's median spectra pass over so little."""
_PREFIXES = {
    "": 1e6,
    "m": 1e3,
    "milli": 1e3,
    "u": 1.0,
    "µ": 1.0,
    "μ": 1.0,
    "micro": 1.0,
    "n": 1e-3,
    "nano": 1e-3,
}


def microvolts_per_unit(unit: str) -> float | None:
    """None for a unit that is no voltage.

    >>> [microvolts_per_unit(unit) for unit in ("mV", "microvolts", "a.u.")]
    [1000.0, 1.0, None]
    """
    found = re.fullmatch(r"(\w*?) ?v(?:olts?)?", unit.strip().lower())
    if not found:
        return None
    return _PREFIXES.get(found[1])


class Epoch(NamedTuple):
    """Each has its own scale, so neither an offset nor an artefact coarsens the rest."""

    levels: NDArray[np.int16]
    offset: float
    step: float
    is_stuck: bool
    """Whether the channel held one value for too much of it."""

    def samples(self) -> Floats:
        return self.offset + self.step * self.levels.astype(np.float64)


def _packed(samples: Floats) -> Epoch | None:
    """None if too much is missing. Short holes are bridged."""
    known = np.isfinite(samples)
    if known.mean() < 1 - MOST_LOST:
        return None
    if not known.all():
        samples = np.interp(np.arange(len(samples)), np.flatnonzero(known), samples[known])
    flat_seconds = [np.ptp(second) == 0 for second in np.array_split(samples, round(EPOCH_S))]
    is_stuck = bool(np.mean(flat_seconds) > MOST_LOST)
    # Without the line between its ends, an epoch joins up with itself, as a Fourier transform assumes.
    first = samples[0]
    rise = (samples[-1] - samples[0]) * len(samples) / (len(samples) - 1)
    level = samples - first - np.linspace(0, rise, len(samples), endpoint=False)
    if len(samples) != EPOCH_SAMPLES:
        level = np.fft.irfft(np.fft.rfft(level, norm="forward"), EPOCH_SAMPLES, norm="forward")
    whole = level + np.linspace(0, rise, EPOCH_SAMPLES, endpoint=False)
    step = float(np.abs(whole).max()) / np.iinfo(np.int16).max or 1.0
    levels = np.rint(whole / step).astype(np.int16)
    return Epoch(levels, offset=float(first), step=step, is_stuck=is_stuck)


class EpochCutter:
    """Epochs lie at fixed times of the night, so chunks cannot change them."""

    def __init__(self, channel: Channel, start_s: float) -> None:
        self.channel = channel
        self._next = max(0, math.floor(start_s / EPOCH_S))
        self._queue = ChannelQueue(channel, zero_s=0, start_s=round(self._next * EPOCH_S))
        self._gain = microvolts_per_unit(channel.unit) or 1.0

    @property
    def _next_end_s(self) -> float:
        return (self._next + 1) * EPOCH_S

    def add(self, chunk: Chunk) -> list[tuple[int, Epoch]]:
        """The usable epochs that it completes, each with its number."""
        self._queue.push(chunk)
        done = []
        while self._next_end_s <= self._queue.received_s:
            epoch = _packed(self._queue.take(self._next_end_s).samples * self._gain)
            if epoch:
                done.append((self._next, epoch))
            self._next += 1
            self._queue.gaps.clear()
        return done
