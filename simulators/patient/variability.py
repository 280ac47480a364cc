"""How unevenly the patient breathes. The sizes reproduce the real figures in docs/simulator.md."""

import math
from random import Random

from breathwatch.simulators.patient.sleep import Stage

# Standard deviation of the logarithm from breath to breath in N2. Real nights give about 0.08 for the
# duration and 0.12 for the volume, which is the product of these two.
_DURATION = 0.065
_EFFORT = 0.085
#            W    N1   N2   N3   R; breathing is steadiest in deep sleep
_BY_STAGE = (1.2, 1.1, 1.0, 0.7, 1.4)
_RESTLESS = 2.2  # awake in the night, as uneven as the most uneven real recording
_ODD_SHARE = 0.1  # real breaths have heavy tails
_ODD_SIZE = 2.5


class Wander:
    """A slow random quantity of unit variance that forgets its past in `memory_s`."""

    def __init__(self, random: Random, memory_s: float) -> None:
        self._random = random
        self._memory_s = memory_s
        self._value = 0.0

    def after(self, elapsed_s: float) -> float:
        kept = math.exp(-elapsed_s / self._memory_s)
        self._value = kept * self._value + self._random.gauss(0, math.sqrt(1 - kept**2))
        return self._value


class Variability:
    """Factors around 1 for the coming breath, drawn anew by `advance`."""

    def __init__(self, random: Random) -> None:
        self._random = random
        self._pace = Wander(random, memory_s=20.0)  # a few breaths
        self._delay = Wander(random, memory_s=45.0)  # about a cycle: a real one says little about the next
        self._gain = Wander(random, memory_s=90.0)  # deep and shallow cycles come in twos and threes
        self.duration = 1.0
        self.effort = 1.0
        self.circulation = 1.0
        self.loop_gain = 1.0

    def advance(self, elapsed_s: float, stage: Stage, *, restless: bool) -> None:
        random = self._random
        size = _RESTLESS if restless else _BY_STAGE[stage]
        odd = _ODD_SIZE if random.random() < _ODD_SHARE else 1.0
        pace = self._pace.after(elapsed_s)
        self.duration = _factor(size * _DURATION * (0.7 * pace + odd * random.gauss()), limit=0.55)
        self.effort = _factor(size * _EFFORT * odd * random.gauss(), limit=0.9)
        # These two make a cycle's length vary by a tenth and its peak by a fifth, as real ones do.
        self.circulation = _factor(0.2 * self._delay.after(elapsed_s), limit=0.35)
        self.loop_gain = _factor(0.3 * self._gain.after(elapsed_s), limit=0.6)


def _factor(logarithm: float, limit: float) -> float:
    """The soft limit keeps rare draws within what a body can do."""
    return math.exp(limit * math.tanh(logarithm / limit))
