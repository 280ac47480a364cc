"""Bicoherence of the EEG, and its sum in each band as a measure of quadratic phase coupling."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from breathwatch.estimators.jit import vector_kernel
from breathwatch.estimators.series import Floats
from breathwatch.estimators.windows import as_samples, centred_ticks
from breathwatch.stream.ring import RingBuffer

BANDS_HZ = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 32), "gamma": (32, 64)}
_TOP_HZ = 64.0


@dataclass(frozen=True, kw_only=True)
class BispectrumSettings:
    window_s: float = 10.0
    """The shortest apnea."""
    segment_s: float = 2.0
    """Hann segments that overlap by half. The paper's 0.1 s could not resolve the delta band."""

    def __post_init__(self) -> None:
        centred_ticks(self.window_s)
        if not 0.5 <= self.segment_s <= min(self.window_s / 2, 8):
            raise ValueError("segment_s must lie from 0.5 s to half of window_s, and be 8 s at most")


@vector_kernel
def _row(real: Floats, imaginary: Floats, low: int, first: int, out: Floats) -> None:
    """The bicoherence of bin `low` with the bins from `first` on. Transforms are indexed [bin, segment]."""
    for j in range(len(out)):
        high = first + j
        across = along = pair_power = sum_power = 0.0
        for k in range(real.shape[1]):
            x = real[low, k] * real[high, k] - imaginary[low, k] * imaginary[high, k]
            y = real[low, k] * imaginary[high, k] + imaginary[low, k] * real[high, k]
            u, v = real[low + high, k], imaginary[low + high, k]
            along, across = along + x * u + y * v, across + y * u - x * v
            pair_power, sum_power = pair_power + x * x + y * y, sum_power + u * u + v * v
        out[j] = math.sqrt((along * along + across * across) / (pair_power * sum_power))


@vector_kernel
def _band_sums(real: Floats, imaginary: Floats, bands: NDArray[np.int64], out: Floats) -> None:
    """Transforms are indexed [window, bin, segment], and end below the Nyquist frequency."""
    row = np.empty(real.shape[1])
    for window in range(len(out)):
        for band in range(len(bands)):
            total, pairs = 0.0, 0
            for low in range(bands[band, 0], bands[band, 1]):
                count = max(0, min(bands[band, 1], real.shape[1] - low) - low)
                _row(real[window], imaginary[window], low, low, row[:count])
                for j in range(count):
                    total += row[j]
                pairs += count
            out[window, band] = total if pairs else np.nan


@dataclass(frozen=True, eq=False)
class Bicoherence:
    """The map of one window. It is worked out only if someone looks."""

    step_hz: float
    real: Floats
    imaginary: Floats

    @property
    def frequency_hz(self) -> Floats:
        return np.arange(min(len(self.real), round(_TOP_HZ / self.step_hz)), dtype=np.float64) * self.step_hz

    @cached_property
    def values(self) -> NDArray[np.float32]:
        """Indexed [f2, f1]; NaN unless 0 < f2 <= f1 and f1 + f2 is below the Nyquist frequency."""
        size = len(self.frequency_hz)
        values = np.full((size, size), np.nan)
        for low in range(1, size):
            _row(self.real, self.imaginary, low, low, values[low, low : max(low, len(self.real) - low)])
        return values.astype(np.float32)


class Bispectrum:
    """For each 10 s, the sum of bicoherence over the pairs with both frequencies in a band.

    Bicoherence is |sum X(f1) X(f2) X*(f1 + f2)| / sqrt(sum |X(f1) X(f2)|² sum |X(f1 + f2)|²) over segments.
    A band with no pair below the Nyquist frequency, and a window with a missing sample, give NaN.

    >>> time_s = np.arange(1280) / 128
    >>> bispectrum = Bispectrum(128.0)
    >>> bispectrum.update(sum(np.cos(2 * np.pi * hz * time_s) for hz in (5, 7, 12))).shape
    (1, 5)
    >>> round(float(bispectrum.latest.values[10, 14]), 2)
    1.0
    """

    def __init__(self, rate_hz: float, settings: BispectrumSettings | None = None) -> None:
        self.rate_hz, self.settings = rate_hz, settings or BispectrumSettings()
        self._length = int(self.settings.window_s * rate_hz)
        segment = round(self.settings.segment_s * rate_hz)
        count = int(2 * self.settings.window_s / self.settings.segment_s) - 1
        self._picks = np.linspace(0, self._length - segment, count).round().astype(np.intp)[
            :, None
        ] + np.arange(segment)
        self._taper, self._step_hz = np.hanning(segment + 1)[:-1], rate_hz / segment
        self._bins = min((segment + 1) // 2, round(2 * _TOP_HZ / self._step_hz) + 1)
        self._bands = np.maximum(1, np.rint(np.array(list(BANDS_HZ.values())) / self._step_hz)).astype(
            np.int64
        )
        self.reset()

    def reset(self) -> None:
        self._held, self._windows = RingBuffer(2 * self._length), 0
        self.latest: Bicoherence | None = None
        """The map of the newest window."""

    def update(self, samples: ArrayLike) -> Floats:
        """A row of five bands for each window that is now complete."""
        held, per_window = self._held, self.settings.window_s * self.rate_hz
        held.append(as_samples(samples))
        first, self._windows = self._windows, int(held.end / per_window + 1e-9)
        sums = np.empty((self._windows - first, len(BANDS_HZ)))
        if len(sums):
            starts = (np.arange(first, self._windows) * per_window).astype(np.intp) - held.start
            with np.errstate(invalid="ignore"):
                segments = held.view()[starts[:, None, None] + self._picks]
                segments -= segments.mean(axis=2, keepdims=True)
                transforms = np.fft.rfft(segments * self._taper)[:, :, : self._bins].transpose(0, 2, 1)
            real, imaginary = np.ascontiguousarray(transforms.real), np.ascontiguousarray(transforms.imag)
            _band_sums(real, imaginary, self._bands, sums)
            self.latest = Bicoherence(self._step_hz, real[-1].copy(), imaginary[-1].copy())
            held.release(int(self._windows * per_window))
        return sums
