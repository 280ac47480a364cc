"""Box-counting fractal dimension on long windows."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from breathwatch.estimators.eeg.conditioning import RATE_HZ, pass_band_hz
from breathwatch.estimators.jit import kernel
from breathwatch.estimators.resample import Resampler
from breathwatch.estimators.series import Codes, Floats, Reason
from breathwatch.estimators.windows import Epochs, Windows, as_samples, centred_ticks, whole_ticks

BOX_RATE_HZ = 128
"""The sampling rate, as in the paper; the dimension depends on it."""
_SIDES = 5  # 1, 2, 4, 8 and 16 samples. With larger boxes the sleep stages lose their order.


@dataclass(frozen=True, kw_only=True)
class BoxSettings:
    """The windows of the box-counting dimension."""

    window_s: float = 30.0
    """Length of EEG behind each value. The default is one scoring epoch."""
    hop_s: float = 15.0
    """Time from one value to the next, at most `window_s`. zDFD depends on it: at 30 s, sleep EEG cannot be
    told from white noise."""

    def __post_init__(self) -> None:
        if whole_ticks(self.hop_s, "hop_s") > centred_ticks(self.window_s):
            raise ValueError(f"hop_s must not exceed window_s, but {self.hop_s} > {self.window_s}")


@kernel
def _extremes(samples: Floats) -> tuple[float, float]:
    """The lowest and the highest sample, or NaN if any is not finite. Four at a time is twice as fast."""
    low = high = samples[0]
    check = 0.0
    for i in range(0, len(samples), 4):
        a = samples[np.uint64(i)]
        b = samples[np.uint64(min(i + 1, len(samples) - 1))]
        c = samples[np.uint64(min(i + 2, len(samples) - 1))]
        d = samples[np.uint64(min(i + 3, len(samples) - 1))]
        low = min(low, min(min(a, b), min(c, d)))
        high = max(high, max(max(a, b), max(c, d)))
        check += (a + b) + (c + d)
    if np.isfinite(check):
        return low, high
    return np.nan, np.nan


@kernel
def _count_boxes(window: Floats, low: NDArray[np.int32], high: NDArray[np.int32], counts: Floats) -> int:
    """Count the boxes of each side that the curve touches; `low` and `high` are scratch. Gives a reason."""
    size = len(window)
    least, most = _extremes(window)
    if not math.isfinite(most - least):
        return Reason.NO_DATA.value
    if most == least:
        return Reason.FLAT.value
    scale = size / (most - least)
    for i in range(size):
        high[i] = min(int((window[i] - least) * scale), size - 1)
    low[size - 1] = high[size - 1]
    for i in range(size - 1):
        here = high[i]
        after = high[i + 1]
        low[i] = min(here, after)
        high[i] = max(here, after)
    for side in range(len(counts)):
        total = size
        for i in range(size):
            total += high[i] - low[i]
        counts[side] = total
        size //= 2
        for i in range(size):
            low[i] = min(low[2 * i], low[2 * i + 1]) >> 1
            high[i] = max(high[2 * i], high[2 * i + 1]) >> 1
    return Reason.OK.value


@kernel
def _count_each(
    samples: Floats, hop: int, low: NDArray[np.int32], high: NDArray[np.int32], counts: Floats, reasons: Codes
) -> None:
    for j in range(len(counts)):
        reasons[j] = _count_boxes(samples[j * hop : j * hop + len(low)], low, high, counts[j])


class BoxDimension:
    """The slope of -log N(r) against log r, where N(r) boxes of side r cover the window's curve.

    Each window is taken at 128 Hz and scaled to a square; r is 1, 2, 4, 8 and 16 samples.
    The method follows Zhang et al. (2009).

    Args:
        rate_hz: Samples a second of the input.
        settings: The windows' length and the step between them. None takes the defaults.

    >>> epochs = BoxDimension(128).update(np.arange(60 * 128.0))
    >>> epochs.time_s, epochs.values.round(2)
    (array([15., 30., 45.]), array([1., 1., 1.]))
    """

    def __init__(self, rate_hz: float = RATE_HZ, settings: BoxSettings | None = None) -> None:
        if not 0 < rate_hz < math.inf:
            raise ValueError(f"rate_hz must be positive, not {rate_hz}")
        self.rate_hz = rate_hz
        self.settings = settings or BoxSettings()
        self._size = round(self.settings.window_s * BOX_RATE_HZ)
        self._scratch = np.empty((2, self._size), np.int32)
        scale = (_SIDES - 1) / 2 - np.arange(_SIDES)
        self._slope = scale / (scale @ scale)
        self.reset()

    def reset(self) -> None:
        """Forget all input, so that the next begins at time zero."""
        self._windows = Windows(self._size, round(self.settings.hop_s * BOX_RATE_HZ))
        self._resampler = None
        if self.rate_hz != BOX_RATE_HZ:
            self._resampler = Resampler(self.rate_hz, BOX_RATE_HZ, pass_hz=pass_band_hz(self.rate_hz))

    def update(self, samples: ArrayLike) -> Epochs:
        """Measure the windows that some more EEG completes.

        Args:
            samples: The next samples of conditioned EEG, in any unit. NaN is a missing one.

        Returns:
            The dimension and the centre of each such window. It is NaN if the window is flat or lacks a
            sample.
        """
        eeg = as_samples(samples)
        if self._resampler:
            eeg = self._resampler.update(eeg)
        windows = self._windows
        count, stretch = windows.update(eeg)
        if not count:
            return Epochs(np.empty(0), np.empty(0), np.empty(0, np.uint8))
        counts = np.full((count, _SIDES), np.nan)
        reasons = np.empty(count, np.uint8)
        low, high = self._scratch
        _count_each(stretch, windows.hop, low, high, counts, reasons)
        starts_s = np.arange(windows.count - count, windows.count) * self.settings.hop_s
        values = (np.log2(counts) * self._slope).sum(axis=1)
        return Epochs(starts_s + self.settings.window_s / 2, values, reasons)
