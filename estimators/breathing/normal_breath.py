"""Running size and timing of a normal breath."""

import math
from bisect import bisect_left
from collections import deque
from itertools import accumulate

from breathwatch.estimators.breathing.lobes import Lobe

_REMEMBERED = 24  # Breaths: about a minute and a half.
_SLOWEST_S = 16.0  # Just under four breaths a minute.
_FULL = 0.4  # Share of the normal volume from which a breath's shape and timing count.


def _middle(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]


class NormalBreath:
    """Running volume, peak airflow and timing of a normal breath.

    The volume is the median weighted by volume, which any number of ripples cannot pull down. The
    largest breath is left out of it, since it may be an artefact.
    """

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float, float]] = deque(maxlen=_REMEMBERED)
        self._cycles: deque[float] = deque(maxlen=9)
        self.volume = self.peak = self.inspiration_s = self.cycle_s = 0.0

    def learn(self, lobe: Lobe, cycle_s: float) -> None:
        """`cycle_s` is the time since the onset of the breath before, or infinity."""
        if cycle_s < math.inf and self._recent[-1][0] >= _FULL * self.volume:
            self._cycles.append(min(cycle_s, _SLOWEST_S))
        self._recent.append((lobe.volume, lobe.peak, lobe.end_s - lobe.onset_s))
        ranked = sorted(self._recent)
        if len(ranked) >= _REMEMBERED // 3:
            del ranked[-1]
        volumes = [breath[0] for breath in ranked]
        moved = list(accumulate(volumes))
        self.volume = volumes[bisect_left(moved, moved[-1] / 2)]
        full = ranked[bisect_left(volumes, _FULL * self.volume) :]
        self.peak, self.inspiration_s = _middle([b[1] for b in full]), _middle([b[2] for b in full])
        # The lower quartile, since pauses only ever lengthen a cycle.
        cycle_s = sorted(self._cycles)[len(self._cycles) // 4] if self._cycles else 3 * self.inspiration_s
        self.cycle_s = min(max(cycle_s, 1.8 * self.inspiration_s), _SLOWEST_S)
