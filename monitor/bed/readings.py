"""The present value of each measure of a bed, or why it has none."""

from dataclasses import dataclass
from typing import Self

from breathwatch.estimators.series import TICK_S, Reason, State
from breathwatch.monitor.alerts.alerts import Alerts
from breathwatch.monitor.alerts.apnea_clock import ApneaClock
from breathwatch.monitor.bed.marks import Marks
from breathwatch.monitor.freshness import Freshness
from breathwatch.night.analysis.analyser import Analyser

_ENDED = "the night has ended"


@dataclass(frozen=True, slots=True)
class Reading:
    """A measure right now. Only the state `ok` has a value, and only the others have a reason."""

    value: float | None
    state: State
    reason: str | None = None
    """In words."""
    cause: Reason | None = None
    """The reason, where it is one that an estimator gave."""

    @classmethod
    def lacking(cls, cause: Reason) -> Self:
        return cls(None, cause.state, cause.text, cause)


def _unavailable(reason: str) -> Reading:
    return Reading(None, State.UNAVAILABLE, reason)


def _stale(reason: str) -> Reading:
    return Reading(None, State.STALE, reason)


_NO_SAMPLES = _stale("no samples are arriving")


class Readings:
    """It changes nothing, and any thread may ask."""

    def __init__(
        self, analyser: Analyser, freshness: Freshness, clock: ApneaClock, marks: Marks, alerts: Alerts
    ) -> None:
        self._night = analyser.night
        self._analyser = analyser
        self._freshness = freshness
        self._clock = clock
        self._marks = marks
        self._alerts = alerts

    def measure(self, name: str) -> Reading:
        night = self._night
        measure = night.measures[name]
        sensors = night.sensors
        if name in night.load_failures:
            return Reading(
                None, Reason.FAILED.state, f"{Reason.FAILED.text} to load: {night.load_failures[name]}"
            )
        if self._marks.ended:
            return _stale(_ENDED)
        if not night.channels:
            return _unavailable("no stream yet")
        roles = {sensor.role for sensor in sensors}
        missing = measure.missing_role(roles) or measure.switched_off(night.settings)
        if missing:
            return _unavailable(missing)
        if self._freshness.is_behind:
            return _stale(f"the analysis is {self._freshness.behind_s:.0f} s behind")
        groups = []
        for needed in measure.needs:
            groups.append([sensor.channel for sensor in sensors if sensor.role in needed])
        return self._latest(name, groups)

    def _latest(self, name: str, groups: list[list[int]]) -> Reading:
        """The measure needs one channel of each group."""
        freshness = self._freshness
        every_s = self._night.measures[name].every_s
        started_s = self._analyser.started_s.get(name)
        deaf = any(all(map(freshness.silent, group)) for group in groups)
        if self._analyser.running and started_s is None and not deaf:
            return _unavailable("the channel's unit or rate does not allow it")
        value, reason = self._night.history.latest(name, started_s or 0.0)
        periods_s = [freshness.period_s(channel) for group in groups for channel in group]
        stalled = freshness.stalled(name, every_s + max(periods_s, default=0.0))
        if deaf and (reason or stalled or every_s):
            return _NO_SAMPLES
        if reason is not Reason.OK:
            return Reading.lacking(reason)
        if stalled:
            return _stale("waiting for a signal that is late")
        return Reading(value, State.OK)

    def stillness(self) -> Reading:
        """How long the patient has not breathed, in seconds, or why that cannot be told."""
        night = self._night
        now = self._clock.now
        if self._marks.ended:
            return _unavailable(_ENDED)
        if self._marks.paused:
            return _unavailable("the recording is paused")
        missing = night.measures["ventilation"].missing_role({sensor.role for sensor in night.sensors})
        if missing:
            return _unavailable(missing)
        if self._clock.stale:
            ventilation = self.measure("ventilation")
            if ventilation.state is State.UNAVAILABLE:
                return ventilation
            return _NO_SAMPLES
        if now.reason:
            return Reading.lacking(now.reason)
        # The stillness of sensors that were off on purpose is no part of an apnea.
        heeded_s = max(0.0, now.tick * TICK_S - self._alerts.heeded_from_s)
        if heeded_s < night.settings.breathing.scoring.shortest_s <= now.still_s:
            return _unavailable("no breath yet since the recording was resumed")
        return Reading(min(now.still_s, heeded_s), State.OK)
