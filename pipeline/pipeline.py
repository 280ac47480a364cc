"""The one path from samples to results, for live streams and for files."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from breathwatch.estimators.events import Event
from breathwatch.estimators.join import Join
from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.pipeline.branches.base import Input
from breathwatch.pipeline.branches.losses import LossBranch
from breathwatch.pipeline.catalogue import KINDS, Settings
from breathwatch.pipeline.custom import CustomMeasure, kind_of
from breathwatch.pipeline.queues import ChannelQueue, Gaps
from breathwatch.pipeline.results import Results, merged
from breathwatch.pipeline.wiring import wire
from breathwatch.stream.channels import Channel, Chunk, Sensor
from breathwatch.stream.roles import assign_roles, sensor_label

STEP_S = 1200.0
"""The most signal handed to the estimators at once, which bounds their memory."""


class Pipeline:
    """Runs every estimator that the channels allow.

    The same samples give the same results, however they are cut into chunks and however the
    channels interleave.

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
    ) -> None:
        """Roles are guessed unless `sensors` gives them. Samples before `start_s` are ignored."""
        self.channels = tuple(channels)
        self.sensors = tuple(assign_roles(channels) if sensors is None else sensors)
        self.settings = settings or Settings()
        self.custom, self.start_s = tuple(custom), start_s
        self.reset()

    def reset(self) -> None:
        """Forget all samples."""
        used = {index for sensor in self.sensors for index in (sensor.channel, sensor.reference)}
        self._queues = {
            index: ChannelQueue(channel, self.start_s)
            for index, channel in enumerate(self.channels)
            if index in used
        }
        self._inputs = [Input(sensor, self._describe(sensor)) for sensor in self.sensors]
        self._derivations = {given: Join(2) for given in self._inputs if given.sensor.reference is not None}
        self._gaps = Gaps(self._queues.values())
        kinds = [*KINDS, *map(kind_of, self.custom)]
        self._branches = [*wire(kinds, self._inputs, self.settings), LossBranch(self._inputs, self._queues)]
        self._look_ahead_s = max(branch.look_ahead_s for branch in self._branches)
        self._due_s = 0.0

    @property
    def wanted(self) -> list[int]:
        """The channels in use; chunks of others are ignored."""
        return list(self._queues)

    @property
    def measures(self) -> list[str]:
        """The series that these channels give."""
        return [name for branch in self._branches for name in branch.measures]

    @property
    def time_s(self) -> float:
        """How far the foremost channel has come."""
        return self.start_s + max((queue.received_s for queue in self._queues.values()), default=0.0)

    def update(self, chunks: Iterable[Chunk]) -> Results:
        """Take chunks of any channels, and return what they made final."""
        self.push(chunks)
        return merged(list(self.steps()))

    def finish(self) -> Results:
        """End the recording, and return what was waiting for later samples."""
        steps, last = list(self.steps()), Results(events=self._gaps.closed(final=True))
        for branch in self._branches:
            branch.update({}, last)
            branch.finish(last)
        return merged([*steps, last.shifted(self.start_s)])

    def ongoing(self) -> list[Event]:
        """Events that have begun and are not final; they may still change or be withdrawn."""
        events = self._gaps.open() + [event for branch in self._branches for event in branch.ongoing()]
        return [replace(event, onset_s=event.onset_s + self.start_s) for event in events]

    def push(self, chunks: Iterable[Chunk]) -> None:
        """Queue chunks for `steps`, at almost no cost."""
        for chunk in chunks:
            if (queue := self._queues.get(chunk.channel)) is not None:
                queue.push(chunk)

    @property
    def due(self) -> bool:
        """Whether enough is queued for a new tick. Waiting for this saves most of a live bed's CPU time."""
        if not self._queues:
            return False
        return self.lacking_s <= 0 or any(
            queue.received_s - queue.taken_s > 1.5 * TICK_S for queue in self._queues.values()
        )

    @property
    def lacking_s(self) -> float:
        """How much more of the first sensor's signal the next tick needs."""
        return self._due_s - self._queues[self.sensors[0].channel].received_s

    def steps(self) -> Iterator[Results]:
        """Run the estimators over what is queued, `STEP_S` at a time."""
        while waiting := {index: queue for index, queue in self._queues.items() if queue}:
            until_s = min(queue.taken_s for queue in waiting.values()) + STEP_S
            samples = self._derive({index: queue.take(until_s) for index, queue in waiting.items()})
            results = Results(events=self._gaps.closed())
            for branch in self._branches:
                branch.update(samples, results)
            lead_s, ahead_s = self._queues[self.sensors[0].channel].taken_s, self._look_ahead_s
            self._due_s = (math.floor((lead_s - ahead_s) / TICK_S) + 1) * TICK_S + ahead_s
            yield results.shifted(self.start_s)

    def _describe(self, sensor: Sensor) -> Channel:
        channel = self.channels[sensor.channel]
        if sensor.reference is None:
            return channel
        return replace(channel, label=sensor_label(self.channels, sensor), limits=None)

    def _derive(self, raw: dict[int, Floats]) -> dict[Input, Floats]:
        samples = {}
        for given in self._inputs:
            signal = raw.get(given.sensor.channel)
            if (join := self._derivations.get(given)) is not None:
                for side, index in enumerate((given.sensor.channel, given.sensor.reference)):
                    if index in raw:
                        join.put(side, raw[index])
                active, reference = join.take()
                signal = active - reference
            if signal is not None and len(signal):
                samples[given] = signal
        return samples
