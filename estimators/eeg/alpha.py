"""Mean frequency of the alpha band on sliding windows."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.columns import CACHE_LINE, MOST_COLUMNS, lay_out, new_block
from breathwatch.estimators.eeg.conditioning import RATE_HZ
from breathwatch.estimators.jit import kernel, vector_kernel
from breathwatch.estimators.series import Floats, Series
from breathwatch.estimators.tapers import parzen
from breathwatch.estimators.windows import TickWindows, centred_ticks

# Of a tile, which loads each sample once for several products.
_ROWS = 10
_LAGS = 5
_MARGIN = _ROWS + _LAGS
_ROUNDING = 1e-12  # Band power below this share of a window's offset is only rounding error.


@dataclass(frozen=True, kw_only=True)
class AlphaSettings:
    """The window and the band of the alpha frequency."""

    window_s: float = 2.0
    """Length of EEG behind each value. The default is that of Higuchi's dimension, so that the two can be
    compared."""
    low_hz: float = 8.0
    """Lower edge of the alpha band. It must lie below `high_hz`."""
    high_hz: float = 13.0
    """Upper edge of the alpha band."""

    def __post_init__(self) -> None:
        centred_ticks(self.window_s)
        if not 0 < self.low_hz < self.high_hz:
            raise ValueError(f"the band must rise from above 0 Hz, not {self.low_hz} to {self.high_hz} Hz")


def _lag_weights(rate_hz: float, lags: int, settings: AlphaSettings) -> Floats:
    """Weights that turn an autocovariance into the band's integrals of P(f) (row 0) and f P(f) (row 1)."""
    turn = 2 * np.pi * np.arange(1, lags) / rate_hz

    def integrals(hz: float) -> Floats:
        sine = np.sin(turn * hz) / turn
        cosine = np.cos(turn * hz) / turn**2
        return np.array([[hz, *(2 * sine)], [hz**2 / 2, *(2 * (hz * sine + cosine))]])

    weights: Floats = (integrals(settings.high_hz) - integrals(settings.low_hz)) * parzen(lags, lags)
    return weights


@vector_kernel
def _add_tile(
    block: Floats, row: int, partner: int, side: int, weights: Floats, lag: int, out: Floats
) -> None:
    """Add the weighted products of some rows with their partners at some lags, for each hop."""
    own = np.uint64(row)
    other = np.uint64(partner)
    shift = np.uint64(side)
    first = np.uint64(lag)
    for h in range(np.uint64(out.shape[1])):
        power = moment = 0.0
        for b in range(_LAGS):
            products = 0.0
            for a in range(_ROWS):
                products += block[own + np.uint64(a), h] * block[other + np.uint64(a + b), h + shift]
            power += weights[0, first + np.uint64(b)] * products
            moment += weights[1, first + np.uint64(b)] * products
        out[0, h] += power
        out[1, h] += moment


@kernel
def _hop_sums(samples: Floats, weights: Floats, block: Floats, out: Floats, sums: Floats) -> None:
    """Weighted sums of the lagged products that start in each hop and end in it (side 0), or in the next.

    The hops lie in `block` between rows of zeros, and `weights` ends in zeros, so every tile is whole.
    """
    hop = len(block) - 2 * _MARGIN
    columns = out.shape[1]
    for first in range(0, sums.shape[1], columns):
        lay_out(samples[first * hop :], hop, block[_MARGIN : _MARGIN + hop])
        for side in range(2):
            for h in range(columns):
                out[0, h] = out[1, h] = 0.0
            for i in range(0, hop, _ROWS):
                if side:
                    low = max(0, hop - i - _ROWS)
                    high = hop
                else:
                    low = 0
                    high = hop - i
                for lag in range(low, high, _LAGS):
                    _add_tile(block, _MARGIN + i, _MARGIN + i + lag - side * hop, side, weights, lag, out)
            for h in range(min(columns, sums.shape[1] - first)):
                sums[side, first + h, 0] = out[0, h]
                sums[side, first + h, 1] = out[1, h]


@vector_kernel
def _mean_frequencies(samples: Floats, inside: Floats, across: Floats, pull: Floats, out: Floats) -> None:
    """Join each window's hops and take out its mean m: (x - m)' A (x - m) = x' A x - m (2 x - m)' A 1."""
    size = pull.shape[1]
    hop = len(samples) // len(inside)
    for j in range(len(out)):
        power = inside[j, 0]
        moment = inside[j, 1]
        for h in range(j + 1, j + size // hop):
            power += inside[h, 0] + across[h - 1, 0]
            moment += inside[h, 1] + across[h - 1, 1]
        mean = power_pull = moment_pull = 0.0
        for i in range(size):
            mean += samples[np.uint64(j * hop + i)]
        mean /= size
        for i in range(size):
            value = 2 * samples[np.uint64(j * hop + i)] - mean
            power_pull += pull[0, i] * value
            moment_pull += pull[1, i] * value
        power -= mean * power_pull
        flat = not power > _ROUNDING * size * mean * mean
        out[j] = math.nan if flat else (moment - mean * moment_pull) / power


class AlphaFrequency:
    """The power-weighted mean frequency of each window's alpha band: integral of f P(f) over that of P(f).

    P is the Blackman-Tukey spectrum: the transform of the biased autocovariance under a Parzen window
    that reaches 0.5 s. It is never negative, so the mean stays within the band. Feed it conditioned EEG.
    The measure follows Maestri et al. (2009).

    Args:
        rate_hz: Samples a second of the input, an even number and at least twice the band's upper edge.
        settings: The window and the band. None takes the defaults.

    >>> tone = np.sin(2 * np.pi * 10.5 * np.arange(400) / 200)
    >>> AlphaFrequency().update(tone).values.round(1)
    array([ nan,  nan, 10.5])
    """

    def __init__(self, rate_hz: float = RATE_HZ, settings: AlphaSettings | None = None) -> None:
        self.rate_hz = rate_hz
        self.settings = settings or AlphaSettings()
        self.reset()
        if self.settings.high_hz > rate_hz / 2:
            raise ValueError(f"a band up to {self.settings.high_hz:g} Hz needs more than {rate_hz:g} Hz")
        weights = _lag_weights(rate_hz, self._windows.hop, self.settings)
        self._weights = np.hstack([weights, np.zeros((2, _LAGS))])
        size = self._windows.hop * self._windows.hops
        behind = np.array([np.convolve(np.ones(size), row)[:size] for row in weights])
        self._pull = (behind + behind[:, ::-1]) / 2

    def reset(self) -> None:
        """Forget all input, so that the next begins at time zero."""
        self._windows = TickWindows(self.rate_hz, self.settings.window_s)

    def update(self, samples: ArrayLike) -> Series:
        """Measure the windows that some more EEG completes.

        Args:
            samples: The next samples of conditioned EEG, in any unit. NaN is a missing one.

        Returns:
            The frequency in Hz at each new tick of 0.5 s, dated at its window's centre. It is NaN before the
            first window, and where a window is flat or lacks a sample.
        """
        count, stretch = self._windows.update(samples)
        values = np.empty(count)
        if count:
            hop = self._windows.hop
            sums = np.zeros((2, len(stretch) // hop, 2))
            columns = min(MOST_COLUMNS, sums.shape[1])
            block = new_block(hop + 2 * _MARGIN, columns + CACHE_LINE)  # The last hop needs its next one.
            _hop_sums(stretch, self._weights, block, new_block(2, columns), sums)
            _mean_frequencies(stretch, sums[0], sums[1], self._pull, values)
        return self._windows.series(values, stretch)
