"""Listens to live channels whose labels say nothing, until one shows a signal that the bed lacks."""

import math
from collections.abc import Collection, Sequence

from breathwatch.night.analysis.survey import WINDOW_S, apparent_role
from breathwatch.pipeline.inputs.queues import ChannelQueue
from breathwatch.stream.channels import Channel, Chunk
from breathwatch.stream.role import Role

_PROVING_WINDOWS = 3  # In a row.


class Scout:
    """Its windows lie at fixed signal times, so chunks cannot change what it finds, or when."""

    def __init__(self) -> None:
        self.listening: dict[int, Channel] = {}
        self._roles: Collection[Role] = ()
        self._queues: dict[int, ChannelQueue] = {}
        self._shown: dict[int, list[Role | None]] = {}

    def listen(self, channels: dict[int, Channel], roles: Collection[Role]) -> None:
        self.listening = channels
        self._roles = roles
        self._queues = {i: queue for i, queue in self._queues.items() if channels.get(i) == queue.channel}

    def sift(self, chunks: Sequence[Chunk]) -> tuple[list[Chunk], list[tuple[Role, Chunk]]]:
        """The chunks of other channels; and each channel found, with its samples from then on."""
        others = [chunk for chunk in chunks if chunk.channel not in self.listening]
        for chunk in chunks:
            index = chunk.channel
            channel = self.listening.get(index)
            if channel:
                if index not in self._queues:
                    start_s = math.ceil(chunk.start_s / WINDOW_S) * WINDOW_S
                    self._queues[index] = ChannelQueue(channel, 0, start_s)
                    self._shown[index] = []
                self._queues[index].push(chunk)
        found = [each for index in self._queues if (each := self._judge(index))]
        return others, sorted(found, key=lambda each: (round(each[1].start_s), each[1].channel))

    def _judge(self, index: int) -> tuple[Role, Chunk] | None:
        queue = self._queues[index]
        shown = self._shown[index]
        while (end_s := (round(queue.taken_s / WINDOW_S) + 1) * WINDOW_S) <= queue.received_s:
            role = apparent_role(queue.take(end_s).samples, queue.channel)
            shown.append(role)
            del shown[:-_PROVING_WINDOWS]
            if role in self._roles and role and shown.count(role) == _PROVING_WINDOWS:
                return role, Chunk(index, queue.taken_s, queue.take(queue.received_s + 1).samples)
        return None
