"""Higuchi's fractal dimension on sliding windows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.eeg.conditioning import RATE_HZ
from breathwatch.estimators.jit import vector_kernel
from breathwatch.estimators.series import Floats, Series
from breathwatch.estimators.windows import TickWindows, centred_ticks


@dataclass(frozen=True, kw_only=True)
class HiguchiSettings:
    window_s: float = 2.0
    """The paper's compromise between a steady value and following arousals."""
    kmax: int = 8
    """Largest lag in samples. At 200 Hz it stays under half a cycle of alpha, where the log-log line bends."""

    def __post_init__(self) -> None:
        centred_ticks(self.window_s)
        if not isinstance(self.kmax, int | np.integer) or self.kmax < 2:
            raise ValueError(f"kmax must be a whole number of 2 or more, not {self.kmax}")


def _class_weights(hop: int, hops: int, kmax: int) -> Floats:
    """Weight in L(k) of a difference, by lag, by its hop's place in the window and by its index modulo k."""
    size = hop * hops
    weights = np.zeros((kmax, hops, kmax))
    for k in range(1, kmax + 1):
        start = (np.arange(hops)[:, None] * hop + np.arange(k)) % k
        weights[k - 1, :, :k] = (size - 1) / (k**3 * ((size - 1 - start) // k))
    return weights


@vector_kernel
def _curve_lengths(samples: Floats, hop: int, weights: Floats, lengths: Floats) -> None:
    """Add up L(k) into `lengths[k - 1, j + hops - 1]` for window `j`, taking each difference once.

    Differences are summed per hop and per residue class. Those that reach into the next hop are kept
    apart, since the window that ends with this hop lacks them. Unsigned indices spare numba's check
    for negative ones, which would prevent SIMD.
    """
    kmax, hops, _ = weights.shape
    one = np.uint64(1)
    for lag in range(kmax):
        k = np.uint64(lag + 1)
        even = hop * hops % (lag + 1) == 0  # Then all classes weigh the same and are summed as one.
        for h in range(len(samples) // hop):
            start, end = np.uint64(h * hop), np.uint64((h + 1) * hop)
            has_next = (h + 1) * hop < len(samples)
            for m in range(1 if even else lag + 1):
                inside = across = 0.0
                if even:
                    for i in range(start, end - k):
                        inside += abs(samples[i + k] - samples[i])
                    at = end - k
                    while has_next and at < end:
                        across += abs(samples[at + k] - samples[at])
                        at += one
                else:
                    at = start + np.uint64(m)
                    while at + k < end:
                        inside += abs(samples[at + k] - samples[at])
                        at += k
                    if has_next:
                        across = abs(samples[at + k] - samples[at])
                lengths[lag, h] += weights[lag, hops - 1, m] * inside
                for place in range(hops - 1):
                    lengths[lag, np.uint64(h + hops - 1 - place)] += weights[lag, place, m] * (
                        inside + across
                    )


class Higuchi:
    """Higuchi's fractal dimension of each window: the slope of ln L(k) against ln(1 / k), k = 1 .. kmax.

    L(k) is the mean over m = 0 .. k - 1 of (N - 1) / (n k^2) * sum |x[m + j k] - x[m + (j - 1) k]|, where
    the sum has n terms. A line gives 1, white noise 2; the result is not clipped. Feed it conditioned EEG.

    >>> dimension = Higuchi().update(np.arange(600.0))
    >>> dimension.time_s, dimension.values.round(6)
    (array([0. , 0.5, 1. , 1.5, 2. ]), array([nan, nan,  1.,  1.,  1.]))
    """

    def __init__(self, rate_hz: float = RATE_HZ, settings: HiguchiSettings | None = None) -> None:
        self.rate_hz, self.settings = rate_hz, settings or HiguchiSettings()
        self.reset()
        kmax, hop = self.settings.kmax, self._windows.hop
        if kmax > hop:
            raise ValueError(f"kmax can be {hop} at most at {rate_hz:g} Hz, not {kmax}")
        self._weights = _class_weights(hop, self._windows.hops, kmax)
        scale = -np.log(np.arange(1, kmax + 1))
        scale -= scale.mean()
        self._slope = (scale / (scale @ scale))[:, None]

    def reset(self) -> None:
        self._windows = TickWindows(self.rate_hz, self.settings.window_s)

    def update(self, samples: ArrayLike) -> Series:
        windows = self._windows
        count, stretch = windows.update(samples)
        if not count:
            return windows.series(np.empty(0), stretch)
        margin = windows.hops - 1
        lengths = np.zeros((self.settings.kmax, count + 2 * margin))
        _curve_lengths(stretch, windows.hop, self._weights, lengths)
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = np.log(lengths) * self._slope
            return windows.series(terms.sum(axis=0)[margin:-margin], stretch)
