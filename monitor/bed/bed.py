"""A live bed: its night, and what only matters while that night is being watched."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from breathwatch.estimators.series import TICK_S, Reason, Series, State
from breathwatch.monitor.alerts.alerts import AlertLimits, Alerts, Cause
from breathwatch.monitor.alerts.apnea_clock import ApneaClock
from breathwatch.monitor.alerts.signal_alerts import SignalAlerts, stream_lost
from breathwatch.monitor.bed.listeners import Listeners
from breathwatch.monitor.bed.provisional import Provisional
from breathwatch.monitor.freshness import STALE_S, Freshness
from breathwatch.night.analysis.analyser import Analyser
from breathwatch.night.analysis.feeder import add_mark
from breathwatch.night.log import AlertKind, Mark
from breathwatch.night.night import Night
from breathwatch.pipeline.inputs.gaps import ALL_CHANNELS
from breathwatch.pipeline.results import Results
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.report.phrases import sentence
from breathwatch.runtime.errors import InputError
from breathwatch.stream.channels import Chunk, Origin
from breathwatch.stream.roles.assignment import Choice

Journal = Callable[[str, Mapping[str, Any]], None]
"""Adds an entry of some kind to the recording, from any thread."""
BEHIND_S = 5.0
"""A bed whose analysis is later than this shows no values."""

_CONNECTING_S = 30.0  # The streams of a device appear one after another.
_MARKS_APART_S = 0.001  # So that their times tell their order.
_NO_SAMPLES = "no samples are arriving"
_ENDED = "the night has ended"


@dataclass(frozen=True, slots=True)
class Reading:
    """A measure right now. Only the state `ok` has a value, and only the others have a reason."""

    value: float | None
    state: State
    reason: str | None = None


class Bed:
    """One thread feeds its analyser. Any thread may read it."""

    def __init__(
        self,
        name: str,
        *,
        choices: Sequence[Choice] = (),
        settings: Settings | None = None,
        limits: AlertLimits | None = None,
        stage: bool = False,
    ) -> None:
        self.name = name
        self.night = Night(name, settings)
        self.freshness = Freshness()
        self.analyser = Analyser(
            self.night, choices, on_chunks=self._heard, on_results=self._found, stage=stage
        )
        self.alerts = Alerts(self.night.log, limits)
        self.alerts.subscribe(lambda alert: self._journal("alert", asdict(alert)))
        self.activity = ""
        """What the source of samples is doing, in a sentence."""
        self.ended = False
        """Whether a viewer has ended the night, so that nothing is watched or recorded."""
        self.behind_s = 0.0
        """How long the oldest packet that is not yet analysed has waited."""
        self.version = 0
        """Rises with every step of the pipeline."""
        self._clock = ApneaClock(self.freshness)
        self._signal_alerts = SignalAlerts(self.alerts)
        self._journal: Journal = lambda kind, facts: None
        self._live = True
        self._behind_at = -math.inf
        self._restart = (-math.inf, 0.0)
        self.listeners = Listeners(name)
        self._listeners: list[Callable[[Results], None]] = []
        self._provisional = Provisional(self.analyser)
        self._refresh = self.listeners.guarded(
            "The provisional ventilation", lambda results: self._provisional.refresh()
        )

    def subscribe(self, listener: Callable[[Results], None], title: str = "A listener") -> None:
        """Give it each step's results while the bed is live, in the feeding thread. It must not wait."""
        self._listeners.append(self.listeners.guarded(title, listener))

    def read_back(self) -> None:
        """What is fed from here on is the earlier part of the night, and no news."""
        self._live = False

    def go_live(self, journal: Journal) -> None:
        if not self._live:  # Values that were read back are as old as the outage.
            self.freshness.expire()
        self._journal = journal
        self._live = True

    def start_afresh(self) -> None:
        """Drop the estimators, after a failure that none of their guards caught."""
        self.analyser.abandon()
        self._provisional.clear()
        self.alerts.end_spans(self.night.time_s)

    def set_activity(self, activity: str) -> None:
        self.activity = activity

    def set_behind(self, behind_s: float) -> None:
        self.behind_s = behind_s
        if behind_s > BEHIND_S:
            self._behind_at = time.monotonic()

    def add_note(self, text: str, time_s: float) -> None:
        self.night.log.add_note(text, time_s)
        self._journal("note", {"time_s": time_s, "text": text})

    @property
    def paused(self) -> bool:
        return self.night.log.paused_since_s() is not None

    def mark(self, mark: Mark) -> float:
        """Mark the present, and give its time. Raises InputError if that would change nothing."""
        night = self.night
        dark = self.night.log.dark_since_s() is not None
        if not self._live:
            raise InputError("the night so far is still being read back: try again in a moment")
        if mark is (Mark.PAUSED if self.paused else Mark.RESUMED):
            raise InputError("the recording is already paused" if self.paused else "there is no pause to end")
        if dark and mark is Mark.LIGHTS_OFF:
            raise InputError("the lights are already marked off")
        time_s = max([self._present_s(), *(made_s + _MARKS_APART_S for made_s, _ in night.log.marks())])
        add_mark(night, mark, time_s)
        self._journal("mark", {"time_s": time_s, "text": mark.value})
        self.heed(mark, time_s)
        return time_s

    def _present_s(self) -> float:
        """A device that is unplugged sends nothing, but its night goes on."""
        night = self.night
        (restart_s, restarted_at) = self._restart
        if night.origin is not Origin.DEVICE:
            return night.time_s
        if night.time_s < restart_s:
            return restart_s + time.monotonic() - restarted_at
        return night.time_s + self.freshness.quiet_s

    def set_restart(self, time_s: float) -> None:
        """Say how far the wall clock has taken a night that goes on after an outage."""
        self._restart = time_s, time.monotonic()

    def heed(self, mark: Mark, time_s: float) -> None:
        """Let the alerts follow a mark."""
        if mark is Mark.PAUSED:
            self.alerts.mute(time_s)
        elif mark is Mark.RESUMED:
            self.alerts.unmute(time_s)

    def end(self) -> None:
        self.ended = True

    def set_limits(self, limits: AlertLimits) -> None:
        self.alerts.set_limits(limits)
        self._journal("limits", asdict(limits))

    def check(self, others: Mapping[Cause, str] | None = None) -> None:
        """Raise and end the technical alerts that only the wall clock shows. Any thread may call it."""
        night = self.night
        problem = self.analyser.problem
        found = dict(others or {})
        since_s = {}
        sensors = night.sensors
        lost = [each.channel for each in sensors if night.time_s and self.freshness.lost(each.channel)]
        if lost:
            labels = ", ".join(night.channels[index].label for index in lost)
            found[AlertKind.STREAM_LOST, ""] = stream_lost(
                ALL_CHANNELS if len(lost) == len(sensors) else labels
            )
            since_s[AlertKind.STREAM_LOST, ""] = min(map(self.freshness.reached_s, lost))
        if problem and (night.time_s > _CONNECTING_S or (night.channels and not sensors)):
            found[AlertKind.SENSOR_LOST, ""] = sentence(problem.cause) + " See Channels."
        # Samples that wait for their turn are no lost stream.
        all_wait = self.behind_s > STALE_S and len(lost) == len(sensors)
        if all_wait or self.behind_s > BEHIND_S or time.monotonic() - self._behind_at < STALE_S:
            found.pop((AlertKind.STREAM_LOST, ""), None)
        if self.behind_s > BEHIND_S:
            found[AlertKind.FALLING_BEHIND, ""] = "The analysis is falling behind"
        for failure in self.analyser.failures:
            found[AlertKind.ANALYSIS_FAILED, failure.part] = str(failure)
        self.alerts.update(found, night.time_s, since_s)

    @property
    def spo2_is_low(self) -> bool:
        return self._signal_alerts.spo2_is_low and self.reading("spo2").state is not State.STALE

    def pause(self) -> Reading:
        """How long the patient has not breathed, or why that cannot be told."""
        now = self._clock.now
        roles = {sensor.role for sensor in self.night.sensors}
        if self.ended or self.paused:
            return Reading(None, State.UNAVAILABLE, _ENDED if self.ended else "the recording is paused")
        missing = self.night.measures["ventilation"].missing_role(roles)
        if missing:
            return Reading(None, State.UNAVAILABLE, missing)
        if self._clock.stale:
            failed = self.reading("ventilation")
            if failed.state is State.UNAVAILABLE:
                return failed
            return Reading(None, State.STALE, _NO_SAMPLES)
        if now.reason:
            return Reading(None, now.reason.state, now.reason.text)
        # The stillness of sensors that were off on purpose is no part of an apnea.
        heeded_s = max(0.0, now.tick * TICK_S - self.alerts.heeded_from_s)
        if heeded_s < self.night.settings.breathing.scoring.shortest_s <= now.still_s:
            return Reading(None, State.UNAVAILABLE, "no breath yet since the recording was resumed")
        return Reading(min(now.still_s, heeded_s), State.OK)

    def reading(self, name: str) -> Reading:
        night = self.night
        measure = night.measures[name]
        sensors = night.sensors
        if name in night.load_failures:
            return Reading(
                None, Reason.FAILED.state, f"{Reason.FAILED.text} to load: {night.load_failures[name]}"
            )
        if self.ended:
            return Reading(None, State.STALE, _ENDED)
        if not night.channels:
            return Reading(None, State.UNAVAILABLE, "no stream yet")
        missing = measure.missing_role({s.role for s in sensors}) or measure.switched_off(night.settings)
        if missing:
            return Reading(None, State.UNAVAILABLE, missing)
        if self.behind_s > BEHIND_S:
            return Reading(None, State.STALE, f"the analysis is {self.behind_s:.0f} s behind")
        started_s = self.analyser.started_s.get(name)
        groups = [[s.channel for s in sensors if s.role in g] for g in measure.needs]
        deaf = any(all(map(self.freshness.silent, group)) for group in groups)
        if self.analyser.running and started_s is None and not deaf:
            return Reading(None, State.UNAVAILABLE, "the channel's unit or rate does not allow it")
        value, reason = night.history.latest(name, started_s or 0.0)
        slowest_s = max(
            (self.freshness.period_s(channel) for group in groups for channel in group), default=0.0
        )
        stalled = self.freshness.stalled(name, measure.every_s + slowest_s)
        if deaf and (reason or stalled or measure.every_s):
            return Reading(None, State.STALE, _NO_SAMPLES)
        if reason is not Reason.OK:
            return Reading(None, reason.state, reason.text)
        if stalled:
            return Reading(None, State.STALE, "waiting for a signal that is late")
        return Reading(value, State.OK)

    def provisional_ventilation(self) -> Series | None:
        """From the last final value up to the present. It is worked out only while this is being called."""
        series = self._provisional.look()
        if series and self.reading("ventilation").state is State.OK:
            return series
        return None

    def _heard(self, chunks: Sequence[Chunk]) -> None:
        self.freshness.note_chunks(chunks, self.night.channels)

    def _found(self, results: Results) -> None:
        self.freshness.note_results(results, (sensor.channel for sensor in self.night.sensors))
        breathing = self._clock.update(results, self.night.ongoing)
        if self._live:
            self._refresh(results)
        self.version += 1
        if self._live:
            self._signal_alerts.update(results, breathing, self.night.ongoing, restart_s=self._restart[0])
            for event in results.events:
                self._journal("event", asdict(event))
            for listener in self._listeners:
                listener(results)
