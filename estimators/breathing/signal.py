"""Any breathing sensor, brought to one rate and freed of snoring and hum."""

import math

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.constant import ConstantRuns
from breathwatch.estimators.resample import Resampler
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason
from breathwatch.estimators.windows import as_samples
from breathwatch.stream.ring import RingBuffer

RATE_HZ = 20.0
PER_TICK = round(RATE_HZ * TICK_S)
FLAT_S = 8.0
"""No live sensor repeats one value for this long. It is under the 10 s that make an apnea."""

_PASS_HZ = 1.2  # Above 60 breaths a minute.
_STOP_HZ = 3.7  # Below the 4 Hz with which CPAP devices probe the airway, and far below snoring.


class BreathingSignal:
    """Resamples a breathing sensor of 2 Hz or more to 20 Hz, and finds where it is missing, flat or railed.

    >>> samples, reasons = BreathingSignal(100.0).update(np.zeros(1000))
    >>> len(samples), Reason(reasons[-1]).name
    (180, 'FLAT')
    """

    def __init__(self, rate_hz: float, *, limits: tuple[float, float] | None = None) -> None:
        if not 1.9 <= rate_hz < math.inf:
            raise ValueError(f"breathing needs a rate of 2 Hz or more, not {rate_hz:g} Hz")
        self.rate_hz = float(rate_hz)
        self._resampler = Resampler(rate_hz, RATE_HZ, pass_hz=min(_PASS_HZ, rate_hz / 4), stop_hz=_STOP_HZ)
        self._limits = limits
        self.look_ahead_s = self._resampler.look_ahead_s
        self.reset()

    def reset(self) -> None:
        self._resampler.reset()
        self._constant = ConstantRuns(self.rate_hz, FLAT_S, self._limits)
        self._codes, self._resampled = RingBuffer(dtype=np.uint8), RingBuffer()

    def update(self, samples: ArrayLike) -> tuple[Floats, Codes]:
        """Whole ticks of signal, NaN where it is unusable, and a `Reason` for each tick."""
        raw = as_samples(samples)
        self._codes.append(self._constant.update(raw))
        self._resampled.append(self._resampler.update(raw))
        first, count = self._resampled.start // PER_TICK, len(self._resampled) // PER_TICK
        ticks = self._resampled.take(count * PER_TICK).reshape(count, PER_TICK)
        ends = (np.arange(first + 1, first + count + 1) * (self.rate_hz * TICK_S)).astype(np.int64)
        reasons = self._codes.view()[ends - self._codes.start]
        self._codes.release(int((first + count) * self.rate_hz * TICK_S))
        if not np.isfinite(ticks).all():
            reasons[~np.isfinite(ticks).all(axis=1)] = Reason.NO_DATA
        if reasons.any():
            ticks[reasons != 0] = np.nan
        return ticks.ravel(), reasons
