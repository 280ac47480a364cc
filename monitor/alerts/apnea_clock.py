"""How long the patient has not breathed, as the state of breathing has it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import TICK_S, Reason
from breathwatch.monitor.freshness import Freshness
from breathwatch.pipeline.results import Results

_STATE = ("breathing", "state")
_CLOCK = ("breathing", "clock")


class Breathing(NamedTuple):
    """One tick."""

    tick: int
    still_s: float
    """NaN if no sensor can be believed."""
    reason: Reason


class ApneaClock:
    """While the state waits for a signal that has stopped, an apnea goes on as far as another shows it."""

    def __init__(self, freshness: Freshness) -> None:
        self.now = Breathing(-1, math.nan, Reason.WARMING_UP)
        """The newest tick. Any thread may read it."""
        self._freshness = freshness
        self._state_end = 0

    @property
    def stale(self) -> bool:
        return self._freshness.stalled(_CLOCK)

    def update(self, results: Results, ongoing: Iterable[Event]) -> list[Breathing]:
        """The ticks that can now be told."""
        ticks = []
        state = results.breathing
        if state:
            self._freshness.note(_STATE)
            self._state_end = state.end
            rows = zip(state.values.tolist(), state.reasons.tolist(), strict=True)
            ticks = [
                Breathing(tick, value, Reason(why)) for tick, (value, why) in enumerate(rows, state.first)
            ]
        elif self._freshness.stalled(_STATE):
            for apnea in (event for event in ongoing if event.kind.is_apnea):
                ahead = range(max(self._state_end, self.now.tick + 1), round(apnea.end_s / TICK_S) + 1)
                ticks += [Breathing(tick, tick * TICK_S - apnea.onset_s, Reason.OK) for tick in ahead]
        if ticks:
            self._freshness.note(_CLOCK)
        ticks = [each for each in ticks if each.tick > self.now.tick]
        if ticks:
            self.now = ticks[-1]
        return ticks
