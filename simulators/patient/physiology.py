"""A stretch of physiology as columns, from which samples are computed."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from breathwatch.simulators.patient.body import RESTING_VENTILATION_L_S, Step
from breathwatch.simulators.patient.heart import Heartbeat

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


class Physiology:
    """Consecutive steps and their heartbeats. `physiology["tidal_l"]` is that field of every step."""

    def __init__(self, steps: Sequence[Step], beats: Sequence[Heartbeat]) -> None:
        self._columns = dict(zip(Step._fields, _columns(steps), strict=True))
        self._beats = beats

    def __getitem__(self, field: str) -> Floats:
        column: Floats = self._columns[field]
        return column

    @cached_property
    def beats(self) -> Floats:
        """A row for each field of `Heartbeat`."""
        return _columns(self._beats)

    @cached_property
    def centre_s(self) -> Floats:
        return self["onset_s"] + self["duration_s"] / 2

    @cached_property
    def end_s(self) -> Floats:
        return self["onset_s"] + self["duration_s"]

    @cached_property
    def ventilation(self) -> Floats:
        """Of each step, relative to rest."""
        return self["tidal_l"] / self["duration_s"] / RESTING_VENTILATION_L_S


def _columns(rows: Sequence[tuple[float, ...]]) -> Floats:
    return np.fromiter(chain.from_iterable(rows), np.float64).reshape(len(rows), -1).T.copy()


def latest(starts_s: Floats, times_s: Floats) -> Indices:
    """For each of the sorted times, the index of the last start at or before it."""
    counts = np.diff(np.searchsorted(times_s, starts_s), append=len(times_s))
    return np.repeat(np.arange(len(starts_s)), counts)
