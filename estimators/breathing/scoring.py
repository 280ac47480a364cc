"""Drops in airflow and dips in oxygen, put together into scored events."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from breathwatch.estimators.breathing import cheyne_stokes
from breathwatch.estimators.breathing.reductions import Reduction, ScoringSettings, Sensing
from breathwatch.estimators.events import Event, EventKind, Grade
from breathwatch.estimators.series import TICK_S, Series
from breathwatch.stream.ring import RingBuffer

UNCONFIRMED = "unconfirmed: no SpO2"
_FALL_S = 15.0  # A desaturation that begins as late as is allowed takes about this long to bottom out.
_SHORTEST_CIRCULATION_S = 5.0
_LATEST_NADIR_S = 25.0  # Into an event. In a longer one, SpO2 may reach its floor before the end.
_REMEMBERED_S = 300.0
_DEEP = 0.52  # Half, and a little for noise. Without SpO2, less is listed only in a regular run.
_DEEP_ON_A_BELT = 0.4  # A belt goes on moving in an obstruction, so this much may well be an apnea.
_LONGEST_UNCONFIRMED_S = 90.0
_CYCLES_S, _REGULAR = (25.0, 125.0), 1.3
_AFTER_OBSTRUCTION_S = 300.0  # Among obstructive apneas, a hypopnea is taken for obstructive too.


def _nadir_s(dip: Event) -> float:
    return dip.onset_s + dip.figures["nadir_after_s"]


def _grade_alone(reduction: Reduction) -> Grade:
    """Of an apnea with no desaturation. Belts also go still when they slip."""
    return Grade.SURE if reduction.sensing is Sensing.AIRFLOW else Grade.PROBABLE


def _event(reduction: Reduction, grade: Grade, figures: dict[str, float]) -> Event:
    evidence = {"drop": 1 - reduction.size, "baseline": reduction.baseline, "effort": reduction.effort}
    evidence["central"] = None if reduction.kind.is_apnea else reduction.central
    figures = figures | {name: float(value) for name, value in evidence.items() if value is not None}
    detail = UNCONFIRMED if grade is Grade.UNCONFIRMED else ""
    onset_s, duration_s = reduction.onset_s, reduction.end_s - reduction.onset_s
    return Event(onset_s, duration_s, reduction.kind, detail, figures, grade, reduction.sensor)


class EventScorer:
    """Gives each desaturation to the one event that caused it, and follows Cheyne-Stokes chains.

    An event waits until both signals have passed the time in which its desaturation could come.
    """

    def __init__(self, settings: ScoringSettings) -> None:
        self._settings, self._reach_s = settings, 0.0
        self._waiting: deque[Reduction] = deque()
        self._dips: deque[Event] = deque()
        self._blind = RingBuffer(dtype=np.bool_)
        self._oxygen_s = 0.0
        self._chain: list[Reduction] = []
        self._previous: Reduction | None = None
        self._centres_s: deque[float] = deque(maxlen=3)
        self._obstructed_s = -math.inf
        self.candidates: list[Event] = []
        """The drops of the last update that an arousal would make hypopneas."""

    def add_oxygen(
        self, saturation: Series, dips: Iterable[Event], settled_s: float, *, expected: bool
    ) -> None:
        """Unless SpO2 is `expected`, no event waits for it."""
        self._reach_s = self._settings.desaturation_delay_s + _FALL_S if expected else 0.0
        self._blind.append(saturation.reasons != 0)
        self._dips += dips
        self._oxygen_s = settled_s

    def update(self, reductions: Iterable[Reduction], settled_s: float) -> list[Event]:
        """`settled_s` is the time before which every reduction has been given."""
        waiting, events = self._waiting, []
        waiting += reductions
        self.candidates = []
        while waiting and waiting[0].end_s + self._reach_s < min(settled_s, self._oxygen_s):
            events += self._score(waiting.popleft())
        open_s = waiting[0].end_s if waiting else settled_s
        if cheyne_stokes.is_over(self._chain, open_s):
            events, self._chain = events + cheyne_stokes.episode(self._chain), []
        if open_s < math.inf:
            self._blind.release(int((open_s - _REMEMBERED_S) / TICK_S))
        while self._dips and self._dips[0].end_s < open_s - _REMEMBERED_S:
            self._dips.popleft()
        return events

    def ongoing(self, unfinished: Iterable[Reduction]) -> list[Event]:
        """The apneas that wait or are in progress, and the episode that they would belong to."""
        apneas = [each for each in (*self._waiting, *unfinished) if each.kind.is_apnea and not each.faint]
        chain = self._chain
        for apnea in apneas:
            if cheyne_stokes.continues(chain, apnea):
                chain = [*chain, apnea]
            elif not cheyne_stokes.episode(chain):
                chain = [apnea] if cheyne_stokes.may_belong(apnea) else []
        events = [_event(apnea, _grade_alone(apnea), {}) for apnea in apneas]
        return events + cheyne_stokes.episode(chain)

    def _score(self, reduction: Reduction) -> list[Event]:
        self._centres_s.append((reduction.onset_s + reduction.end_s) / 2)
        if reduction.kind.is_apnea and reduction.central is False:
            self._obstructed_s = reduction.end_s
        elif reduction.central and not reduction.kind.is_apnea:
            reduction = replace(
                reduction, central=reduction.onset_s > self._obstructed_s + _AFTER_OBSTRUCTION_S
            )
        dip, figures = self._claim(reduction), cheyne_stokes.cycle_figures(self._previous, reduction)
        if dip:
            figures |= {name: dip.figures[name] for name in ("desaturation", "area_percent_min")}
            if reduction.kind.is_apnea and _nadir_s(dip) >= reduction.end_s:
                figures["circulation_s"] = _nadir_s(dip) - reduction.end_s
        if grade := Grade.SURE if dip else self._grade_without_dip(reduction):
            return [_event(reduction, grade, figures), *self._link(reduction)]
        if not reduction.faint:
            self.candidates.append(_event(reduction, Grade.UNCONFIRMED, {}))
        return []

    def _grade_without_dip(self, reduction: Reduction) -> Grade | None:
        if reduction.kind.is_apnea:
            return None if reduction.faint else _grade_alone(reduction)
        if reduction.end_s - reduction.onset_s > _LONGEST_UNCONFIRMED_S:
            return None
        if not self._oxygen_was_seen(
            reduction.onset_s, reduction.end_s + self._settings.desaturation_delay_s
        ):
            return Grade.UNCONFIRMED if reduction.size <= _DEEP or self._is_regular() else None
        return (
            Grade.PROBABLE
            if reduction.sensing is Sensing.ONE_BELT and reduction.size <= _DEEP_ON_A_BELT
            else None
        )

    def _is_regular(self) -> bool:
        cycles_s = sorted(later - earlier for earlier, later in pairwise(self._centres_s))
        return (
            len(cycles_s) == 2
            and _CYCLES_S[0] <= cycles_s[0]
            and cycles_s[1] <= min(_CYCLES_S[1], _REGULAR * cycles_s[0])
        )

    def _link(self, reduction: Reduction) -> list[Event]:
        ended = []
        if not cheyne_stokes.continues(self._chain, reduction):
            ended, self._chain = cheyne_stokes.episode(self._chain), []
        self._previous = replace(reduction, lead_in=())
        if cheyne_stokes.may_belong(reduction):
            self._chain.append(self._previous)
        return ended

    def _claim(self, reduction: Reduction) -> Event | None:
        latest_s = reduction.end_s + self._settings.desaturation_delay_s
        earliest_s = min(reduction.end_s, reduction.onset_s + _LATEST_NADIR_S)
        for dip in self._dips:
            nadir_s = _nadir_s(dip)
            if earliest_s <= nadir_s <= reduction.end_s + self._reach_s and dip.onset_s <= latest_s:
                if reduction.kind is EventKind.HYPOPNEA and not self._confirms(dip, reduction):
                    return None
                self._dips.remove(dip)
                return dip
        return None

    def _confirms(self, dip: Event, hypopnea: Reduction) -> bool:
        """Whether a desaturation is deep enough, and not better explained by a deeper, later drop."""
        cause_s = _nadir_s(dip) - _SHORTEST_CIRCULATION_S
        rival = any(later.end_s <= cause_s and later.size < hypopnea.size for later in self._waiting)
        return not rival and dip.figures["desaturation"] >= self._settings.hypopnea_desaturation

    def _oxygen_was_seen(self, start_s: float, end_s: float) -> bool:
        first, end = (
            max(self._blind.start, min(round(time_s / TICK_S), self._blind.end))
            for time_s in (start_s, end_s)
        )
        return self._reach_s > 0 and first < end and self._blind.view(first, end).mean() < 0.25
