"""The frequency of periodic breathing: the peak of a spectrum, without the shift that detrending gives it."""

import cmath
import math
from functools import cached_property

import numpy as np

from breathwatch.estimators.coupling.segments import Segments, Transform, squared
from breathwatch.estimators.series import TICK_S, Floats

_PROBES = 32  # Pure waves across the band, by which the shift is measured.


class PeakFinder:
    """Finds the peak between two frequencies, in the mean `power` of some segments."""

    def __init__(self, segments: Segments, *, low_hz: float, high_hz: float) -> None:
        self._segments = segments
        self._band_hz = (low_hz, high_hz)
        lines = np.array([np.ones(segments.length), segments.ticks - segments.length / 2])
        level, slope = segments.tapered_transform(lines)
        self._to_centre = cmath.exp(1j * math.pi * segments.length / segments.padded)
        self._level = level / level[0]
        self._slope = slope / (slope[1] * self._to_centre).imag

    def power(self, transforms: Transform) -> Floats:
        """As if the line removed were midway between the plain fit and one weighted by the taper.

        Both remove a true trend, but take part of a slow cycle with it: one of 100 s looks 8% longer after
        the first and 6% shorter after the second. The weighted line is read from the two lowest bins.
        """
        level = transforms[:, :1]
        slope = (transforms[:, 1:2] * self._to_centre).imag
        return squared(transforms - (level * self._level + slope * self._slope) / 2)

    def hz(self, power: Floats) -> Floats:
        """The true frequency of each row's peak."""
        true_hz: Floats = np.interp(self._seeming_hz(power), *self._distortion)
        return true_hz

    @cached_property
    def _distortion(self) -> tuple[Floats, Floats]:
        """Where the peaks of pure waves lie, and their true frequencies.

        A segment holds little more than one of the longest cycles, which detrending makes look 10% short.
        """
        true_hz = np.geomspace(*self._band_hz, _PROBES)
        phases = 2 * np.pi * TICK_S * np.outer(true_hz, self._segments.ticks)
        cosines = self.power(self._segments.transform(np.cos(phases)))
        sines = self.power(self._segments.transform(np.sin(phases)))
        return np.maximum.accumulate(self._seeming_hz(cosines + sines)), true_hz

    def _seeming_hz(self, power: Floats) -> Floats:
        """Each row's highest summit in the band, by a parabola through log power; else its highest point."""
        step_hz = self._segments.step_hz
        low, high = (max(1, round(hz / step_hz)) for hz in self._band_hz)
        band = power[:, low : high + 1]
        is_summit = (band > power[:, low - 1 : high]) & (band >= power[:, low + 1 : high + 2])
        summits = band * is_summit
        has_summit = summits.any(axis=1)
        at = low + np.where(has_summit, summits.argmax(axis=1), band.argmax(axis=1))
        around = power[np.arange(len(at)), at + np.array([[-1], [0], [1]])]
        before, top, after = np.log(np.maximum(around, math.ulp(0)))
        bend = before - 2 * top + after
        shift = np.divide(before - after, 2 * bend, out=np.zeros(len(at)), where=has_summit & (bend != 0))
        hz: Floats = np.clip((at + shift) * step_hz, *self._band_hz)
        return hz
