"""The one path from samples to results, for live streams and for files."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import TICK_S, Series
from breathwatch.pipeline.catalogue import KINDS
from breathwatch.pipeline.custom.measure import CustomMeasure
from breathwatch.pipeline.custom.plugins import kind_of
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.inputs.gaps import Gaps
from breathwatch.pipeline.inputs.inputs import Inputs
from breathwatch.pipeline.inputs.losses import Losses
from breathwatch.pipeline.inputs.queues import ChannelQueue
from breathwatch.pipeline.results import Results, merged, shifted_events, shifted_series
from breathwatch.pipeline.running.wiring import Wiring
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.stream.channels import Channel, Chunk, Sensor
from breathwatch.stream.roles.assignment import assign_roles, spare_sensors

STEP_S = 1000.0
"""The most signal handed to the estimators at once, which bounds their memory."""


def _has_news(results: Results) -> bool:
    return bool(results.series or results.events or results.notices or results.rows or results.details)


class Pipeline:
    """Runs every estimator that the channels allow.

    The same samples give the same results, however they are cut into chunks and however the
    channels interleave. Each kind of signal has its own clock and life: one that is late, lost, new or
    broken delays and restarts only what is computed from it.

    Args:
        channels: The signals that there are. Chunks and sensors name them by their index here.
        sensors: Which channel has which role. By default the roles are guessed from the labels.
        settings: Of all estimators; by default `Settings()`.
        custom: Measures of your own, to run beside the others.
        start_s: The whole second at which the analysis begins. Samples before it are ignored.
        spares: Sensors that take over a role whose channel has died. By default they are guessed if the
            roles are, and otherwise there are none.

    >>> import numpy as np
    >>> pipeline = Pipeline([Channel(label="Flow", rate_hz=25.0, unit="L/s")])
    >>> flow = np.pi / 8 * np.sin(2 * np.pi * np.arange(3000) / 100)  # 0.5 L every 4 s
    >>> results = pipeline.update([Chunk(0, 0.0, flow)])
    >>> round(float(results.series["ventilation"].values[-1]), 1)
    7.5
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        *,
        sensors: Sequence[Sensor] | None = None,
        settings: Settings | None = None,
        custom: Sequence[CustomMeasure] = (),
        start_s: int = 0,
        spares: Sequence[Sensor] | None = None,
    ) -> None:
        if sensors is None:
            sensors = assign_roles(channels)
            if spares is None:
                spares = spare_sensors(channels, choices=(), sensors=sensors)
        self.channels = tuple(channels)
        """The signals that chunks and sensors name by index."""
        self.settings = settings or Settings()
        """Of all estimators."""
        self.custom = tuple(custom)
        """The user's own measures."""
        self.start_s = start_s
        """The whole second at which the analysis begins."""
        self._preferred = tuple(sensors)
        self._spares = tuple(spares or ())
        self.reset()

    def reset(self) -> None:
        """Forget all samples, and begin again at `start_s` with the same channels and roles."""
        self._inputs = Inputs(self.start_s)
        self._gaps = Gaps()
        self._losses = Losses()
        self._wiring = Wiring([*KINDS, *map(kind_of, self.custom)], self.settings)
        self._inputs.attach(self.channels, self._preferred, self._spares)
        self._inputs.begin()
        self._time_s = 0.0
        self._due_s = 0.0
        self._unsent = Results()
        self._begun: deque[tuple[Results, Results]] = deque()
        self._connect()

    def attach(
        self, channels: Sequence[Channel], sensors: Sequence[Sensor], spares: Sequence[Sensor] = ()
    ) -> Results:
        """Go on with other channels or roles. Only what is computed from a signal that changed restarts.

        Args:
            channels: All signals from here on. One that goes on keeps its index.
            sensors: Which channel has which role from here on.
            spares: Sensors that take over a role whose channel has died.

        Returns:
            What the samples that were still queued made final, with the channels and roles from before.
        """
        steps = list(self.steps())
        self._time_s = self.time_s - self.start_s
        self.channels = tuple(channels)
        self._preferred = tuple(sensors)
        self._spares = tuple(spares)
        self._inputs.attach(self.channels, self._preferred, self._spares)
        return merged(steps)

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        """The sensors in use now, including any spare that has taken over."""
        return self._inputs.sensors

    @property
    def wanted(self) -> list[int]:
        """The indices of the channels in use or on standby; chunks of others are ignored."""
        return list(self._inputs.wanted)

    @property
    def measures(self) -> list[str]:
        """The names of the series that these channels give."""
        return list(self.started_s)

    @property
    def started_s(self) -> dict[str, int]:
        """By the name of each measure, the second at which it last started afresh."""
        return {name: self.start_s + run.setup.start_s for run in self._wiring.runs for name in run.measures}

    @property
    def failing(self) -> list[Failure]:
        """Each estimator that has raised an exception, and has not yet run well since."""
        return self._wiring.failures

    @property
    def failures(self) -> list[str]:
        """A sentence for each estimator that is `failing`."""
        return [str(failure) for failure in self.failing]

    @property
    def time_s(self) -> float:
        """The time, in seconds, that the foremost channel has reached."""
        received_s = [queue.received_s for queue in self._inputs.queues.values()]
        return self.start_s + max([self._time_s, *received_s])

    def update(self, chunks: Iterable[Chunk]) -> Results:
        """Take new samples, and run the estimators over them.

        Args:
            chunks: Of any channels and any length. Time that a channel skips is missing, and samples for
                times that it has already filled are dropped.

        Returns:
            What these samples made final.
        """
        self.push(chunks)
        return merged(list(self.steps()))

    def finish(self) -> Results:
        """End the recording.

        Returns:
            What was waiting for later samples.
        """
        steps = list(self._steps(hurry=True))
        last = Results(events=self._gaps.closed(final=True))
        self._wiring.step({}, last, last=True)
        self._losses.update(last)
        self._losses.follow({}, last)
        return merged([*steps, last.shifted(self.start_s)])

    def ongoing(self) -> list[Event]:
        """Look at the events that have begun and are not final.

        Returns:
            Each as far as it has come. It may still change or be withdrawn.
        """
        detected = [event for run in self._wiring.runs for event in run.ongoing()]
        events = self._gaps.open() + detected + self._losses.ongoing()
        return shifted_events(events, self.start_s)

    def provisional_ventilation(self) -> Series | None:
        """Estimate ventilation from its last final value up to the present. Asking changes no result.

        Returns:
            A value for each tick of 0.5 s, in L/min, or in relative units if the sensor is not calibrated.
            None unless there is a final value, and the breathing signal has been valid ever since.
        """
        for run in self._wiring.runs:
            series = run.provisional_ventilation()
            if series:
                return shifted_series(series, self.start_s)
        return None

    def push(self, chunks: Iterable[Chunk]) -> None:
        """Queue samples for `steps`, at almost no cost.

        Args:
            chunks: As for `update`.
        """
        self._inputs.push(chunks)

    @property
    def due(self) -> bool:
        """Whether enough is queued for a new tick. Waiting for this saves most of a live bed's CPU time."""
        queues = self._inputs.queues.values()
        if not queues:
            return False
        if self.lacking_s <= 0:
            return True
        return any(queue.received_s - queue.taken_s > 1.5 * TICK_S for queue in queues)

    @property
    def lacking_s(self) -> float:
        """How many more seconds of the first sensor's signal the next tick needs."""
        lead = self._lead
        if lead:
            return self._due_s - lead.received_s
        return TICK_S

    def steps(self, *, overlap: bool = False) -> Iterator[Results]:
        """Run the estimators over what is queued, `STEP_S` seconds at a time.

        Args:
            overlap: Leave the last step running in another thread, for the next call to give its results.
                Until a call without it, nothing may be asked of what is ongoing or provisional.

        Returns:
            What each step made final. The work is done as the iterator advances.
        """
        return self._steps(hurry=False, overlap=overlap)

    def _steps(self, *, hurry: bool, overlap: bool = False) -> Iterator[Results]:
        left_running = 1 if overlap else 0
        while True:
            if self._inputs.changed:
                yield from self._collect()
                self._connect()
            results = self._unsent
            stretches = self._inputs.take(STEP_S, results.notices, hurry=hurry)
            if stretches is None and not _has_news(results):
                yield from self._collect(left_running=left_running)
                return
            self._unsent = Results()
            found = Results(events=self._gaps.closed(), missing=self._inputs.take_missing())
            if overlap and stretches:
                self._wiring.begin(stretches)
                self._begun.append((results, found))
                yield from self._collect(left_running=left_running)
            else:
                yield from self._collect()
                self._wiring.step(stretches or {}, found)
                yield self._concluded(results, found)

    def _collect(self, *, left_running: int = 0) -> Iterator[Results]:
        while len(self._begun) > left_running:
            results, found = self._begun.popleft()
            self._wiring.collect(found)
            yield self._concluded(results, found)

    def _concluded(self, results: Results, found: Results) -> Results:
        """What was known before a step, with what the branches found in it."""
        self._losses.update(found)
        if _has_news(results):
            results.add(found)
        else:
            results = found
        lead = self._lead
        if lead:
            ahead_s = max((run.look_ahead_s for run in self._wiring.runs), default=0.0)
            self._due_s = (math.floor((lead.received_s - ahead_s) / TICK_S) + 1) * TICK_S + ahead_s
        return results.shifted(self.start_s)

    @property
    def _lead(self) -> ChannelQueue | None:
        """The queue of the first sensor."""
        for queues in self._inputs.current.values():
            return queues[0]
        return None

    def _connect(self) -> None:
        self._inputs.settle()
        current = self._inputs.current
        ended = Results()
        self._wiring.connect(list(current), ended)
        self._losses.update(ended)
        self._losses.follow({given: queues[0] for given, queues in current.items()}, ended)
        in_use = {queue for queues in current.values() for queue in queues}
        self._gaps.follow(queue for queue in self._inputs.queues.values() if queue in in_use)
        self._unsent.add(ended)
