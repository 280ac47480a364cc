"""Putting values that come with beats on the tick grid."""

import math

import numpy as np

from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series


class BeatSeries:
    """Several measures whose values stand until the next, but no longer than `longest_s`."""

    def __init__(self, names: tuple[str, ...], longest_s: float = math.inf) -> None:
        self._names = names
        self._longest_s = longest_s
        self._time_s: Floats = np.zeros(1)
        self._values: Floats = np.full((len(names), 1), np.nan)

    def put(self, time_s: Floats, *values: Floats) -> None:
        """Add values, one array for each name. NaN means that too few beats have come."""
        if len(time_s):
            self._time_s = np.concatenate([self._time_s, time_s])
            self._values = np.concatenate([self._values, values], axis=1)

    def take(self, first: int, faults: Codes) -> dict[str, Series]:
        """The next ticks, one for each entry of `faults`. All values up to them must have been put."""
        tick_s = np.arange(first, first + len(faults)) * TICK_S
        latest = self._time_s.searchsorted(tick_s, "right") - 1
        lapsed = (tick_s - self._time_s[latest] > self._longest_s) * np.uint8(Reason.NO_SIGNAL)
        reasons = np.where(faults, faults, lapsed)
        values = np.where(reasons, np.nan, self._values[:, latest])
        reasons = np.maximum(reasons, np.isnan(values) * np.uint8(Reason.WARMING_UP))
        if len(latest):
            self._time_s = self._time_s[latest[-1] :]
            self._values = self._values[:, latest[-1] :]
        return {name: Series(first, values[row], reasons[row]) for row, name in enumerate(self._names)}
