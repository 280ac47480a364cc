"""From the state of breathing, and the sensors beside the one in use, to apneas and hypopneas."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace

from breathwatch.estimators.breathing.drops import BREATH_ROW, Drop, Drops
from breathwatch.estimators.breathing.effort import AFTER, BEFORE, typed
from breathwatch.estimators.breathing.grading import EventGrader
from breathwatch.estimators.breathing.settings import ScoringSettings
from breathwatch.estimators.breathing.swings import Rows
from breathwatch.estimators.events import Event
from breathwatch.estimators.series import TICK_S, Series
from breathwatch.estimators.timeline import Timeline
from breathwatch.pipeline.kinds.breathing.source_choice import SourceChoice
from breathwatch.pipeline.results import Results
from breathwatch.stream.ring import RingBuffer
from breathwatch.stream.role import BELTS, Role

_EVERY = round(5 / TICK_S)  # Events wait far longer for their evidence, so this saves time and changes none.
_LONGEST = round(3600 / TICK_S)  # Bounds the memory while stillness goes on.


class EventReader:
    """An event waits for the sensors that type it and confirm it."""

    def __init__(self, settings: ScoringSettings, source_choice: SourceChoice, first: int) -> None:
        self._shortest = settings.shortest_s / TICK_S
        self._source_choice = source_choice
        self._drops = Drops(settings, first)
        self._grader = EventGrader(settings)
        self._untyped: deque[Drop] = deque()
        self._breaths = RingBuffer(dtype=BREATH_ROW)
        self._waiting: list[Event] | None = None  # What is ongoing outside stillness, until the next update.
        self.end = first
        self.needed_from = first
        """The first tick of the sources and the signs that may still be asked for."""

    def add_breaths(self, rows: Rows) -> None:
        self._breaths.append(rows)

    def update(self, until: int, signs: Mapping[str, Timeline], results: Results, *, final: bool) -> None:
        """Read the state up to a tick."""
        apneas = self._source_choice.apneas
        if until < self.end + _EVERY and not (apneas or final):
            return
        self._waiting = None
        while apneas:
            self._drops.add_stillness(apneas.pop(0))
        states = self._source_choice.states.view(self.end, until)
        self.end = until
        stillness = self._source_choice.stillness
        still_from = stillness.onset if stillness else math.inf
        self._untyped += self._drops.update(states, still_from, final=final)
        drops = self._take_typed(final=final)

        self._add_oxygen(signs.get("spo2"), final=final)
        if self._untyped:
            settled_s = self._untyped[0].onset_s
        else:
            settled_s = self._drops.settled * TICK_S
        complete_s = math.inf if final else settled_s
        results.events += self._grader.update(drops, complete_s)
        results.candidates += self._grader.candidates

        self.needed_from = max(round(settled_s / TICK_S), until - _LONGEST) - BEFORE
        old = self._breaths.view()["onset_s"].searchsorted(self.needed_from * TICK_S)
        self._breaths.release(self._breaths.start + int(old))

    def ongoing(self) -> list[Event]:
        stillness = self._source_choice.stillness
        if stillness and stillness.end - stillness.onset >= self._shortest:
            before = [each for each in self._drops.pending if each.end_s <= stillness.onset * TICK_S]
            apnea = self._drops.apnea(self._source_choice.looked_ahead(stillness))
            return self._ongoing([*before, apnea])
        if self._waiting is None:
            self._waiting = self._ongoing(self._drops.pending)
        return self._waiting

    def _take_typed(self, *, final: bool) -> list[Drop]:
        """The oldest drops, up to the first that has to wait."""
        drops = []
        while self._untyped:
            drop = self._typed(self._untyped[0], final=final)
            if drop is None:
                break
            drops.append(drop)
            self._untyped.popleft()
        return drops

    def _add_oxygen(self, spo2: Timeline | None, *, final: bool) -> None:
        first = self._grader.oxygen_end
        if spo2:
            series = spo2.between(first, spo2.end)
        else:
            series = Series.missing(first, max(first, self.end))
        self._grader.add_oxygen(series, expected=bool(spo2), final=final)

    def _ongoing(self, apneas: list[Drop]) -> list[Event]:
        return self._grader.ongoing(map(self._described, [*self._untyped, *apneas]))

    def _described(self, drop: Drop) -> Drop:
        source = self._source_choice.sources[drop.sensor]
        breaths = self._breaths.view()
        onsets_s = breaths["onset_s"]
        near = (onsets_s >= drop.onset_s - BEFORE * TICK_S) & (onsets_s + breaths["duration_s"] < drop.end_s)
        lone_belt = source.roles in ((Role.CHEST,), (Role.ABDOMEN,))
        return replace(drop, label=source.label, lone_belt=lone_belt, lead_in=breaths.compress(near))

    def _typed(self, drop: Drop, *, final: bool) -> Drop | None:
        """None while a sensor that is needed has not come far enough."""
        sources = self._source_choice.sources
        # One belt cannot tell effort from airflow; two can, when they move and their sum does not.
        roles = (Role.VOLUME, *BELTS) if sources[drop.sensor].is_airflow else BELTS
        onset = round(drop.onset_s / TICK_S)
        end = round(drop.end_s / TICK_S)
        belts = [
            each
            for each in sources.values()
            if len(each.roles) == 1 and each.roles[0] in roles and each.first < onset
        ]
        if not final and self.end < end + AFTER:
            return None
        if not final and any(each.sizes.end < end + AFTER and not each.ended for each in belts):
            return None
        drop = self._described(drop)
        first = max(onset, end - _LONGEST // 2) - BEFORE
        belts = [each for each in belts if each.sizes.end > onset and not drop.lone_belt]
        return typed(drop, [each.levels(first, end + AFTER) for each in belts])
