"""A simulated night, read like any other recording."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Sequence
from datetime import time
from itertools import count
from threading import Lock

from breathwatch.runtime.errors import InputError
from breathwatch.simulators.patient.body import Body, Step
from breathwatch.simulators.patient.circulation import ArterialPressure, Ecg
from breathwatch.simulators.patient.eeg import Eeg
from breathwatch.simulators.patient.heart import Heartbeat
from breathwatch.simulators.patient.montage import CHANNELS
from breathwatch.simulators.patient.physiology import Physiology
from breathwatch.simulators.patient.respiration import Belt, Flow, Oximeter
from breathwatch.simulators.patient.sensor import SimulatedSensor
from breathwatch.simulators.patient.settings import PatientSettings
from breathwatch.simulators.patient.truth import Truth, truth_of
from breathwatch.stream.channels import Channel, Chunk, Origin
from breathwatch.stream.recording import Annotation

_SENSORS: tuple[type[SimulatedSensor], ...] = (Eeg, Flow, Belt, Belt, Oximeter, Ecg, ArterialPressure)
_MEMORY_S = 90.0  # a breath shows in SpO2 for this long at most
_TRUTH_MARGIN_S = 200.0  # lets the events and cycles at the night's end finish


class SimulatedNight:
    """A `Recording` that is computed as it is read. The same settings and seed give the same samples.

    Args:
        settings: Who is asleep, and how well the sensors work.
        seed: A whole number of 0 or more, from which all that is random follows.
        duration_s: Length of the night in seconds; `math.inf` for an endless one.
    """

    channels: Sequence[Channel] = CHANNELS
    start_time: time | None = time(23, 0)
    origin: Origin = Origin.SIMULATED
    repairs: Sequence[str] = ()

    def __init__(self, settings: PatientSettings, *, seed: int, duration_s: float) -> None:
        if not duration_s > 0:
            raise InputError(f"A simulated night cannot last {duration_s:g} s; give a positive duration.")
        if seed < 0:
            raise InputError(f"The seed is {seed}; give a whole number of 0 or more.")
        self.seed = seed
        self.duration_s = duration_s
        self._lock = Lock()
        self._schedule = [(-math.inf, settings)]
        self._generated_s = -math.inf  # onset of the last breath that any reader was given
        self._truth: tuple[float, Truth] | None = None

    @property
    def settings(self) -> PatientSettings:
        """The settings given last."""
        with self._lock:
            return self._schedule[-1][1]

    def adjust(self, settings: PatientSettings) -> None:
        """Change what `blocks` has yet to generate, from any thread. A later reading repeats the change.

        Args:
            settings: Those that hold from the next breath on.
        """
        with self._lock:
            from_s = math.nextafter(self._generated_s, math.inf)
            if self._generated_s == -math.inf:
                self._schedule = [(-math.inf, settings)]
            else:
                past = [(time_s, earlier) for time_s, earlier in self._schedule if time_s < from_s]
                self._schedule = [*past, (from_s, settings)]
            self._truth = None

    def blocks(
        self, channels: Sequence[int], *, start_s: float = 0.0, block_s: float = 300.0
    ) -> Iterator[list[Chunk]]:
        """Compute the night's samples in time order.

        Args:
            channels: Positions in `self.channels` of those to compute.
            start_s: Seconds into the night at which to begin.
            block_s: Seconds of signal in each block. It does not change the samples.

        Yields:
            A chunk for each of the channels that has a sample in the block.
        """
        if not block_s > 0:
            raise ValueError("block_s must be positive")
        sensors = [_SENSORS[channel](channel, self.seed) for channel in channels]
        with self._lock:
            self._generated_s = max(self._generated_s, -_MEMORY_S)
            body = Body(self._schedule[0][1], self.seed)
        recent: deque[tuple[Step, list[Heartbeat]]] = deque()
        first_s = max(start_s, 0.0)
        from_s = first_s
        for block in count(1):
            if from_s >= self.duration_s:
                return
            until_s = min(first_s + block * block_s, self.duration_s)
            # Interpolation needs one breath that starts after the block.
            while not recent or recent[-1][0].onset_s <= until_s:
                recent.append(self._next_step(body))
                while recent and recent[0][0].onset_s < from_s - _MEMORY_S:
                    recent.popleft()
            physiology = _physiology_of(recent)
            chunks = [chunk for sensor in sensors for chunk in _sampled(sensor, physiology, from_s, until_s)]
            if chunks:
                yield chunks
            from_s = until_s

    def truth(self) -> Truth:
        """What happens in the night under the settings so far.

        Returns:
            The breaths, beats, events, stages and artefacts; for an endless night, of the part generated.
        """
        with self._lock:
            schedule = self._schedule
            known = self._truth
            duration_s = self.duration_s
            if not math.isfinite(duration_s):
                duration_s = max(self._generated_s, 0.0)
        if known is not None and known[0] == duration_s:
            return known[1]
        body = Body(schedule[0][1], self.seed)
        steps = []
        while body.time_s < duration_s + _TRUTH_MARGIN_S:
            steps.append(body.step(_settings_at(schedule, body.time_s)))
        truth = truth_of(_physiology_of(steps), duration_s)
        with self._lock:
            if schedule is self._schedule:
                self._truth = duration_s, truth
        return truth

    def annotations(self) -> Sequence[Annotation]:
        """The truth as a scorer would have written it.

        Returns:
            The true events, named as in events.csv, and the bouts of each sleep stage, by onset.
        """
        truth = self.truth()
        events = [Annotation(event.onset_s, event.duration_s, event.kind) for event in truth.events]
        stages = [
            Annotation(bout.onset_s, bout.duration_s, f"Sleep stage {bout.stage}") for bout in truth.stages
        ]
        return sorted(events + stages)

    def _next_step(self, body: Body) -> tuple[Step, list[Heartbeat]]:
        with self._lock:
            self._generated_s = max(self._generated_s, body.time_s)
            settings = _settings_at(self._schedule, body.time_s)
        return body.step(settings)


def _settings_at(schedule: list[tuple[float, PatientSettings]], time_s: float) -> PatientSettings:
    return schedule[bisect_right(schedule, time_s, key=lambda change: change[0]) - 1][1]


def _physiology_of(steps: Sequence[tuple[Step, list[Heartbeat]]]) -> Physiology:
    return Physiology([step for step, _ in steps], [beat for _, beats in steps for beat in beats])


def _sampled(
    sensor: SimulatedSensor, physiology: Physiology, from_s: float, until_s: float
) -> Iterator[Chunk]:
    """The sensor's samples in a stretch of time, unless none falls in it."""
    first = math.ceil(round(from_s * sensor.rate_hz, 6))
    stop = math.ceil(round(until_s * sensor.rate_hz, 6))
    if stop > first:
        yield Chunk(sensor.channel, first / sensor.rate_hz, sensor.samples(physiology, first, stop))
