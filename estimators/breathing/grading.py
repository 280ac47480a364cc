"""Drops in breathing and dips in oxygen, put together into graded events."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from breathwatch.estimators.breathing import cheyne_stokes
from breathwatch.estimators.breathing.desaturations import Desaturations
from breathwatch.estimators.breathing.drops import Drop
from breathwatch.estimators.breathing.settings import ScoringSettings
from breathwatch.estimators.events import Event, EventKind, Grade
from breathwatch.estimators.series import TICK_S, Series
from breathwatch.estimators.timeline import Timeline

UNCONFIRMED = "unconfirmed: no SpO2"
_FALL_S = 15.0  # A desaturation that begins as late as is allowed takes about this long to bottom out.
_SHORTEST_CIRCULATION_S = 5.0
_LATEST_NADIR_S = 25.0  # Into an event. In a longer one, SpO2 may reach its floor before the end.
_LONGEST_DOUBTFUL_S = 90.0  # A longer drop needs a desaturation, and must be seen to end.
_AFTER_OBSTRUCTION_S = 300.0  # Among obstructive apneas, a hypopnea is taken for obstructive too.
_BLIND = 0.25  # With more than this share of SpO2 missing, a desaturation may have gone unseen.
_LIKELY = 0.55


def likelihood(drop: Drop, fall: float | None) -> float:
    """A score that rises with a drop's depth and length, and with the `fall` of SpO2 in points."""
    size = drop.size
    if drop.effort is not None:
        size = size**0.7 * min(drop.effort, 1.0) ** 0.3
    length_s = min(drop.end_s - drop.onset_s, 30.0)
    points = 2.0 if fall is None else min(fall, 5.0)
    return float(1 - size + 0.2 * math.log(length_s / 10) + 0.1 * (points - 3))


def _nadir_s(dip: Event) -> float:
    return dip.onset_s + dip.figures["nadir_after_s"]


def _grade_alone(apnea: Drop) -> Grade:
    """Of an apnea with no desaturation. A single belt also goes still when it slips."""
    if apnea.lone_belt:
        return Grade.PROBABLE
    return Grade.SURE


def _baseline(drop: Drop) -> float | None:
    """The volume of a typical breath before it: half of the air moved in larger ones."""
    volumes = np.sort(drop.lead_in["tidal_volume"][drop.lead_in["onset_s"] < drop.onset_s])
    air = volumes.cumsum()
    if not len(volumes):
        return None
    return float(volumes[air.searchsorted(air[-1] / 2)])


def _event(drop: Drop, *, grade: Grade | None, figures: dict[str, float]) -> Event:
    evidence = {"drop": 1 - drop.size, "baseline": _baseline(drop), "effort": drop.effort}
    if not drop.kind.is_apnea:
        evidence["central"] = drop.central
    figures = figures | {name: float(value) for name, value in evidence.items() if value is not None}
    detail = UNCONFIRMED if grade is Grade.UNCONFIRMED else ""
    return Event(
        onset_s=drop.onset_s,
        duration_s=drop.end_s - drop.onset_s,
        kind=drop.kind,
        detail=detail,
        figures=figures,
        grade=grade,
        sensor=drop.label,
    )


