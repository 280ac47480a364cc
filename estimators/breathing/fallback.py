"""Choosing a working breathing sensor for each tick."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.series import TICK_S, Codes, Reason

_PATIENCE_S = 5.0  # Missing samples for less than this are not worth learning another sensor.
_PROBATION_S = 30.0  # How long a better sensor must work before it is taken back.


class Fallback:
    """Chooses the first sensor that works, of several in order of preference."""

    def __init__(self, count: int) -> None:
        self._current = 0
        self._good_s = [0.0] * count
        self._bad_s = 0.0

    def update(self, reasons: Sequence[Codes]) -> NDArray[np.intp]:
        """The chosen sensor for each tick, given every sensor's reasons."""
        chosen = np.zeros(len(reasons[0]), np.intp)
        if not len(chosen) or len(reasons) == 1:
            return chosen
        if self._current == 0 and not reasons[0].any():
            self._bad_s = 0.0
            return chosen
        for tick, codes in enumerate(zip(*(each.tolist() for each in reasons), strict=True)):
            chosen[tick] = self._step(codes)
        return chosen

    def _step(self, codes: Sequence[int]) -> int:
        # Movement shakes every sensor alike, so it counts neither for nor against one.
        failed = [code not in (Reason.OK, Reason.MOVEMENT, Reason.SENSOR_CHANGE) for code in codes]
        current = self._current
        self._good_s = [
            0.0 if bad else good_s + TICK_S for bad, good_s in zip(failed, self._good_s, strict=True)
        ]
        self._bad_s = self._bad_s + TICK_S if failed[current] else 0.0
        if failed[current] and (codes[current] != Reason.NO_DATA or self._bad_s >= _PATIENCE_S):
            self._current = failed.index(False) if False in failed else current
        else:
            self._current = next((i for i in range(current) if self._good_s[i] >= _PROBATION_S), current)
        if self._current > current:
            self._good_s = [0.0] * len(failed)
        return self._current
