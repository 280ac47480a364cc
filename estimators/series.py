"""Regularly timed values that say why, whenever they are missing."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[np.uint8]

TICK_S = 0.5
"""Every measure has one value per tick; tick `k` lies at `k * TICK_S` seconds."""


class State(StrEnum):
    """Whether a measure can be believed right now."""

    OK = "ok"
    """There is a value."""
    WARMING_UP = "warming_up"
    """There will be one when more signal has come."""
    POOR_SIGNAL = "poor_signal"
    """The signal is missing or faulty."""
    STALE = "stale"
    """No fresh samples are coming."""
    UNAVAILABLE = "unavailable"
    """The measure does not apply now, or cannot be computed."""


class Reason(IntEnum):
    """Why a value is missing. Where several apply to a window, the highest is given."""

    OK = 0
    WARMING_UP = 1
    NOT_PERIODIC = 2
    NO_BREATH = 3
    SENSOR_CHANGE = 4
    NO_DATA = 5
    MOVEMENT = 6
    HUM = 7
    NO_SIGNAL = 8
    FLAT = 9
    RAILED = 10
    PROBE_OFF = 11
    FAILED = 12
    RATE_TOO_LOW = 13
    DISCONNECTED = 14
    EXCLUDED = 15

    @property
    def state(self) -> State:
        """The coarser `State` that this reason stands for."""
        return _MEANINGS[self][0]

    @property
    def text(self) -> str:
        """The reason in a few words for people; empty for `OK`."""
        return _MEANINGS[self][1]


_MEANINGS = {
    Reason.OK: (State.OK, ""),
    Reason.WARMING_UP: (State.WARMING_UP, "collecting signal"),
    Reason.NOT_PERIODIC: (State.UNAVAILABLE, "breathing is not periodic"),
    Reason.NO_BREATH: (State.UNAVAILABLE, "no recent breath"),
    Reason.SENSOR_CHANGE: (State.WARMING_UP, "changed to another sensor"),
    Reason.NO_DATA: (State.POOR_SIGNAL, "samples are missing"),
    Reason.MOVEMENT: (State.POOR_SIGNAL, "movement artefact"),
    Reason.HUM: (State.POOR_SIGNAL, "mains hum"),
    Reason.NO_SIGNAL: (State.POOR_SIGNAL, "the sensor picks up no signal"),
    Reason.FLAT: (State.POOR_SIGNAL, "flat signal"),
    Reason.RAILED: (State.POOR_SIGNAL, "signal at the limit of its range"),
    Reason.PROBE_OFF: (State.POOR_SIGNAL, "probe off"),
    Reason.FAILED: (State.UNAVAILABLE, "the estimator failed"),
    Reason.RATE_TOO_LOW: (State.UNAVAILABLE, "the sampling rate is too low"),
    Reason.DISCONNECTED: (State.POOR_SIGNAL, "the patient seems disconnected"),
    Reason.EXCLUDED: (State.UNAVAILABLE, "left out"),
}


def is_lost(reasons: Codes) -> NDArray[np.bool_]:
    """Where a sensor has lost the patient. That is recognised late, so what it gave before is in doubt."""
    lost: NDArray[np.bool_] = (reasons == Reason.NO_SIGNAL.value) | (reasons == Reason.DISCONNECTED.value)
    return lost


@dataclass(frozen=True, slots=True)
class Series:
    """The new values of one measure. Each update's series begins where the previous one ended."""

    first: int
    """Index of the first value, counted from time zero."""
    values: Floats
    """NaN where there is no value."""
    reasons: Codes
    """A `Reason` for each value: `Reason.OK` exactly where the value is a number."""
    step_s: float = TICK_S
    """Seconds from one value to the next."""

    @classmethod
    def of(
        cls, first: int, values: Floats, missing: Reason = Reason.NO_DATA, step_s: float = TICK_S
    ) -> "Series":
        """A series in which every NaN has the same reason.

        Args:
            first: Index of the first value, counted from time zero.
            values: The values, with NaN where there is none. They are not copied.
            missing: The reason that each NaN gets.
            step_s: Seconds from one value to the next.

        Returns:
            These values with their reasons.
        """
        return cls(first, values, np.isnan(values) * np.uint8(missing), step_s)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def end(self) -> int:
        """The index after that of the last value."""
        return self.first + len(self.values)

    @property
    def time_s(self) -> Floats:
        """The time of each value, in seconds from time zero."""
        return np.arange(self.first, self.end, dtype=np.float64) * self.step_s

    @classmethod
    def missing(cls, first: int, end: int, reason: Reason = Reason.NO_DATA) -> "Series":
        """A series of ticks that have no value.

        Args:
            first: The first tick.
            end: The tick after the last.
            reason: Why the values are missing.

        Returns:
            NaN with that reason for each tick.
        """
        return cls(first, np.full(end - first, np.nan), np.full(end - first, reason, np.uint8))

    def since(self, first: int) -> "Series":
        """This series cut, or filled with missing values, so as to begin at an index.

        Args:
            first: The index at which to begin.

        Returns:
            The values from there on. Those that are added have the reason `NO_DATA`.
        """
        skipped = first - self.first
        if skipped == 0:
            return self
        if skipped > 0:
            return Series(first, self.values[skipped:], self.reasons[skipped:], self.step_s)
        return Series.missing(first, self.first).followed_by(self)

    def followed_by(self, *later: "Series") -> "Series":
        """This series with others joined to its end.

        Args:
            *later: Series of the same measure and step, in order of time.

        Returns:
            One series. What lies between the parts is missing, and where they overlap the earlier one counts.
        """
        parts = [self]
        for series in later:
            parts.append(series.since(parts[-1].end))
        values = np.concatenate([part.values for part in parts])
        reasons = np.concatenate([part.reasons for part in parts])
        return Series(self.first, values, reasons, self.step_s)

    def masked(self, reasons: Codes) -> "Series":
        """This series without its values wherever `reasons` is not `Reason.OK`.

        Args:
            reasons: A `Reason` for each value.

        Returns:
            A copy in which each value has the higher of its own reason and the given one.
        """
        values = np.where(reasons, np.nan, self.values)
        return Series(self.first, values, np.maximum(self.reasons, reasons), self.step_s)
