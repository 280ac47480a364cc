"""Coloured noise that can be read at any sample index, in any order."""

import zlib
from collections.abc import Callable

import numpy as np

from breathwatch.simulators.patient.physiology import Floats

_HOP = 4096
_WINDOW = np.sin(np.pi * (np.arange(2 * _HOP) + 0.5) / (2 * _HOP))  # overlapping squares sum to 1
_FREQUENCIES = np.fft.rfftfreq(2 * _HOP)

Spectrum = Callable[[Floats], Floats]
"""Amplitude as a function of frequency in Hz."""


def band(low_hz: float, high_hz: float, *, slope: float = 0.0) -> Spectrum:
    """A band with soft edges, in which amplitude falls as frequency to the power `-slope`."""

    def amplitude(frequency_hz: Floats) -> Floats:
        edges = (1 + (low_hz / frequency_hz) ** 8) * (1 + (frequency_hz / high_hz) ** 8)
        return frequency_hz**-slope / np.sqrt(edges)

    return amplitude


def peak(centre_hz: float, width_hz: float) -> Spectrum:
    """A rhythm that waxes and wanes."""
    return lambda frequency_hz: np.exp(-0.5 * ((frequency_hz - centre_hz) / width_hz) ** 2)


class Noise:
    """Gaussian noise of unit variance, made of overlapping tiles that each have their own seed."""

    def __init__(self, seed: int, name: str, rate_hz: float, spectrum: Spectrum | None = None) -> None:
        self._key = (seed, zlib.crc32(name.encode()))
        self._gains: Floats | None = None
        if spectrum is not None:
            gains = np.concatenate([[0.0], spectrum(_FREQUENCIES[1:] * rate_hz)])
            gains *= _HOP / np.sqrt(np.sum(gains**2))
            self._gains = np.trim_zeros(np.where(gains > 1e-4 * gains.max(), gains, 0.0), "b")
        self._tiles: dict[int, Floats] = {}

    def read(self, first: int, stop: int) -> Floats:
        """The samples from index `first` up to `stop`, at least one."""
        hops = range(first // _HOP, (stop - 1) // _HOP + 1)
        offset = hops[0] * _HOP
        return np.concatenate([self._hop(index) for index in hops])[first - offset : stop - offset]

    def _hop(self, index: int) -> Floats:
        if self._gains is None:
            return self._tile(index)
        return self._tile(index)[_HOP:] + self._tile(index + 1)[:_HOP]

    def _tile(self, index: int) -> Floats:
        if index not in self._tiles:
            self._tiles = {kept: tile for kept, tile in self._tiles.items() if kept == index - 1}
            generator = np.random.default_rng([*self._key, index])
            if self._gains is None:
                self._tiles[index] = generator.standard_normal(_HOP)
            else:
                spectrum = generator.standard_normal(2 * len(self._gains)).view(np.complex128) * self._gains
                self._tiles[index] = np.fft.irfft(spectrum, 2 * _HOP) * _WINDOW
        return self._tiles[index]
