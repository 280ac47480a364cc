"""Gives channels their roles, and runs their samples through the pipeline into a night."""

import math
from collections.abc import Callable, Sequence

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import Series
from breathwatch.night.analysis.remarks import guess_remark, remarks
from breathwatch.night.analysis.scout import Scout
from breathwatch.night.analysis.survey import open_roles, survey, unknown_channels
from breathwatch.night.night import Night
from breathwatch.night.staging.inputs import StageInputs, channels_read
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.pipeline import Pipeline
from breathwatch.pipeline.results import Results, Topic
from breathwatch.runtime.errors import ChannelError
from breathwatch.stream.channels import Channel, Chunk, Sensor
from breathwatch.stream.recording import Recording
from breathwatch.stream.role import STAGING_ROLES, Role
from breathwatch.stream.roles.assignment import (
    Choice,
    assign_roles,
    list_channels,
    spare_sensors,
    staging_sensors,
)


class Analyser:
    """One thread feeds it. `on_chunks` and `on_results` are called in that thread, and must not wait.

    With `stage`, it also wants the EOG and the chin EMG, and keeps them and the EEG in `stage_inputs`.
    They never become sensors of the night, so they are not analysed and raise no alert.

    In a `stored` night no event is ongoing. With `threads`, its results trail the chunks until a `flush`.
    """

    def __init__(
        self,
        night: Night,
        choices: Sequence[Choice] = (),
        *,
        on_chunks: Callable[[Sequence[Chunk]], None] = lambda chunks: None,
        on_results: Callable[[Results], None] = lambda results: None,
        stage: bool = False,
        stored: bool = False,
        threads: bool = False,
    ) -> None:
        self.night = night
        self.choices = tuple(choices)
        self.problem: ChannelError | None = None
        """Why the channels cannot be used as asked."""
        self.analysed_s = 0.0
        """Follows the night's `time_s`, once the results up to it are in the history."""
        self._on_chunks = on_chunks
        self._on_results = on_results
        self._stored = stored
        self._overlap = stored and threads
        self._pipeline: Pipeline | None = None
        self._sensors: Sequence[Sensor] = ()
        self._spares: Sequence[Sensor] = ()
        self.stage_inputs = StageInputs() if stage else None
        self.stage_sensors: tuple[Sensor, ...] = ()
        """With `stage`, all that `StageInputs.add` should be given: sensors, spares, EOG and chin EMG."""
        self._seen: dict[int, Role | None] = {}
        self._scout: Scout | None = Scout()
        self.started_s: dict[str, int] = {}
        """When each measure that is produced last started afresh."""
        self.failures: list[Failure] = []
        """The estimators that are failing now."""

    @property
    def running(self) -> bool:
        return self._pipeline is not None

    @property
    def wanted(self) -> list[int]:
        """The channels that the sensors and their spares read, and those that may yet prove useful."""
        wanted = self._used
        if self._scout:
            wanted.update(self._scout.listening)
        return sorted(wanted)

    @property
    def _used(self) -> set[int]:
        return channels_read((*self._sensors, *self._spares, *self.stage_sensors))

    @property
    def lacking_s(self) -> float | None:
        """How much more of the first sensor's signal the next step needs; None before the first."""
        if not self._pipeline:
            return None
        return self._pipeline.lacking_s

    def provisional_ventilation(self) -> Series | None:
        """The pipeline's. Only the thread that feeds may ask."""
        if not self._pipeline:
            return None
        return self._pipeline.provisional_ventilation()

    def choose(self, choices: Sequence[Choice]) -> None:
        """Change what the channels are used for, from here on."""
        self.choices = tuple(choices)
        if self.night.channels:
            self.attach(self.night.channels)

    def attach_recording(self, recording: Recording) -> None:
        """Take a stored night's channels, whose samples can be looked at beforehand."""
        self._seen = survey(recording, self.choices)
        self._scout = None
        self.attach(recording.channels)
        for text in remarks(recording.channels, self._sensors, self._seen):
            self.night.notify(text, topic=Topic.ROLES)

    def attach(self, channels: Sequence[Channel]) -> None:
        """Take a new list of channels. Only what is computed from a signal that changed starts afresh."""
        self._sensors, self.problem = self._assign(channels)
        self._spares = spare_sensors(channels, self.choices, self._sensors, self._seen)
        if self.stage_inputs:
            self.stage_sensors = (*self._sensors, *self._spares, *staging_sensors(channels, self.choices))
        if self._scout:
            self._brief(self._scout, channels)
        pipeline = self._pipeline
        if pipeline:
            self.flush()
            self._keep(pipeline.attach(channels, self._sensors, self._spares), pipeline.ongoing())
            self.night.set_montage(channels, pipeline.sensors)
        else:
            self.night.set_montage(channels, self._sensors)

    def _brief(self, scout: Scout, channels: Sequence[Channel]) -> None:
        """Tell the scout which channels to listen to, and for which roles."""
        named = {sensor.channel for sensor in staging_sensors(channels, self.choices, guess=False)}
        roles = open_roles({sensor.role for sensor in self._sensors}, self.choices)
        unknown = []
        if roles - {Role.ECG}:
            unknown = unknown_channels(channels, used=self._used | named)
        scout.listen({index: channels[index] for index in unknown}, roles)

    def _assign(self, channels: Sequence[Channel]) -> tuple[tuple[Sensor, ...], ChannelError | None]:
        """A role whose channel is not there stays empty, since its stream may yet appear."""
        usable: list[Choice] = []
        problem = None
        for choice in self.choices:
            try:
                assign_roles(channels, [*usable, choice])
                usable.append(choice)
            except ChannelError as error:
                usable.append(Choice(role=choice.role, channel="none"))
                if self.stage_inputs or choice.role not in STAGING_ROLES:
                    problem = problem or error
        sensors = assign_roles(channels, usable, self._seen)
        network = self.night.settings.eeg.network
        if network and sensors and sensors[0].role is Role.EEG:
            refusal = network.refusal(
                channels[sensors[0].channel].rate_hz, self.night.settings.eeg.bispectrum
            )
            if refusal and not problem:
                problem = ChannelError(refusal.cause, refusal.remedy)
        if not sensors and not problem:
            problem = ChannelError(
                "no channel looks like EEG, breathing, SpO2, ECG or blood pressure at a usable rate",
                f"name one with --channel ROLE=LABEL, from {list_channels(channels)}",
            )
        return sensors, problem

    def feed(self, chunks: Sequence[Chunk]) -> None:
        """Analyse chunks, as soon as they complete a tick."""
        if self._scout and self._scout.listening:
            chunks, found = self._scout.sift(chunks)
            self._start(chunks)
            for role, chunk in found:
                self._seen[chunk.channel] = role
                self.attach(self.night.channels)
                chunks.append(chunk)
                if any(sensor.channel == chunk.channel for sensor in self._sensors):
                    text = guess_remark(self.night.channels[chunk.channel], role)
                    self.night.notify(text, chunk.start_s, topic=Topic.ROLES)
        pipeline = self._start(chunks)
        if pipeline:
            self._on_chunks(chunks)
            if self.stage_inputs:
                self.stage_inputs.add(chunks, self.night.channels, self.stage_sensors)
            pipeline.push(chunks)
            if pipeline.due:
                self._step(overlap=self._overlap)

    def _start(self, chunks: Sequence[Chunk]) -> Pipeline | None:
        """The pipeline, if these chunks give it something to do."""
        night = self.night
        if not chunks or not night.sensors:
            return None
        if self._pipeline is None:
            aside = {sensor.channel for sensor in self.stage_sensors if sensor.role in STAGING_ROLES}
            aside -= {sensor.channel for sensor in self._sensors}
            chunks = [chunk for chunk in chunks if chunk.channel not in aside]
            if not chunks:
                return None
            start_s = max(math.ceil(night.time_s), math.floor(min(chunk.start_s for chunk in chunks)))
            pipeline = Pipeline(
                night.channels,
                sensors=self._sensors,
                spares=self._spares,
                settings=night.settings,
                custom=night.custom,
                start_s=start_s,
            )
            self.started_s = pipeline.started_s
            self._pipeline = pipeline
        return self._pipeline

    def flush(self) -> None:
        """Analyse what is queued, even if it completes no tick."""
        self._step(overlap=False)

    def _step(self, *, overlap: bool) -> None:
        pipeline = self._pipeline
        if pipeline:
            self.night.advance(pipeline.time_s)
            for results in pipeline.steps(overlap=overlap):
                self.started_s = pipeline.started_s
                self.failures = pipeline.failing
                self.night.add_failures(self.failures)
                self.night.set_montage(pipeline.channels, pipeline.sensors)
                ongoing = [] if self._stored else pipeline.ongoing()
                self._keep(results, ongoing)
            self.analysed_s = self.night.time_s

    def finish(self) -> None:
        """Settle everything that was waiting for later samples. Chunks fed after this start afresh."""
        self.flush()
        pipeline = self._pipeline
        self._pipeline = None
        if pipeline:
            self._keep(pipeline.finish(), ongoing=[])
            self.night.add_failures(pipeline.failing)

    def abandon(self) -> None:
        """Drop estimators that have failed. Chunks fed after this start afresh.

        An apnea that was not yet final is kept as far as it had come, since it may have been alerted.
        """
        self._pipeline = None
        self.night.add(Results(events=[event for event in self.night.ongoing if event.kind.is_apnea]))

    def _keep(self, results: Results, ongoing: list[Event]) -> None:
        self.night.add(results, ongoing)
        self._on_results(results)
