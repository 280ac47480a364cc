"""Sleep stages over the night."""

from collections.abc import Iterator
from enum import IntEnum
from itertools import count
from random import Random

EPOCH_S = 30.0


class Stage(IntEnum):
    """An AASM sleep stage; the value indexes the tables of what differs by stage."""

    W = 0
    N1 = 1
    N2 = 2
    N3 = 3
    R = 4


class Hypnogram:
    """Cycles of about 90 minutes, in which deep sleep gives way to REM sleep as the night goes on."""

    def __init__(self, random: Random, *, starts_awake: bool) -> None:
        self._random = random
        self._bouts = self._plan(starts_awake=starts_awake)
        self._stage = Stage.W
        self._until_s = 0.0
        self.has_woken = False
        """Whether the stage last asked for is wake that interrupts sleep, which is restless."""
        self._next_bout()

    def stage_at(self, time_s: float) -> Stage:
        """The stage at a time that is no earlier than the last one asked for."""
        while time_s >= self._until_s:
            self._next_bout()
        return self._stage

    def _next_bout(self) -> None:
        self._stage, minutes = next(self._bouts)
        self.has_woken = self._stage is Stage.W and self._until_s > 0
        self._until_s += EPOCH_S * round(minutes * 60 / EPOCH_S * self._random.uniform(0.75, 1.25))

    def _plan(self, *, starts_awake: bool) -> Iterator[tuple[Stage, float]]:
        if starts_awake:
            yield Stage.W, 5
        for cycle in count():
            lateness = min(cycle / 4, 1)
            yield Stage.N1, 4
            yield Stage.N2, 22 + 12 * lateness
            yield Stage.N3, 32 * (1 - lateness)
            yield Stage.N2, 6
            # With the waking after REM sleep, about a tenth of the night, as is usual in middle age.
            yield Stage.W, self._random.choice((1, 2, 4, 12))
            yield Stage.N1, 2
            yield Stage.N2, 8 + 6 * lateness
            yield Stage.R, 11 + 19 * lateness
            yield Stage.W, 3
