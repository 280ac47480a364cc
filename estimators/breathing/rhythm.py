"""Breathing rate, tidal volume, and the time since the last breath."""

import math
from collections import deque
from collections.abc import Iterable
from statistics import median
from typing import NamedTuple

import numpy as np

from breathwatch.estimators.breathing.breaths import Breath, Finding, Inspiration, Rebound
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series

_CYCLES = 5  # The rate is their median, which one pause or sigh does not move.
_OUTDATED_S = 25.0  # Longer than a breath at four a minute takes to be noticed.


class RhythmSeries(NamedTuple):
    rate_per_min: Series
    tidal_volume: Series
    since_breath_s: Series


class Rhythm:
    """What was known of the latest breaths at each tick. Rate and volume lapse 25 s after a breath."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._onsets: deque[float] = deque(maxlen=_CYCLES + 1)
        self._states = [(-math.inf, math.nan, math.nan, math.nan)]  # When known, onset, rate, volume.
        self._next = 0

    def update(self, findings: Iterable[Finding], reasons: Codes) -> RhythmSeries:
        """Takes the findings of some whole ticks, and those ticks' reasons."""
        for finding in findings:
            self._states.append(self._state_after(finding))
        first, self._next = self._next, self._next + len(reasons)
        time_s, states = np.arange(first, self._next) * TICK_S, np.array(self._states)
        current = np.searchsorted(states[:, 0], time_s, side="left") - 1
        del self._states[: current[-1] if len(current) else 0]
        _, onset_s, rate, volume = states[current].T
        since_s = time_s - onset_s
        lapsed = (since_s > _OUTDATED_S) * np.uint8(Reason.NO_BREATH)

        def series(values: Floats, why: Codes) -> Series:
            known = Series.of(first, values, Reason.WARMING_UP)
            return known.masked(why) if why.any() else known

        either = np.maximum(reasons, lapsed)
        return RhythmSeries(series(rate, either), series(volume, either), series(since_s, reasons))

    def _state_after(self, finding: Finding) -> tuple[float, float, float, float]:
        onsets, (_, onset_s, rate, volume) = self._onsets, self._states[-1]
        if isinstance(finding, Breath):
            return finding.known_s, onset_s, rate, finding.volume
        if isinstance(finding, Inspiration):
            onsets.append(finding.onset_s)
        elif isinstance(finding, Rebound):
            onsets.pop()
        else:
            onsets.clear()
            volume = math.nan
        cycles_s = [onsets[i] - onsets[i - 1] for i in range(1, len(onsets))]
        rate = 60 / median(cycles_s) if len(cycles_s) >= 2 else math.nan
        return finding.known_s, onsets[-1] if onsets else math.nan, rate, volume
