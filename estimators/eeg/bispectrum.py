"""Bicoherence of the EEG, and its sum in each band as a measure of quadratic phase coupling."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from breathwatch.estimators.jit import vector_kernel
from breathwatch.estimators.series import Floats
from breathwatch.estimators.windows import as_samples, centred_ticks
from breathwatch.stream.ring import RingBuffer

BANDS_HZ = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 32), "gamma": (32, 64)}
_TOP_HZ = 64.0
_ABREAST = 32  # Windows worked on at once: enough to fill vectors, few enough to stay in the cache.

Transforms = NDArray[np.complex128]
Pairs = NDArray[np.intp]


@dataclass(frozen=True, kw_only=True)
class BispectrumSettings:
    """The windows of the bispectrum, and their segments."""

    window_s: float = 10.0
    """Length of EEG behind each value. The default is that of the shortest apnea."""
    segment_s: float = 2.0
    """Length of the half-overlapping Hann segments, at most half of `window_s`. The paper's 0.1 s could not
    resolve the delta band."""

    def __post_init__(self) -> None:
        centred_ticks(self.window_s)
        if not 0.5 <= self.segment_s <= min(self.window_s / 2, 8):
            raise ValueError("segment_s must lie from 0.5 s to half of window_s, and be 8 s at most")


@vector_kernel
def _tapered(samples: Floats, starts: NDArray[np.intp], taper: Floats, out: Floats) -> None:
    """A row for the segment at each start, less its mean and tapered."""
    for k in range(len(starts)):
        segment = samples[starts[k] : starts[k] + len(taper)]
        total = 0.0
        for i in range(len(taper)):
            total += segment[i]
        mean = total / len(taper)
        for i in range(len(taper)):
            out[k, i] = (segment[i] - mean) * taper[i]


@vector_kernel
def _bicoherence(transforms: Transforms, pairs: Pairs, out: Floats) -> None:
    """Transforms are indexed [window, segment, bin], and `out` [pair, window].

    Windows are laid side by side, so that the innermost loops run on vectors.
    """
    windows, segments, bins = transforms.shape
    real = np.empty((bins, segments, windows))
    imaginary = np.empty((bins, segments, windows))
    along = np.empty(windows)
    across = np.empty(windows)
    pair_power = np.empty(windows)
    sum_power = np.empty(windows)
    for k in range(segments):
        for w in range(windows):
            for i in range(bins):
                value = transforms[w, k, i]
                real[i, k, w] = value.real
                imaginary[i, k, w] = value.imag
    for pair in range(len(pairs)):
        low = pairs[pair, 0]
        high = pairs[pair, 1]
        for w in range(windows):
            along[w] = across[w] = pair_power[w] = sum_power[w] = 0.0
        for k in range(segments):
            for w in range(windows):
                x = real[low, k, w] * real[high, k, w] - imaginary[low, k, w] * imaginary[high, k, w]
                y = real[low, k, w] * imaginary[high, k, w] + imaginary[low, k, w] * real[high, k, w]
                u = real[low + high, k, w]
                v = imaginary[low + high, k, w]
                along[w] += x * u + y * v
                across[w] += y * u - x * v
                pair_power[w] += x * x + y * y
                sum_power[w] += u * u + v * v
        for w in range(windows):
            squared = along[w] * along[w] + across[w] * across[w]
            out[pair, w] = math.sqrt(squared / (pair_power[w] * sum_power[w]))


def _pairs(first: int, end: int, bins: int) -> Pairs:
    """The bins f2 <= f1, from `first` up to `end`, whose sum is less than `bins`."""
    pairs = np.column_stack(np.triu_indices(max(0, end - first))) + first
    below: Pairs = pairs[pairs.sum(axis=1) < bins]
    return below


@dataclass(frozen=True, eq=False)
class Bicoherence:
    """The map of one window. It is worked out only if someone looks."""

    step_hz: float
    """The distance between two bins."""
    transforms: Transforms
    """The Fourier transforms of the window's segments, indexed [segment, bin]."""

    @property
    def frequency_hz(self) -> Floats:
        """The frequencies along either axis of `values`."""
        bins = min(self.transforms.shape[1], round(_TOP_HZ / self.step_hz))
        return np.arange(bins, dtype=np.float64) * self.step_hz

    @cached_property
    def values(self) -> NDArray[np.float32]:
        """Indexed [f2, f1]; NaN unless 0 < f2 <= f1 and f1 + f2 is below the Nyquist frequency."""
        size = len(self.frequency_hz)
        pairs = _pairs(1, size, self.transforms.shape[1])
        found = np.empty((len(pairs), 1))
        values = np.full((size, size), np.nan, np.float32)
        _bicoherence(self.transforms[None], pairs, found)
        values[pairs[:, 0], pairs[:, 1]] = found[:, 0]
        return values


