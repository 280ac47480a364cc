"""The delayed feedback loop between ventilation and carbon dioxide.

With ventilation `v` relative to rest and excess CO2 `x`:

    WASHOUT_S * dx/dt = (1 - v) - x
    drive(t) = max(0, 1 + slope * x(t - delay))
"""

import math
from collections import deque
from functools import lru_cache

WASHOUT_S = 10.0
"""Time constant of CO2 in the lungs."""
RESPONSE_S = 2.0
"""What the receptors and the brainstem add to the circulation time."""
_REMEMBERED_BREATHS = 40  # outlasts the longest delay


@lru_cache(maxsize=8)
def natural_cycle_s(circulation_s: float) -> float:
    """The period at which delay and washout together lag by half a cycle, so that feedback adds up."""
    delay_s = circulation_s + RESPONSE_S
    angular_rate = math.pi / delay_s
    for _ in range(40):
        angular_rate = (math.pi - math.atan(angular_rate * WASHOUT_S)) / delay_s
    return math.tau / angular_rate


class Chemoreflex:
    """CO2 at the end of each recent breath, and the drive that it causes."""

    def __init__(self, start_s: float) -> None:
        self._history = deque([(start_s, 0.0)], maxlen=_REMEMBERED_BREATHS)

    def drive(
        self, time_s: float, *, loop_gain: float, circulation_s: float, usual_circulation_s: float
    ) -> float:
        """The ventilation that is asked for, relative to rest."""
        slope = loop_gain * math.hypot(1, math.tau * WASHOUT_S / natural_cycle_s(usual_circulation_s))
        return max(0.0, 1 + slope * self._excess_at(time_s - circulation_s - RESPONSE_S))

    def ventilate(self, ventilation: float, *, until_s: float) -> None:
        """Exchange gas at a steady rate since the previous call."""
        time_s, excess = self._history[-1]
        settled = 1 - ventilation
        excess = settled + (excess - settled) * math.exp((time_s - until_s) / WASHOUT_S)
        self._history.append((until_s, excess))

    def _excess_at(self, time_s: float) -> float:
        later_s, later = self._history[-1]
        for earlier_s, earlier in reversed(self._history):
            if earlier_s <= time_s < later_s:
                return earlier + (later - earlier) * (time_s - earlier_s) / (later_s - earlier_s)
            later_s = earlier_s
            later = earlier
        return later
