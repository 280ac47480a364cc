"""From breaths, and the sensors beside the one in use, to scored events."""

import math
from collections.abc import Sequence

import numpy as np

from breathwatch.estimators.breathing.breaths import BreathDetector, Finding
from breathwatch.estimators.breathing.effort import KEPT_TICKS, SwingHistory, typed
from breathwatch.estimators.breathing.reductions import Reduction, Reductions, ScoringSettings
from breathwatch.estimators.breathing.scoring import EventScorer
from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import TICK_S, Series
from breathwatch.pipeline.branches.breathing_sources import Chosen, Source
from breathwatch.pipeline.results import Results
from breathwatch.stream.ring import RingBuffer
from breathwatch.stream.role import BELTS, Role

DIPS_SETTLED = "desaturations_settled_s"
"""The detail in which the oximeter's branch says up to what time it has given every desaturation."""


class BreathingEvents:
    def __init__(self, sources: Sequence[Source], settings: ScoringSettings, *, has_oxygen: bool) -> None:
        self.scorer = EventScorer(settings, has_oxygen=has_oxygen)
        self._sources = sources
        self._reductions = Reductions(settings)
        roles = {role for source in sources for role in source.roles} - {Role.NASAL_PRESSURE}
        self._swings = {role: SwingHistory() for role in roles} if len(sources) > 1 else {}
        self._in_use = RingBuffer(2 * KEPT_TICKS, np.intp)

    def read_oxygen(self, results: Results) -> None:
        if DIPS_SETTLED in results.details:
            spo2 = results.series.get("spo2", Series.of(0, np.empty(0)))
            dips = [event for event in results.events if event.kind is EventKind.DESATURATION]
            self.scorer.add_oxygen(spo2, dips, results.details[DIPS_SETTLED])

    def follow_sensors(self, chosen: Chosen) -> None:
        self._in_use.release(self._in_use.end - KEPT_TICKS)
        self._in_use.append(chosen.source)
        for role, swings in self._swings.items():
            swings.update(chosen.signals[role], chosen.faults[role])

    def update(self, findings: Sequence[Finding], time_s: float) -> list[Event]:
        found = [self._typed(reduction) for reduction in self._reductions.update(findings)]
        return self.scorer.update(found, self._reductions.settled_s(time_s) if time_s < math.inf else time_s)

    def ongoing(self, detector: BreathDetector, look_ahead_s: float) -> list[Event]:
        """The filter's look-ahead is counted as part of a pause, so that an apnea shows in time."""
        peak, resumed_s = detector.latest_effort()
        apneas = self._reductions.ongoing(detector.time_s + look_ahead_s, peak, resumed_s)
        return self.scorer.ongoing(apneas)

    def _typed(self, reduction: Reduction) -> Reduction:
        tick = max(self._in_use.start, int(reduction.onset_s / TICK_S))
        source = self._sources[self._in_use.view(tick, tick + 1)[0]]
        # One belt cannot tell effort from airflow; two can, when they move and their sum does not.
        lone_belt = source.roles in ((Role.CHEST,), (Role.ABDOMEN,))
        effort = (Role.VOLUME, *BELTS) if source.is_airflow else () if lone_belt else BELTS
        belts = [self._swings[role] for role in effort if role in self._swings]
        mouth = self._swings.get(Role.FLOW) if source.roles == (Role.NASAL_PRESSURE,) else None
        return typed(reduction, belts, mouth)
