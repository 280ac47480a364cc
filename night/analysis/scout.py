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
                    self._queues[index] = ChannelQueue(channel, zero_s=0, start_s=start_s)
                    self._shown[index] = []
                self._queues[index].push(chunk)
        found = [each for each in map(self._judge, self._queues) if each]
        return others, sorted(found, key=_when_found)

    def _judge(self, index: int) -> tuple[Role, Chunk] | None:
        queue = self._queues[index]
        shown = self._shown[index]
        while _window_end_s(queue) <= queue.received_s:
            role = apparent_role(queue.take(_window_end_s(queue)).samples, queue.channel)
            shown.append(role)
            del shown[:-_PROVING_WINDOWS]
            if role and role in self._roles and shown.count(role) == _PROVING_WINDOWS:
                start_s = queue.taken_s
                rest = queue.take(queue.received_s + 1)
                return role, Chunk(index, start_s, rest.samples)
        return None


def _window_end_s(queue: ChannelQueue) -> int:
    """Of the first window that has not been judged."""
    return (round(queue.taken_s / WINDOW_S) + 1) * WINDOW_S


def _when_found(found: tuple[Role, Chunk]) -> tuple[int, int]:
    _, chunk = found
    return round(chunk.start_s), chunk.channel