class EventGrader:
    """Gives each desaturation to the one event that caused it, and follows Cheyne-Stokes chains.

    An event waits until both signals have passed the time in which its desaturation could come.
    """

    def __init__(self, settings: ScoringSettings) -> None:
        self.candidates: list[Event] = []
        """The drops of the last update that an arousal would make hypopneas. Those that SpO2 has not
        refuted, since it was missing, are graded as unconfirmed."""
        self._settings = settings
        self._reach_s = 0.0
        self._oxygen_s = math.inf
        self._spo2 = Timeline()
        self._desaturations = Desaturations()
        self._dips: deque[Event] = deque()
        self._waiting: deque[Drop] = deque()
        self._chain: list[Drop] = []
        self._previous: Drop | None = None
        self._obstructed_s = -math.inf

    @property
    def oxygen_end(self) -> int:
        return self._spo2.end

    def add_oxygen(self, spo2: Series, *, expected: bool, final: bool = False) -> None:
        """Unless SpO2 is `expected`, no event waits for it."""
        self._spo2.put(spo2)
        self._dips += self._desaturations.update(spo2, final=final)
        self._reach_s = 0.0
        self._oxygen_s = math.inf
        if expected:
            self._reach_s = self._settings.desaturation_delay_s + _FALL_S
            if not final:
                self._oxygen_s = self._desaturations.settled_s

    def update(self, drops: Iterable[Drop], settled_s: float) -> list[Event]:
        """`settled_s` is the time before which every drop has been given."""
        waiting = self._waiting
        waiting += drops
        events = []
        self.candidates = []
        while waiting and waiting[0].end_s + self._reach_s < min(settled_s, self._oxygen_s):
            events += self._judge(waiting.popleft())
        open_s = waiting[0].onset_s if waiting else settled_s
        if cheyne_stokes.is_over(self._chain, open_s):
            events += cheyne_stokes.episode(self._chain)
            self._chain = []
        if open_s < math.inf:
            self._spo2.release(int(open_s / TICK_S))
        while self._dips and self._dips[0].end_s < open_s:
            self._dips.popleft()
        return events

    def ongoing(self, unfinished: Iterable[Drop]) -> list[Event]:
        """The apneas that wait or are in progress, and the episode that they would belong to."""
        apneas = [each for each in (*self._waiting, *unfinished) if each.kind.is_apnea]
        chain = self._chain
        for apnea in apneas:
            if cheyne_stokes.continues(chain, apnea):
                chain = [*chain, apnea]
            elif not cheyne_stokes.episode(chain):
                chain = [apnea] if cheyne_stokes.may_belong(apnea) else []
        events = [_event(apnea, grade=_grade_alone(apnea), figures={}) for apnea in apneas]
        return events + cheyne_stokes.episode(chain)

    def _judge(self, drop: Drop) -> list[Event]:
        is_long = drop.end_s - drop.onset_s > _LONGEST_DOUBTFUL_S
        if is_long and not drop.recovered:
            return []
        if drop.kind.is_apnea and drop.central is False:
            self._obstructed_s = drop.end_s
        elif drop.central and not drop.kind.is_apnea:
            drop = replace(drop, central=drop.onset_s > self._obstructed_s + _AFTER_OBSTRUCTION_S)

        figures = cheyne_stokes.cycle_figures(self._previous, drop)
        dip = self._claim(drop)
        if dip:
            grade = Grade.SURE
            figures |= {name: dip.figures[name] for name in ("desaturation", "area_percent_min")}
            if drop.kind.is_apnea and _nadir_s(dip) >= drop.end_s:
                figures["circulation_s"] = _nadir_s(dip) - drop.end_s
        elif drop.kind.is_apnea:
            grade = _grade_alone(drop)
        else:
            fall = self._fall(drop)
            grade = Grade.UNCONFIRMED if fall is None else Grade.PROBABLE
            allowed = fall is None or self._settings.hypopnea_desaturation < 4
            doubtful = is_long or drop.doubtful or not drop.recovered
            if doubtful or not allowed or likelihood(drop, fall) < _LIKELY:
                candidate_grade = Grade.UNCONFIRMED if fall is None else None
                self.candidates.append(_event(drop, grade=candidate_grade, figures={}))
                return []
        return [_event(drop, grade=grade, figures=figures), *self._link(drop)]

    def _link(self, drop: Drop) -> list[Event]:
        ended = []
        if not cheyne_stokes.continues(self._chain, drop):
            ended = cheyne_stokes.episode(self._chain)
            self._chain = []
        self._previous = drop
        if cheyne_stokes.may_belong(drop):
            self._chain.append(drop)
        return ended

    def _claim(self, drop: Drop) -> Event | None:
        latest_s = drop.end_s + self._settings.desaturation_delay_s
        earliest_s = min(drop.end_s, drop.onset_s + _LATEST_NADIR_S)
        for dip in self._dips:
            if earliest_s <= _nadir_s(dip) <= drop.end_s + self._reach_s and dip.onset_s <= latest_s:
                if drop.kind is EventKind.HYPOPNEA and not self._confirms(dip, drop):
                    return None
                self._dips.remove(dip)
                return dip
        return None

    def _confirms(self, dip: Event, hypopnea: Drop) -> bool:
        """Whether a desaturation is deep enough, and not better explained by a deeper, later drop."""
        cause_s = _nadir_s(dip) - _SHORTEST_CIRCULATION_S
        rival = any(later.end_s <= cause_s and later.size < hypopnea.size for later in self._waiting)
        return not rival and dip.figures["desaturation"] >= self._settings.hypopnea_desaturation

    def _fall(self, drop: Drop) -> float | None:
        """SpO2's largest descent in the time in which a desaturation could begin; None if it was not seen."""
        end = round((drop.end_s + self._settings.desaturation_delay_s) / TICK_S)
        spo2 = self._spo2.between(round(drop.onset_s / TICK_S), min(end, self._spo2.end)).values
        known = spo2[np.isfinite(spo2)]
        if not self._reach_s or len(known) <= (1 - _BLIND) * len(spo2):
            return None
        return float((np.maximum.accumulate(known) - known).max())
