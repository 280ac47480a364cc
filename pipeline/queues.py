"""From chunks with times to unbroken runs of samples, with NaN in the gaps."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import Floats
from breathwatch.stream.channels import Channel, Chunk

_LATE_START_S = 5.0  # Streams never begin together; so short a wait for the first sample is no gap.
_LARGEST_SAMPLE = 1e15  # Beyond any sensor's range, and small enough for its powers to stay finite.


class ChannelQueue:
    """The samples of one channel that wait for the estimators."""

    def __init__(self, channel: Channel, start_s: float) -> None:
        self.channel = channel
        self._zero = round(start_s * channel.rate_hz)
        self._waiting: deque[Floats | int] = deque()  # A number stands for that many missing samples.
        self._received = self._taken = 0
        self.gaps: list[tuple[float, float]] = []

    @property
    def received_s(self) -> float:
        return self._received / self.channel.rate_hz

    @property
    def taken_s(self) -> float:
        return self._taken / self.channel.rate_hz

    def __bool__(self) -> bool:
        return self._received > self._taken

    def push(self, chunk: Chunk) -> None:
        """Queue a chunk. Samples for times already filled are dropped."""
        # The small term keeps rounding from moving chunks that start half way between two samples.
        missing = math.floor(chunk.start_s * self.channel.rate_hz + 0.501) - self._zero - self._received
        if missing > 0:
            onset_s = (
                self.gaps.pop()[0] if self.gaps and self.gaps[-1][1] == self.received_s else self.received_s
            )
            self._waiting.append(missing)
            self._received += missing
            if onset_s or self.received_s > _LATE_START_S:
                self.gaps.append((onset_s, self.received_s))
        samples = chunk.samples[-missing:] if missing < 0 else chunk.samples
        if len(samples):
            self._waiting.append(np.array(samples, np.float64))
            self._received += len(samples)

    def take(self, until_s: float) -> Floats:
        """The waiting samples before a time."""
        wanted = min(self._received, math.ceil(until_s * self.channel.rate_hz)) - self._taken
        parts = [np.empty(0)]
        while wanted > 0:
            part = self._waiting.popleft()
            size = part if isinstance(part, int) else len(part)
            if size > wanted:
                self._waiting.appendleft(part - wanted if isinstance(part, int) else part[wanted:])
                size = wanted
            parts.append(np.full(size, np.nan) if isinstance(part, int) else part[:size])
            wanted -= size
            self._taken += size
        samples = np.concatenate(parts)
        samples[np.abs(samples) > _LARGEST_SAMPLE] = np.nan
        return samples


class Gaps:
    """Reports gaps, as one event where those of several channels overlap."""

    def __init__(self, queues: Iterable[ChannelQueue]) -> None:
        self._queues = list(queues)
        self._reported = [0] * len(self._queues)

    def open(self) -> list[Event]:
        """The gaps not yet reported."""
        spans = sorted(
            (*gap, index)
            for index, queue in enumerate(self._queues)
            for gap in queue.gaps[self._reported[index] :]
        )
        groups: list[tuple[float, float, set[int]]] = []
        for onset_s, end_s, index in spans:
            members = {index}
            if groups and onset_s <= groups[-1][1]:
                onset_s, earlier_end_s, others = groups.pop()
                end_s, members = max(end_s, earlier_end_s), members | others
            groups.append((onset_s, end_s, members))
        return [
            Event(onset, end - onset, EventKind.GAP, self._name(members)) for onset, end, members in groups
        ]

    def closed(self, *, final: bool = False) -> list[Event]:
        """The gaps that every channel has now passed."""
        if not (events := self.open()):
            return events
        passed_s = math.inf if final else min(queue.received_s for queue in self._queues) - 1e-6
        if events := [event for event in events if event.end_s < passed_s]:
            for index, queue in enumerate(self._queues):
                fresh = queue.gaps[self._reported[index] :]
                self._reported[index] += sum(onset_s < events[-1].end_s for onset_s, _ in fresh)
        return events

    def _name(self, members: set[int]) -> str:
        if len(members) == len(self._queues):
            return "all channels"
        return ", ".join(self._queues[index].channel.label for index in sorted(members))
