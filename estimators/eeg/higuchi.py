"""Higuchi's fractal dimension on sliding windows."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.columns import MOST_COLUMNS, lay_out, new_block
from breathwatch.estimators.eeg.conditioning import RATE_HZ
from breathwatch.estimators.jit import kernel
from breathwatch.estimators.series import Floats, Series
from breathwatch.estimators.windows import TickWindows, centred_ticks


@dataclass(frozen=True, kw_only=True)
class HiguchiSettings:
    """The window and the lags of Higuchi's fractal dimension."""

    window_s: float = 2.0
    """Length of EEG behind each value. The default is the paper's compromise between a steady value and one
    that follows arousals."""
    kmax: int = 8
    """Largest lag, in samples, at which the curve's length is measured. At 200 Hz the default is under half a
    cycle of alpha, where the log-log line bends."""

    def __post_init__(self) -> None:
        centred_ticks(self.window_s)
        if not isinstance(self.kmax, int | np.integer) or self.kmax < 2:
            raise ValueError(f"kmax must be a whole number of 2 or more, not {self.kmax}")


@lru_cache(maxsize=8)
def _class_weights(hop: int, hops: int, kmax: int) -> Floats:
    """Weight in L(k) of a difference, by lag, by its hop's place in the window and by its index modulo k."""
    size = hop * hops
    k = np.arange(1, kmax + 1)[:, None, None]
    start = (np.arange(hops)[:, None] * hop + np.arange(kmax)) % k
    weights: Floats = (size - 1) / (k**3 * ((size - 1 - start) // k))
    return weights


@lru_cache(maxsize=8)
def _slope_weights(kmax: int) -> Floats:
    """A column that turns ln L(k) into its least-squares slope against ln(1 / k)."""
    scale = -np.log(np.arange(1, kmax + 1))
    scale -= scale.mean()
    weights: Floats = (scale / (scale @ scale))[:, None]
    return weights


@kernel
def _sum_class(block: Floats, first: int, lag: int, hop: int, sums: Floats) -> np.uint64:
    """Sum each column's differences from row `first` on, within the hop. Gives the last row reached."""
    at = np.uint64(first)
    k = np.uint64(lag)
    end = np.uint64(hop)
    for h in range(len(sums)):
        sums[h] = 0.0
    while at + np.uint64(4 * lag) < end:  # Four at a time, so that `sums` is stored less often.
        one = at + k
        two = at + k + k
        three = at + k + k + k
        four = at + k + k + k + k
        for h in range(len(sums)):
            a = block[at, h]
            b = block[one, h]
            c = block[two, h]
            d = block[three, h]
            e = block[four, h]
            sums[h] = sums[h] + abs(b - a) + abs(c - b) + abs(d - c) + abs(e - d)
        at = four
    while at + k < end:
        for h in range(len(sums)):
            sums[h] += abs(block[at + k, h] - block[at, h])
        at += k
    return at


@kernel
def _curve_lengths(samples: Floats, weights: Floats, block: Floats, parts: Floats, lengths: Floats) -> None:
    """Add up L(k) into `lengths[k - 1, j + hops - 1]` for window `j`, taking each difference once.

    Differences are summed per hop and per residue class. The one that reaches into the next hop is added
    last, since the window that ends with this hop lacks it. Hops are laid out in `block`.
    """
    kmax, hops, _ = weights.shape
    hop = len(block) - kmax
    sums = parts[hops]
    total = len(samples) // hop
    for first in range(0, total, len(sums)):
        columns = min(len(sums), total - first)
        lay_out(samples[first * hop :], hop, block)
        for lag in range(kmax):
            k = np.uint64(lag + 1)
            for place in range(hops):
                for h in range(columns):
                    parts[place, h] = 0.0
            for m in range(lag + 1):
                at = _sum_class(block, m, lag + 1, hop, sums)
                weight = weights[lag, hops - 1, m]
                for h in range(columns):
                    parts[np.uint64(hops - 1), h] += weight * sums[h]
                    sums[h] += abs(block[at + k, h] - block[at, h])
                for place in range(hops - 1):
                    weight = weights[lag, place, m]
                    for h in range(columns):
                        parts[place, h] += weight * sums[h]
            for place in range(hops):  # Oldest hop first, so that rounding does not depend on the cuts.
                window = np.uint64(first + hops - 1 - place)
                for h in range(columns):
                    lengths[lag, window + np.uint64(h)] += parts[place, h]


class Higuchi:
    """Higuchi's fractal dimension of each window: the slope of ln L(k) against ln(1 / k), k = 1 .. kmax.

    L(k) is the mean over m = 0 .. k - 1 of (N - 1) / (n k^2) * sum |x[m + j k] - x[m + (j - 1) k]|, where
    the sum has n terms. A line gives 1, white noise 2; the result is not clipped. Feed it conditioned EEG.
    Its use in periodic breathing follows Maestri et al. (2009).

    Args:
        rate_hz: Samples a second of the input, an even number.
        settings: The window and the largest lag. None takes the defaults.

    >>> dimension = Higuchi().update(np.arange(600.0))
    >>> dimension.time_s, dimension.values.round(6)
    (array([0. , 0.5, 1. , 1.5, 2. ]), array([nan, nan,  1.,  1.,  1.]))
    """

    def __init__(self, rate_hz: float = RATE_HZ, settings: HiguchiSettings | None = None) -> None:
        self.rate_hz = rate_hz
        self.settings = settings or HiguchiSettings()
        self.reset()
        kmax = self.settings.kmax
        hop = self._windows.hop
        if kmax > hop:
            raise ValueError(f"kmax can be {hop} at most at {rate_hz:g} Hz, not {kmax}")
        self._weights = _class_weights(hop, self._windows.hops, kmax)
        self._slope = _slope_weights(kmax)

    def reset(self) -> None:
        """Forget all input, so that the next begins at time zero."""
        self._windows = TickWindows(self.rate_hz, self.settings.window_s)

    def update(self, samples: ArrayLike) -> Series:
        """Measure the windows that some more EEG completes.

        Args:
            samples: The next samples of conditioned EEG, in any unit. NaN is a missing one.

        Returns:
            The dimension at each new tick of 0.5 s, dated at its window's centre. It is NaN before the first
            window, and where a window is flat or lacks a sample.
        """
        windows = self._windows
        count, stretch = windows.update(samples)
        if not count:
            return windows.series(np.empty(0), stretch)
        margin = windows.hops - 1
        lengths = np.zeros((self.settings.kmax, count + 2 * margin))
        columns = min(MOST_COLUMNS, count + margin)
        block = new_block(windows.hop + self.settings.kmax, columns)
        parts = new_block(windows.hops + 1, columns)
        _curve_lengths(stretch, self._weights, block, parts, lengths)
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = np.log(lengths, out=lengths)
            terms *= self._slope
            return windows.series(terms.sum(axis=0)[margin:-margin], stretch)
