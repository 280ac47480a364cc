"""The heart rate, from the intervals between beats."""

import numpy as np

from breathwatch.estimators.pressure.peaks import TypicalInterval
from breathwatch.estimators.series import Floats

_COUNTED = 12  # Holds whole rounds of a pattern of two, three, four or six beats.
_JUMP = 1.1  # Of one interval over its neighbour; sinus rhythm seldom changes so fast.
_UNEVEN_JUMPS = 4  # One missed, false or early beat makes three at most.


class HeartRate:
    """Beats a minute at each beat; NaN until five intervals have come in a row.

    An even rhythm is given by its median interval, which follows a change soon and ignores one wrong beat.
    An uneven one has no typical interval, so its beats are counted.

    >>> HeartRate().update(np.array([0.5, 1.1] * 10))[-2:].round(6).tolist()
    [75.0, 75.0]
    """

    def __init__(self) -> None:
        self._typical = TypicalInterval()
        self._recent: Floats = np.full(_COUNTED - 1, np.nan)

    def update(self, interval_s: Floats) -> Floats:
        typical_s = self._typical.update(interval_s)
        joined = np.concatenate([self._recent, interval_s])
        self._recent = joined[len(interval_s) :]
        newest_first = joined[np.arange(len(interval_s))[:, None] + np.arange(_COUNTED)[::-1]]
        elapsed_s = newest_first.cumsum(axis=1)  # NaN from the latest gap back.
        unbroken = ~np.isnan(elapsed_s)
        ratios = newest_first[:, 1:] / newest_first[:, :-1]
        jumps = (unbroken[:, 1:] & ((ratios > _JUMP) | (ratios < 1 / _JUMP))).sum(axis=1)
        count = np.maximum(2, unbroken.sum(axis=1) // 2 * 2)  # Even, so a short interval has its long one.
        mean_s = elapsed_s[np.arange(len(count)), count - 1] / count
        return 60 / np.where(jumps >= _UNEVEN_JUMPS, mean_s, typical_s)