class Bispectrum:
    """For each 10 s, the sum of bicoherence over the pairs with both frequencies in a band.

    Bicoherence is |sum X(f1) X(f2) X*(f1 + f2)| / sqrt(sum |X(f1) X(f2)|² sum |X(f1 + f2)|²) over segments.
    A band with no pair below the Nyquist frequency, and a window with a missing sample, give NaN.
    The method follows Tagluk and Sezgin (2011).

    Args:
        rate_hz: Samples a second of the input. The sums depend on it.
        settings: The lengths of a window and of its segments. None takes the defaults.

    >>> time_s = np.arange(1280) / 128
    >>> bispectrum = Bispectrum(128.0)
    >>> bispectrum.update(sum(np.cos(2 * np.pi * hz * time_s) for hz in (5, 7, 12))).shape
    (1, 5)
    >>> round(float(bispectrum.latest.values[10, 14]), 2)
    1.0
    """

    def __init__(self, rate_hz: float, settings: BispectrumSettings | None = None) -> None:
        self.rate_hz = rate_hz
        self.settings = settings or BispectrumSettings()
        self._length = int(self.settings.window_s * rate_hz)
        segment = round(self.settings.segment_s * rate_hz)
        count = int(2 * self.settings.window_s / self.settings.segment_s) - 1
        self._offsets = np.linspace(0, self._length - segment, count).round().astype(np.intp)
        self._taper = np.hanning(segment + 1)[:-1]
        self._step_hz = rate_hz / segment
        self._bins = min((segment + 1) // 2, round(2 * _TOP_HZ / self._step_hz) + 1)
        edges = np.maximum(1, np.rint(np.array(list(BANDS_HZ.values())) / self._step_hz)).astype(int)
        by_band = [_pairs(first, end, self._bins) for first, end in edges.tolist()]
        self._pairs = np.concatenate(by_band)
        self._bands = list(pairwise(accumulate(map(len, by_band), initial=0)))
        self.reset()

    def reset(self) -> None:
        """Forget all input, so that the next begins at time zero."""
        self._buffer = RingBuffer(2 * self._length)
        self._windows = 0
        self.latest: Bicoherence | None = None
        """The map of the newest window."""

    def update(self, samples: ArrayLike) -> Floats:
        """Measure the windows that some more EEG completes. They do not overlap.

        Args:
            samples: The next samples of unfiltered EEG, in any unit. NaN is a missing one.

        Returns:
            A row for each such window, with the sums of delta, theta, alpha, beta and gamma.
        """
        buffer = self._buffer
        per_window = self.settings.window_s * self.rate_hz
        buffer.append(as_samples(samples))
        first = self._windows
        self._windows = int(buffer.end / per_window + 1e-9)
        sums = np.empty((self._windows - first, len(BANDS_HZ)))
        if len(sums):
            starts = (np.arange(first, self._windows) * per_window).astype(np.intp) - buffer.start
            for at in range(0, len(sums), _ABREAST):
                sums[at : at + _ABREAST] = self._measure(starts[at : at + _ABREAST])
            buffer.release(int(self._windows * per_window))
        return sums

    def _measure(self, starts: NDArray[np.intp]) -> Floats:
        segments = np.empty((len(starts) * len(self._offsets), len(self._taper)))
        _tapered(self._buffer.view(), (starts[:, None] + self._offsets).ravel(), self._taper, segments)
        with np.errstate(invalid="ignore"):
            transforms = np.fft.rfft(segments).reshape(len(starts), len(self._offsets), -1)
        found = np.empty((len(self._pairs), len(starts)))
        _bicoherence(transforms, self._pairs, found)
        self.latest = Bicoherence(self._step_hz, transforms[-1, :, : self._bins].copy())
        sums = np.full((len(starts), len(self._bands)), np.nan)
        for band, (first, end) in enumerate(self._bands):
            if first < end:
                sums[:, band] = found[first:end].sum(axis=0)
        return sums
