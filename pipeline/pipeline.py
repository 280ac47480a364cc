"""The one path from samples to results, for live streams and for files."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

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
from breathwatch.pipeline.results import Results, merged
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
        """Roles are guessed unless `sensors` gives them. Samples before `start_s` are ignored.

        One of the `spares` takes over a role whose channel has died. They are guessed if the roles are.
        """
        self.channels = tuple(channels)
        self._preferred = tuple(assign_roles(channels) if sensors is None else sensors)
        guessed = spare_sensors(channels, (), self._preferred) if sensors is None else ()
        self._spares = tuple(guessed if spares is None else spares)
        self.settings = settings or Settings()
        self.custom = tuple(custom)
        self.start_s = start_s
        self.reset()

    def reset(self) -> None:
        """Forget all samples."""
        self._inputs = Inputs(self.start_s)
        self._gaps = Gaps()
        self._losses = Losses()
        self._wiring = Wiring([*KINDS, *map(kind_of, self.custom)], self.settings)
        self._inputs.attach(self.channels, self._preferred, self._spares)
        self._inputs.begin()
        self._time_s = self._due_s = 0.0
        self._unsent = Results()
        self._begun: deque[tuple[Results, Results]] = deque()
        self._connect()

    def attach(
        self, channels: Sequence[Channel], sensors: Sequence[Sensor], spares: Sequence[Sensor] = ()
    ) -> Results:
        """Go on with other channels or roles. Only what is computed from a signal that changed restarts."""
        steps = list(self.steps())
        self._time_s = self.time_s - self.start_s
        self.channels = tuple(channels)
        self._preferred = tuple(sensors)
        self._spares = tuple(spares)
        self._inputs.attach(self.channels, self._preferred, self._spares)
        return merged(steps)

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        """Those in use now."""
        return self._inputs.sensors

    @property
    def wanted(self) -> list[int]:
        """The channels in use or on standby; chunks of others are ignored."""
        return list(self._inputs.wanted)

    @property
    def measures(self) -> list[str]:
        """The series that these channels give."""
        return list(self.started_s)

    @property
    def started_s(self) -> dict[str, int]:
        """When each measure last started afresh."""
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
        """How far the foremost channel has come."""
        return self.start_s + max(
            [self._time_s, *(queue.received_s for queue in self._inputs.queues.values())]
        )

    def update(self, chunks: Iterable[Chunk]) -> Results:
        """Take chunks of any channels, and return what they made final."""
        self.push(chunks)
        return merged(list(self.steps()))

    def finish(self) -> Results:
        """End the recording, and return what was waiting for later samples."""
        steps = list(self._steps(hurry=True))
        last = Results(events=self._gaps.closed(final=True))
        self._wiring.step({}, last, last=True)
        self._losses.update(last)
        self._losses.follow({}, last)
        return merged([*steps, last.shifted(self.start_s)])

    def ongoing(self) -> list[Event]:
        """Events that have begun and are not final; they may still change or be withdrawn."""
        events = [event for run in self._wiring.runs for event in run.ongoing()]
        events = self._gaps.open() + events + self._losses.ongoing()
        if self.start_s:
            return [replace(e, onset_s=e.onset_s + self.start_s) for e in events]
        return events

    def provisional_ventilation(self) -> Series | None:
        """Ventilation from its last final value up to the present. Asking changes no result.

        None unless that value exists, and the breathing signal has been valid ever since.
        """
        series = next(filter(None, (run.provisional_ventilation() for run in self._wiring.runs)), None)
        return series and replace(series, first=series.first + round(self.start_s / TICK_S))

    def push(self, chunks: Iterable[Chunk]) -> None:
        """Queue chunks for `steps`, at almost no cost."""
        self._inputs.push(chunks)

    @property
    def due(self) -> bool:
        """Whether enough is queued for a new tick. Waiting for this saves most of a live bed's CPU time."""
        queues = self._inputs.queues.values()
        return bool(queues) and (
            self.lacking_s <= 0 or any(q.received_s - q.taken_s > 1.5 * TICK_S for q in queues)
        )

    @property
    def lacking_s(self) -> float:
        """How much more of the first sensor's signal the next tick needs."""
        lead = self._lead
        if lead:
            return self._due_s - lead.received_s
        return TICK_S

    def steps(self, *, overlap: bool = False) -> Iterator[Results]:
        """Run the estimators over what is queued, `STEP_S` at a time.

        With `overlap`, the last step is left running in another thread, and the next call gives its results.
        Until a call without it, nothing may be asked of what is ongoing or provisional.
        """
        return self._steps(hurry=False, overlap=overlap)

    def _steps(self, *, hurry: bool, overlap: bool = False) -> Iterator[Results]:
        while True:
            if self._inputs.changed:
                yield from self._collect()
                self._connect()
            results = self._unsent
            stretches = self._inputs.take(STEP_S, results.notices, hurry=hurry)
            if stretches is None and not _has_news(results):
                yield from self._collect(but=int(overlap))
                return
            self._unsent, found = Results(), Results(events=self._gaps.closed())
            found.missing = self._inputs.take_missing()
            if overlap and stretches:
                self._wiring.begin(stretches)
                self._begun.append((results, found))
                yield from self._collect(but=int(overlap))
            else:
                yield from self._collect()
                self._wiring.step(stretches or {}, found)
                yield self._concluded(results, found)

    def _collect(self, but: int = 0) -> Iterator[Results]:
        while len(self._begun) > but:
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
        return next((queues[0] for queues in self._inputs.current.values()), None)

    def _connect(self) -> None:
        self._inputs.settle()
        current = self._inputs.current
        ended = Results()
        self._wiring.connect(list(current), ended)
        self._losses.update(ended)
        self._losses.follow({given: queues[0] for given, queues in current.items()}, ended)
        self._gaps.follow(
            queue for queue in self._inputs.queues.values() if any(queue in q for q in current.values())
        )
        self._unsent.add(ended)
