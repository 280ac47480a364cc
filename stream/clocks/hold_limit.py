"""How long a slow sender's value may be held, judged by how it has sent so far."""

import statistics
from collections import deque

LONGEST_HOLD_S = 600.0
"""SpO2 can rest on one value for minutes. After ten, a sender that is stuck is as likely."""
HELD_INTERVALS = 4
"""A steady sender may miss a few beats; after this many it has hung."""
SHORTEST_HOLD_S = 3.0
"""An oximeter loses a fast pulse for as long as a slow one."""
LONGEST_BEAT_S = 2.5
"""One missed beat at 50 a minute. Shorter intervals are a pulse, however uneven."""
OFF_BEAT_RATIO = 1.5
"""A longer interval is off the beat if it is nearer to twice or half the usual one."""
METRONOME_TOLERANCE = 0.02
"""A pulse varies by more from beat to beat; a sender that keeps its declared rate does not."""
METRONOME_PERIODS = 1.25
"""Such a sender's missing sample is a gap, so its value is held for one period and some jitter."""
FEWEST_INTERVALS = 5
"""Fewer are often alike by chance."""
JUDGED_INTERVALS = 30
OFF_BEAT_SHARE = 0.1
"""A sender still counts as steady with three dropouts in half a minute."""
REMEMBERED_INTERVALS = 120
"""A desaturation makes an on-change sender send each second, but hardly for two minutes."""
FEWEST_LULLS = 4
"""So many long intervals that each end in a new value show a sender that sends on change."""


class HoldLimit:
    """A sender that has not proved steady, if only for want of samples, is taken to send on change."""

    def __init__(self) -> None:
        self.interval_s: float | None = None
        """The usual time between samples, if there is one."""
        self.hold_s = LONGEST_HOLD_S
        self._intervals_s: deque[float] = deque(maxlen=JUDGED_INTERVALS)
        self._count = 0
        self._lulls: deque[int] = deque(maxlen=FEWEST_LULLS)

    def add(self, interval_s: float, declared_hz: float, *, changed: bool) -> None:
        """Take note of the time between two samples, and of whether their values differ."""
        self._count += 1
        self._intervals_s.append(interval_s)
        if not changed:
            self._lulls.clear()
        elif interval_s > LONGEST_BEAT_S:
            self._lulls.append(self._count)
        usual_s = statistics.median(self._intervals_s)
        beats_s = [each for each in self._intervals_s if self._on_beat(each, usual_s)]
        count = len(self._intervals_s)
        steady = count >= FEWEST_INTERVALS and count - len(beats_s) <= OFF_BEAT_SHARE * count
        if steady and (usual_s > LONGEST_BEAT_S or not self._has_frequent_lulls):
            self.interval_s = usual_s
            self.hold_s = min(max(HELD_INTERVALS * max(beats_s), SHORTEST_HOLD_S), LONGEST_HOLD_S)
            if all(abs(each * declared_hz - 1) <= METRONOME_TOLERANCE for each in beats_s):
                self.hold_s = min(METRONOME_PERIODS / declared_hz, LONGEST_HOLD_S)
        else:
            self.interval_s = None
            self.hold_s = LONGEST_HOLD_S

    @property
    def _has_frequent_lulls(self) -> bool:
        """Whether it has lately been quiet several times, and not repeated a value since."""
        return len(self._lulls) == FEWEST_LULLS and self._count - self._lulls[0] < REMEMBERED_INTERVALS

    @staticmethod
    def _on_beat(interval_s: float, usual_s: float) -> bool:
        if max(interval_s, usual_s) <= LONGEST_BEAT_S:
            return True
        return usual_s / OFF_BEAT_RATIO <= interval_s <= usual_s * OFF_BEAT_RATIO
