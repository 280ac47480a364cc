"""A live bed: its night, and what only matters while that night is being watched."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from breathwatch.estimators.series import Reason, State
from breathwatch.monitor.alerts import AlertLimits, Alerts
from breathwatch.monitor.freshness import Freshness
from breathwatch.night.analyser import Analyser
from breathwatch.night.night import Night
from breathwatch.pipeline.catalogue import Settings
from breathwatch.pipeline.results import Results
from breathwatch.stream.roles import Choice

Journal = Callable[[str, Mapping[str, Any]], None]
"""Adds an entry of some kind to the recording, from any thread."""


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
    ) -> None:
        self.name = name
        self.night = Night(name, settings)
        self.freshness = Freshness()
        self.analyser = Analyser(
            self.night, choices, on_chunks=self.freshness.note_chunks, on_results=self._found
        )
        self.alerts = Alerts(self.night.log, limits)
        self.alerts.subscribe(lambda alert: self._journal("alert", asdict(alert)))
        self.activity = ""
        """What the source of samples is doing, in a sentence."""
        self.version = 0
        """Rises with every step of the pipeline."""
        self._journal: Journal = lambda kind, facts: None
        self._live = False
        self._listeners: list[Callable[[Results], None]] = []

    def subscribe(self, listener: Callable[[Results], None]) -> None:
        """Give it each step's results once the bed is live, in the feeding thread. It must not wait."""
        self._listeners.append(listener)

    def go_live(self, journal: Journal) -> None:
        """The earlier part of the night has been read back: what is found from here on is news."""
        self._journal, self._live = journal, True

    def set_activity(self, activity: str) -> None:
        self.activity = activity

    def add_note(self, text: str, time_s: float) -> None:
        self.night.log.add_note(text, time_s)
        self._journal("note", {"time_s": time_s, "text": text})

    def set_limits(self, limits: AlertLimits) -> None:
        self.alerts.set_limits(limits)
        self._journal("limits", asdict(limits))

    def _found(self, results: Results) -> None:
        self.freshness.note_results(results)
        self.version += 1
        for event in results.events:
            self._journal("event", asdict(event))
        for listener in self._listeners if self._live else ():
            listener(results)

    def reading(self, name: str) -> Reading:
        night = self.night
        measure, sensors = night.measures[name], night.sensors
        if name in night.load_failures:
            return Reading(
                None, Reason.FAILED.state, f"{Reason.FAILED.text} to load: {night.load_failures[name]}"
            )
        if not night.channels:
            return Reading(None, State.UNAVAILABLE, "no stream yet")
        if missing := measure.missing_role({s.role for s in sensors}) or measure.switched_off(night.settings):
            return Reading(None, State.UNAVAILABLE, missing)
        value, reason = night.history.latest(name)
        if not self.analyser.produces(name):
            return Reading(None, State.UNAVAILABLE, "the channel's unit or rate does not allow it")
        stalled, silent = self.freshness.stalled(name), self.freshness.silent
        deaf = (all(silent(s.channel) for s in sensors if s.role in group) for group in measure.needs)
        if (reason or stalled) and any(deaf):
            return Reading(None, State.STALE, "no samples are arriving")
        if reason is not Reason.OK:
            return Reading(None, reason.state, reason.text)
        if stalled and (not self.analyser.running or any(silent(sensor.channel) for sensor in sensors)):
            return Reading(None, State.STALE, "waiting for a stream that has fallen silent")
        return Reading(value, State.OK)
