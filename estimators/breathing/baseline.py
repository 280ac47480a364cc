"""Baseline breath size, against which apneas and hypopneas are measured."""

from collections import deque

from breathwatch.estimators.breathing.breaths import Breath

_WINDOW_S = 120.0
_STEADY = 0.3  # A breath within this share of the median is steady.
# Breathing is stable if steady breaths fill this share of the window: one event does not spoil it.
_STABLE = 0.65
_FEWEST = 3
_BLIP, _BRIEF = 0.25, 0.6  # A puff this small and this brief, such as a swallow, does not end an apnea.


class Baseline:
    """Stable breathing in the two minutes up to the last breath, else its three largest breaths.

    Of the three it takes the middle one, so that a single sigh does not make ordinary breaths look small.
    """

    def __init__(self) -> None:
        self.breaths: deque[Breath] = deque()
        self.volume = self.peak_flow = 0.0

    def size(self, breath: Breath) -> float:
        """A breath as a share of the baseline, by volume or by peak flow, whichever is less."""
        if len(self.breaths) < _FEWEST:
            return 1.0
        volume, peak = breath.volume / self.volume, breath.peak_flow / self.peak_flow
        return 0.0 if volume < min(_BLIP, _BRIEF * peak) else min(volume, peak)

    @property
    def span_s(self) -> float:
        return self.breaths[-1].onset_s - self.breaths[0].onset_s if self.breaths else 0.0

    def add(self, breath: Breath) -> None:
        breaths = self.breaths
        breaths.append(breath)
        while len(breaths) > _FEWEST and breaths[0].onset_s < breath.onset_s - _WINDOW_S:
            breaths.popleft()
        volumes, peaks = sorted([b.volume for b in breaths]), sorted([b.peak_flow for b in breaths])
        middle = len(breaths) // 2
        low, high = (1 - _STEADY) * volumes[middle], (1 + _STEADY) * volumes[middle]
        steady_s = sum([b.duration_s for b in breaths if low <= b.volume <= high])
        stable = steady_s >= _STABLE * (breath.onset_s + breath.duration_s - breaths[0].onset_s)
        rank = middle if stable else max(0, len(breaths) - 2)
        self.volume, self.peak_flow = volumes[rank], peaks[rank]
