"""From the oximeter to SpO2 and desaturations."""

import math
from collections.abc import Mapping

import numpy as np

from breathwatch.estimators.breathing.oxygen import Desaturations, Saturation
from breathwatch.estimators.breathing.scoring import EventScorer
from breathwatch.estimators.series import Floats, Series
from breathwatch.monitor.branches.base import Branch, Input
from breathwatch.monitor.results import Results


class OxygenBranch(Branch):
    """Also tells the breathing branch's scorer, if there is one."""

    measures = ("spo2",)

    def __init__(self, given: Input, scorer: EventScorer | None) -> None:
        self._input, self._scorer = given, scorer
        self._saturation, self._dips = Saturation(given.channel.rate_hz), Desaturations()
        limits = given.channel.limits
        self._percent = 100.0 if limits and limits[1] <= 1.5 else 1.0  # Some devices give a fraction.

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        if self._input not in samples:
            return
        results.series["spo2"] = spo2 = self._saturation.update(samples[self._input] * self._percent)
        results.quality[self._input.sensor.channel] = Series(spo2.first, spo2.values * 0 + 1, spo2.reasons)
        dips = self._dips.update(spo2)
        results.events += dips
        if self._scorer:
            self._scorer.add_oxygen(spo2, dips, self._dips.settled_s)

    def finish(self, results: Results) -> None:
        dips = self._dips.finish()
        results.events += dips
        if self._scorer:
            self._scorer.add_oxygen(Series.of(0, np.empty(0)), dips, math.inf)
