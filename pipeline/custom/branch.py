"""Runs a user's own measure, so that its failure stops nothing else."""

import math
from collections.abc import Mapping

import numpy as np

from breathwatch.estimators.series import TICK_S, Floats, Reason
from breathwatch.estimators.windows import SampleAndHold, centred_ticks, whole_ticks
from breathwatch.pipeline.branch import Branch, Input
from breathwatch.pipeline.custom.measure import CustomMeasure
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.guard import RETRY_S
from breathwatch.pipeline.results import Notice, Results
from breathwatch.stream.ring import RingBuffer


class CustomBranch(Branch):
    """Each value holds from its window's centre. After an exception the measure rests for a while."""

    def __init__(self, custom: CustomMeasure, given: Input) -> None:
        self.measures = (custom.name,)
        self._custom = custom
        self._input = given
        self._ticks = centred_ticks(custom.window_s)
        self._hop = whole_ticks(custom.hop_s, "hop_s")
        self._buffer = RingBuffer()
        self._values = SampleAndHold()
        self._next = 0  # The tick at which the next window begins.
        self._failure: Failure | None = None
        self._retry_s = 0.0

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        if self._input not in samples:
            return
        self._buffer.append(samples[self._input])
        while self._sample(self._next + self._ticks) <= self._buffer.end:
            window = self._buffer.view(self._sample(self._next), self._sample(self._next + self._ticks))
            centre = self._next + self._ticks // 2
            value = self._compute(window, centre * TICK_S, results)
            reason = Reason.FAILED if self._failure else Reason.NO_DATA
            self._values.put(centre, value, reason)
            self._next += self._hop
        self._buffer.release(self._sample(self._next))
        received = int(self._buffer.end / self._input.channel.rate_hz / TICK_S)
        end = min(self._next + self._ticks // 2, received)
        results.series[self._custom.name] = self._values.take(end)

    def failures(self) -> list[Failure]:
        if not self._failure:
            return []
        return [self._failure]

    def _sample(self, tick: int) -> int:
        return math.ceil(tick * TICK_S * self._input.channel.rate_hz - 1e-9)

    def _compute(self, window: Floats, time_s: float, results: Results) -> float:
        if time_s < self._retry_s or not np.isfinite(window).all():
            return math.nan
        try:
            value = float(self._custom.compute(window.copy(), self._input.channel.rate_hz))
        except (Exception, SystemExit) as error:
            failure = Failure.of(self._custom.name, error)
            if not self._failure:
                results.notices.append(Notice(time_s, str(failure)))
            self._failure = failure
            self._retry_s = time_s + RETRY_S
            return math.nan
        self._failure = None
        if abs(value) < 1e38:
            return value
        return math.nan
