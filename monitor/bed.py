"""One bed: its channels, its pipeline and what has been found so far."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import time
from typing import Any

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import Reason, State
from breathwatch.files.scoring import Scoring
from breathwatch.monitor.alerts import AlertLimits, Alerts
from breathwatch.monitor.custom import described, installed
from breathwatch.monitor.freshness import Freshness
from breathwatch.monitor.history import History
from breathwatch.monitor.measures import MEASURES, Measure, missing_role
from breathwatch.monitor.pipeline import Pipeline
from breathwatch.monitor.results import Notice, Results
from breathwatch.monitor.settings import Settings
from breathwatch.stream.channels import Channel, Chunk, Origin, Role, Sensor
from breathwatch.stream.errors import InputError
from breathwatch.stream.recording import Annotation
from breathwatch.stream.roles import Choice, assign_roles, list_channels


@dataclass(frozen=True, slots=True)
class Reading:
    """A measure right now. Only the state `ok` has a value, and only the others have a reason."""

    value: float | None
    state: State
    reason: str | None = None


class Bed:
    """One thread feeds a bed. Any thread may read it."""

    def __init__(
        self,
        name: str,
        *,
        choices: Sequence[Choice] = (),
        settings: Settings | None = None,
        limits: AlertLimits | None = None,
        waveforms: bool = True,
    ) -> None:
        self.name = name
        self.choices = tuple(choices)
        self.settings = settings or Settings()
        self.history = History(waveforms=waveforms)
        self.freshness = Freshness()
        self.custom, self._failures = installed()
        self.measures = MEASURES | {custom.name: described(custom) for custom in self.custom}
        self.measures |= {name: Measure(name, name, "", 2, (), "") for name in self._failures}
        self.annotations: list[Annotation] = []
        """Stages, scored events and markers. The list only grows."""
        self._scoring = (0, Scoring())
        self.origin = Origin.DEVICE
        self.start_time: time | None = None
        self.channels: tuple[Channel, ...] = ()
        self.sensors: tuple[Sensor, ...] = ()
        self.problem: str | None = None
        """Why the channels cannot be used as asked."""
        self.repairs: list[str] = []
        self.notes: list[Notice] = []
        self.alerts = Alerts(limits)
        self.alerts.listeners.append(lambda alert: self.record("alert", asdict(alert)))
        self.listeners: list[Callable[[Results], None]] = []
        """Called in the feeding thread with each step's results. They must not wait for anything."""
        self.record: Callable[[str, Mapping[str, Any]], None] = lambda kind, facts: None
        """Adds an entry to the recording's journal, from any thread."""
        self.activity = ""
        """What the source of samples is doing, in a sentence."""
        self.ongoing: tuple[Event, ...] = ()
        self.time_s = 0.0
        self.analysed_s = 0.0
        """Follows `time_s`, once the results up to it are in the history."""
        self.version = 0
        """Rises with every step of the pipeline."""
        self._pipeline: Pipeline | None = None
        self._produced = set(self.measures)
        for failed, error in self._failures.items():
            self.notify(f"{failed} failed to load: {error}")

    @property
    def wanted(self) -> list[int]:
        """The channels that the sensors read."""
        return sorted({i for s in self.sensors for i in (s.channel, s.reference) if i is not None})

    @property
    def scoring(self) -> Scoring:
        count, scoring = self._scoring
        if count != len(annotations := self.annotations[:]):
            self._scoring = len(annotations), (scoring := Scoring.of(annotations))
        return scoring

    @property
    def lacking_s(self) -> float | None:
        """How much more of the first sensor's signal the next step needs; None before the first."""
        return self._pipeline.lacking_s if self._pipeline else None

    def attach(self, channels: Sequence[Channel]) -> None:
        """Take a new list of channels. The estimators start afresh only if theirs changed."""
        sensors, self.problem = self._assign(channels)
        if sensors != self.sensors or any(channels[i] != self.channels[i] for i in self.wanted):
            self.finish()
        # In this order, a reader never finds a sensor without its channel.
        self.channels = tuple(channels)
        self.sensors = sensors

    def _assign(self, channels: Sequence[Channel]) -> tuple[tuple[Sensor, ...], str | None]:
        """A role whose channel is not there stays empty, since its stream may yet appear."""
        usable: list[Choice] = []
        problem = None
        for choice in self.choices:
            try:
                assign_roles(channels, [*usable, choice])
                usable.append(choice)
            except InputError as error:
                usable.append(Choice(role=choice.role, channel="none"))
                problem = problem or str(error)
        sensors, network = assign_roles(channels, usable), self.settings.eeg.network
        if network and sensors and sensors[0].role is Role.EEG:
            problem = problem or network.refusal(
                channels[sensors[0].channel].rate_hz, self.settings.eeg.bispectrum
            )
        if not sensors and not problem:
            problem = (
                "no channel looks like EEG, breathing, SpO2, ECG or blood pressure at a usable rate: "
                f"name one with --channel ROLE=LABEL, from {list_channels(channels)}"
            )
        return sensors, problem

    def feed(self, chunks: Sequence[Chunk]) -> None:
        """Analyse chunks, as soon as they complete a tick."""
        if not chunks or not self.sensors:
            return
        if self._pipeline is None:
            start_s = max(math.ceil(self.time_s), math.floor(min(chunk.start_s for chunk in chunks)))
            self._pipeline = Pipeline(
                self.channels,
                sensors=self.sensors,
                settings=self.settings,
                custom=self.custom,
                start_s=start_s,
            )
            self._produced = set(self._pipeline.measures)
        self.freshness.note_chunks(chunks)
        self._pipeline.push(chunks)
        if self._pipeline.due:
            self.flush()

    def flush(self) -> None:
        """Analyse what is queued, even if it completes no tick."""
        if pipeline := self._pipeline:
            self.time_s = pipeline.time_s
            for results in pipeline.steps():
                self._keep(results, pipeline.ongoing())
            self.analysed_s = self.time_s

    def finish(self) -> None:
        """Settle everything that was waiting for later samples. Chunks fed after this start afresh."""
        self.flush()
        pipeline, self._pipeline = self._pipeline, None
        if pipeline:
            self._keep(pipeline.finish(), [])

    def abandon(self) -> None:
        """Drop estimators that have failed. Chunks fed after this start afresh."""
        self._pipeline, self.ongoing = None, ()

    def notify(self, text: str, time_s: float | None = None) -> None:
        self.history.add(Results(notices=[Notice(self.time_s if time_s is None else time_s, text)]))

    def add_note(self, text: str, time_s: float) -> None:
        self.notes.append(Notice(time_s, text))
        self.record("note", {"time_s": time_s, "text": text})

    def set_limits(self, limits: AlertLimits) -> None:
        self.alerts.limits = limits
        self.record("limits", asdict(limits))

    def _keep(self, results: Results, ongoing: list[Event]) -> None:
        self.history.add(results)
        self.freshness.note_results(results)
        self.ongoing = tuple(ongoing)
        self.version += 1
        for event in results.events:
            self.record("event", asdict(event))
        for listener in self.listeners:
            listener(results)

    def events(self, start_s: float = 0.0, end_s: float = math.inf) -> list[Event]:
        """The events that touch a span, those not yet final among them."""
        ongoing, final = self.ongoing, self.history.events(start_s, end_s)
        settled = {(event.onset_s, event.kind.is_apnea or event.kind) for event in final[-50:]}
        fresh = [e for e in ongoing if (e.onset_s, e.kind.is_apnea or e.kind) not in settled]
        return sorted(final + [event for event in fresh if event.onset_s <= end_s and event.end_s >= start_s])

    def reading(self, name: str) -> Reading:
        measure, sensors = self.measures[name], self.sensors
        if name in self._failures:
            return Reading(None, Reason.FAILED.state, f"{Reason.FAILED.text} to load: {self._failures[name]}")
        if not self.channels:
            return Reading(None, State.UNAVAILABLE, "no stream yet")
        if missing := missing_role(measure, {sensor.role for sensor in sensors}):
            return Reading(None, State.UNAVAILABLE, missing)
        if name == "apnea_probability" and not self.settings.eeg.network:
            return Reading(None, State.UNAVAILABLE, "no network was given with --model")
        value, reason = self.history.latest(name)
        if self._pipeline and name not in self._produced:
            return Reading(None, State.UNAVAILABLE, "the channel's unit or rate does not allow it")
        stalled, silent = self.freshness.stalled(name), self.freshness.silent
        deaf = (all(silent(s.channel) for s in sensors if s.role in group) for group in measure.needs)
        if (reason or stalled) and any(deaf):
            return Reading(None, State.STALE, "no samples are arriving")
        if reason is not Reason.OK:
            return Reading(None, reason.state, reason.text)
        if stalled and (self._pipeline is None or any(silent(sensor.channel) for sensor in sensors)):
            return Reading(None, State.STALE, "waiting for a stream that has fallen silent")
        return Reading(value, State.OK)
