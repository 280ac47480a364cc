"""Whether an ECG or a pressure wave can be believed, tick by tick."""

import math

import numpy as np

from breathwatch.estimators.constant import ConstantRuns
from breathwatch.estimators.series import TICK_S, Floats, Reason, Series
from breathwatch.stream.ring import RingBuffer

FLAT_S = 3.0
"""Longer than the slowest heartbeat, or a finger cuff's recalibration."""

PRESSURE_RANGE_MMHG = (15.0, 320.0)


class WaveQuality:
    """1 for each good tick; else missing, flat, railed, or probe off when outside `plausible`."""

    def __init__(
        self,
        rate_hz: float,
        *,
        limits: tuple[float, float] | None = None,
        plausible: tuple[float, float] | None = None,
    ) -> None:
        self._per_tick = rate_hz * TICK_S
        self._plausible = plausible
        self._constant = ConstantRuns(rate_hz, FLAT_S, limits)
        self._reasons = RingBuffer(dtype=np.uint8)
        self._next = 0

    def update(self, samples: Floats) -> Series:
        buffer = self._reasons
        reasons = self._constant.update(samples)
        if self._plausible:
            reasons[(samples < self._plausible[0]) | (samples > self._plausible[1])] = Reason.PROBE_OFF
        buffer.append(reasons)
        first = self._next
        self._next = math.floor(buffer.end / self._per_tick + 1e-9)
        edges = (np.arange(first, self._next + 1) * self._per_tick).astype(np.intp) - buffer.start
        worst = reasons[:0]
        if len(edges) > 1:
            worst = np.maximum.reduceat(buffer.take(edges[-1]), edges[:-1])
        return Series(first, np.where(worst, np.nan, 1.0), worst)
