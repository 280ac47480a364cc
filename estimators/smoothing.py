"""Zero-phase smoothing of a measure, for display."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.series import TICK_S, Floats, Reason, Series
from breathwatch.estimators.windows import Windows, as_series, whole_count, whole_ticks
from breathwatch.stream.ring import RingBuffer

_LEAST_WEIGHT = 0.25  # With less of the kernel on valid ticks, its negative lobes would amplify noise.


@dataclass(frozen=True, kw_only=True)
class SmoothingSettings:
    """The low-pass filter that smooths a measure for display."""

    cutoff_hz: float = 0.1
    """Cutoff frequency. The default is well above the fastest periodic breathing, whose 25 s cycle keeps 97%
    of its depth."""
    order: int = 2
    """Order of the Butterworth filter in each direction. Higher orders ring for longer than `lag_s`."""
    lag_s: float = 12.0
    """How long a smoothed value waits for later samples. At 1.2 / `cutoff_hz`, the filter's response is cut
    where it is zero."""

    def __post_init__(self) -> None:
        if not 0 < self.cutoff_hz < 0.5 / TICK_S:
            raise ValueError(f"cutoff_hz must lie between 0 and {0.5 / TICK_S:g}, not {self.cutoff_hz}")
        whole_count(self.order, "order")
        whole_ticks(self.lag_s, "lag_s")


def _kernel(settings: SmoothingSettings, reach: int) -> Floats:
    """The impulse response of a Butterworth filter run forwards and backwards, cut at the lag."""
    size = 64 * reach
    warped = np.tan(np.pi * np.fft.rfftfreq(size)) / np.tan(np.pi * settings.cutoff_hz * TICK_S)
    with np.errstate(over="ignore"):
        response = np.fft.irfft(1 / (1 + warped ** (2 * settings.order)))
    weights: Floats = response[np.arange(-reach, reach + 1)]
    return weights / float(weights.sum())


class Smoother:
    """A zero-phase Butterworth low-pass, gain 1 / (1 + (f / cutoff)^(2 order)), with a fixed lag.

    Takes one value per tick. Missing ticks stay missing, and their neighbours are averaged without them.

    >>> smooth = Smoother().update(np.tile([1.0, 3.0], 50))
    >>> len(smooth), round(float(smooth.values[40]), 2)
    (76, 2.0)
    """

    def __init__(self, settings: SmoothingSettings | None = None) -> None:
        self.settings = settings or SmoothingSettings()
        self._reach = whole_ticks(self.settings.lag_s, "lag_s")
        self._weights = _kernel(self.settings, self._reach)
        self.reset()

    def reset(self) -> None:
        self._windows = Windows(len(self._weights), hop=1)
        self._windows.update(np.full(self._reach, np.nan))
        self._reasons = RingBuffer(dtype=np.uint8)

    def update(self, samples: Series | ArrayLike) -> Series:
        series = as_series(samples)
        first = self._windows.count
        self._reasons.append(series.reasons)
        count, stretch = self._windows.update(series.values)
        reasons = self._reasons.take(count)
        if not count:
            return Series(first, np.empty(0), reasons)
        valid = np.isfinite(stretch)
        weight = np.correlate(valid.astype(np.float64), self._weights)
        values = np.correlate(np.where(valid, stretch, 0.0), self._weights)
        values /= np.maximum(weight, _LEAST_WEIGHT)
        reasons[(weight < _LEAST_WEIGHT) & (reasons == 0)] = Reason.NO_DATA
        values[reasons != 0] = np.nan
        return Series(first, values, reasons)

    def finish(self) -> Series:
        """The values that were waiting for their future. Only `reset` may follow."""
        return self.update(np.full(self._reach, np.nan))
