"""From chunks with times to unbroken runs of samples, with NaN in the gaps."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from breathwatch.estimators.holes import SHORT_HOLE_S
from breathwatch.estimators.jit import Record, kernel, record
from breathwatch.estimators.series import Floats
from breathwatch.pipeline.results import Missing
from breathwatch.stream.channels import Channel, Chunk

_LATE_START_S = 5.0  # Streams never begin together; so short a wait for the first sample is no gap.
_LARGEST_SAMPLE = 1e15  # Beyond any sensor's range, and small enough for its powers to stay finite.


@kernel
def _count_missing(samples: Floats, counts: Record) -> None:
    """Huge samples become missing too. The wait for the first sample is no hole."""
    unusable = 0
    for i in range(len(samples)):  # A sum has no branch, so good signal passes quickly.
        unusable += not abs(samples[i]) <= _LARGEST_SAMPLE
    if len(samples) and not unusable:
        counts["in_hole"] = 0
        return
    for i in range(len(samples)):
        if abs(samples[i]) <= _LARGEST_SAMPLE:
            counts["in_hole"] = 0
            continue
        samples[i] = math.nan
        if not math.isnan(counts["in_hole"]):
            if not counts["in_hole"]:
                counts["holes"] += 1
            counts["samples"] += 1
            counts["in_hole"] = 1


def is_short(onset_s: float, end_s: float) -> bool:
    return end_s - onset_s <= SHORT_HOLE_S + 1e-6


class SampleStretch(NamedTuple):
    """Consecutive samples, counted from the pipeline's start."""

    first: int
    samples: Floats

    @property
    def end(self) -> int:
        return self.first + len(self.samples)


class ChannelQueue:
    """The samples of one channel that wait for the estimators. Its times count from `zero_s`."""

    def __init__(self, channel: Channel, zero_s: float, start_s: int = 0) -> None:
        self.channel = channel
        self.start_s = start_s
        self._zero = round(zero_s * channel.rate_hz)
        self._waiting: deque[Floats | int] = deque()  # A number stands for that many missing samples.
        self._first = round(start_s * channel.rate_hz)
        self._received = self._first
        self._taken = self._first
        self.began_s = math.inf
        """When its first sample was taken."""
        self.gaps: list[tuple[float, float]] = []
        """A short hole is among them only while it is open."""
        self._counts = record(holes=0, samples=0, in_hole=math.nan)

    @property
    def received_s(self) -> float:
        return self._received / self.channel.rate_hz

    @property
    def taken_s(self) -> float:
        return self._taken / self.channel.rate_hz

    def take_missing(self) -> Missing | None:
        """What the samples taken since the last call have lacked, if anything."""
        holes, samples, _ = self._counts.item()
        if not samples:
            return None
        self._counts["holes"] = 0
        self._counts["samples"] = 0
        return Missing(int(holes), samples / self.channel.rate_hz)

    def waits_before(self, time_s: float) -> bool:
        return self._taken < min(self._received, time_s * self.channel.rate_hz)

    def push(self, chunk: Chunk) -> None:
        """Queue a chunk. Samples for times already filled are dropped."""
        # The small term keeps rounding from moving chunks that start half way between two samples.
        missing = math.floor(chunk.start_s * self.channel.rate_hz + 0.501) - self._zero - self._received
        if missing > 0:
            if self.gaps and self.gaps[-1][1] == self.received_s:
                onset_s = self.gaps.pop()[0]
            else:
                onset_s = self.received_s
            self._waiting.append(missing)
            self._received += missing
            if onset_s > self._first / self.channel.rate_hz or self.received_s > self.start_s + _LATE_START_S:
                self.gaps.append((onset_s, self.received_s))
        samples = chunk.samples
        if missing < 0:
            samples = samples[-missing:]
        if len(samples):
            if self.gaps and is_short(*self.gaps[-1]):
                self.gaps.pop()
            self.began_s = min(self.began_s, self.received_s)
            self._waiting.append(np.array(samples, np.float64))
            self._received += len(samples)

    def take(self, until_s: float) -> SampleStretch:
        """The waiting samples before a time."""
        wanted = min(self._received, math.ceil(until_s * self.channel.rate_hz)) - self._taken
        parts = []
        while wanted > 0:
            part = self._waiting.popleft()
            if isinstance(part, int):
                if part > wanted:
                    self._waiting.appendleft(part - wanted)
                part = np.full(min(part, wanted), np.nan)
            elif len(part) > wanted:
                self._waiting.appendleft(part[wanted:])
                part = part[:wanted]
            parts.append(part)
            wanted -= len(part)
            self._taken += len(part)
        if len(parts) == 1:
            samples = parts[0]
        else:
            samples = np.concatenate([np.empty(0), *parts])
        _count_missing(samples, self._counts)
        return SampleStretch(self._taken - len(samples), samples)


class Follower:
    """Makes one unbroken run of samples from the stretches of a channel."""

    def __init__(self) -> None:
        self._next = 0

    def take(self, stretch: SampleStretch, start: int) -> Floats:
        """The new samples from an index on, with NaN for any that the stretch passes over."""
        skipped = max(start, self._next) - stretch.first
        self._next = max(self._next, stretch.end)
        if stretch.end <= start or skipped >= 0:
            return stretch.samples[max(0, skipped) :]
        return np.concatenate([np.full(-skipped, np.nan), stretch.samples])
