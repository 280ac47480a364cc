"""From chunks of any channels to the samples of the sensors in use."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from breathwatch.estimators.join import Join
from breathwatch.pipeline.branch import Input
from breathwatch.pipeline.inputs.queues import ChannelQueue, Follower, SampleStretch
from breathwatch.pipeline.inputs.standby import Group, Standby, channels_of
from breathwatch.pipeline.results import Missing, Notice
from breathwatch.stream.channels import Channel, Chunk, Sensor
from breathwatch.stream.role import Role
from breathwatch.stream.roles.assignment import sensor_label


class _Derivation:
    """One channel less another."""

    def __init__(self, given: Input) -> None:
        self._channels = channels_of(given.sensor)
        self._first = round(given.start_s * given.channel.rate_hz)
        self._followers = (Follower(), Follower())
        self._join = Join(2)

    def update(self, taken: dict[int, SampleStretch]) -> SampleStretch:
        for side, channel in enumerate(self._channels):
            if channel in taken:
                self._join.put(side, self._followers[side].take(taken[channel], self._first))
        first = self._first + self._join.position
        active, reference = self._join.take()
        return SampleStretch(first, active - reference)


class Inputs:
    """Queues each channel by itself. One that is attached later begins with its first chunk."""

    def __init__(self, zero_s: int) -> None:
        self.queues: dict[int, ChannelQueue] = {}
        self.current: dict[Input, list[ChannelQueue]] = {}
        """The sensors in use that have begun, each with the queues that it is made of."""
        self.wanted: dict[int, Standby] = {}
        """The channels in use or on standby."""
        self.changed = False
        """Whether `settle` has something to do."""
        self._zero_s = zero_s
        self._channels: Sequence[Channel] = ()
        self._roles: dict[Role, Standby] = {}
        self._derivations: dict[Input, _Derivation] = {}

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        return tuple(sensor for standby in self._roles.values() for sensor in standby.current)

    def attach(
        self, channels: Sequence[Channel], sensors: Sequence[Sensor], spares: Sequence[Sensor]
    ) -> None:
        roles: dict[Role, Standby] = {}
        for role in dict.fromkeys(sensor.role for sensor in sensors):
            groups = [tuple(sensor for sensor in sensors if sensor.role is role)]
            groups += _grouped(channels, [spare for spare in spares if spare.role is role])
            standby = self._roles.get(role) or Standby(self._zero_s)
            roles[role] = standby
            in_use = [sensor.channel for sensor in standby.current]
            taken_s = [self.queues[index].taken_s for index in in_use if index in self.queues]
            standby.offer(channels, groups, max(taken_s, default=0.0))
        self._channels = channels
        self._roles = roles
        self.changed = True
        wanted = {index: standby for standby in roles.values() for index in standby.candidates}
        self.wanted = dict(sorted(wanted.items()))
        self.queues = {
            index: queue
            for index, queue in self.queues.items()
            if index in wanted and queue.channel == channels[index]
        }

    def begin(self) -> None:
        """Let every channel begin at time zero."""
        self.queues = {index: ChannelQueue(self._channels[index], self._zero_s) for index in self.wanted}
        for index, standby in self.wanted.items():
            standby.push(Chunk(index, self._zero_s, np.empty(0)))

    def push(self, chunks: Iterable[Chunk]) -> None:
        for chunk in chunks:
            index = chunk.channel
            standby = self.wanted.get(index)
            if standby:
                if index not in self.queues:
                    start_s = max(0, math.floor(chunk.start_s) - self._zero_s)
                    self.queues[index] = ChannelQueue(self._channels[index], self._zero_s, start_s)
                    self.changed = True
                self.queues[index].push(chunk)
                standby.push(chunk)

    def settle(self) -> None:
        """Bring `current` up to date. An input that has not changed stays the same object."""
        before = {
            (replace(each.sensor, guessed=False), *queues): each for each, queues in self.current.items()
        }
        self.current = {}
        self.changed = False
        for sensor in self.sensors:
            if all(index in self.queues for index in channels_of(sensor)):
                queues = [self.queues[index] for index in channels_of(sensor)]
                given = before.get((replace(sensor, guessed=False), *queues)) or self._input(sensor, queues)
                self.current[given] = queues
        derived = (given for given in self.current if given.sensor.reference is not None)
        self._derivations = {given: self._derivations.get(given) or _Derivation(given) for given in derived}

    def take(self, most_s: float, notices: list[Notice], *, hurry: bool) -> dict[Input, SampleStretch] | None:
        """Up to so much of what is queued; None if nothing is. In a `hurry`, no spare is waited for."""
        for standby in self._roles.values():
            standby.decide(notices)
        limits_s = {}
        for index, standby in self.wanted.items():
            limits_s[index] = math.inf if hurry and not standby.successor else standby.decided_s
        waiting = {
            index: queue for index, queue in self.queues.items() if queue.waits_before(limits_s[index])
        }
        if not waiting:
            for standby in self._roles.values():
                if standby.successor:
                    standby.take_over()
                    self.changed = True
            if not self.changed:
                return None
            return {}
        until_s = min(queue.taken_s for queue in waiting.values()) + most_s
        taken = {index: queue.take(min(until_s, limits_s[index])) for index, queue in waiting.items()}
        stretches = {}
        for given in self.current:
            derivation = self._derivations.get(given)
            stretch = taken.get(given.sensor.channel)
            if derivation:
                stretch = derivation.update(taken)
            if stretch and len(stretch.samples):
                stretches[given] = stretch
        return stretches

    def take_missing(self) -> dict[int, Missing]:
        """What the channels in use have lacked since the last call."""
        found = {}
        for queue in self.queues.values():
            missing = queue.take_missing()
            if missing:
                found[queue] = missing
        if not found:
            return {}
        lacking = {}
        for given, queues in self.current.items():
            if queues[0] in found:
                lacking[given.sensor.channel] = found[queues[0]]
        return lacking

    def _input(self, sensor: Sensor, queues: list[ChannelQueue]) -> Input:
        channel = self._channels[sensor.channel]
        if sensor.reference is not None:
            channel = replace(channel, label=sensor_label(self._channels, sensor), limits=None)
        # A queue's position may lie up to a sample past the whole second at which it stopped.
        starts_s = [math.ceil(queue.taken_s - 0.999 / channel.rate_hz) for queue in queues]
        return Input(sensor, channel, start_s=max(0, *starts_s))


def _grouped(channels: Sequence[Channel], spares: list[Sensor]) -> list[Group]:
    """Each spare by itself, but up to three derivations of one EEG amplifier together."""
    if not spares or spares[0].role is not Role.EEG:
        return [(spare,) for spare in spares]

    def amplifier(spare: Sensor) -> tuple[str, float]:
        channel = channels[spare.channel]
        return channel.stream, channel.rate_hz

    return [tuple(group)[:3] for _, group in groupby(spares, key=amplifier)]
