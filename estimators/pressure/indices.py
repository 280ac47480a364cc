"""The apnea indices of a systolic series: segment length, local variance and S*."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.pressure.segmentation import Integers, PressureSettings, segment
from breathwatch.estimators.series import Floats
from breathwatch.estimators.tapers import parzen
from breathwatch.estimators.windows import as_samples

PAPER_THRESHOLDS = {"segment_beats": 112.0, "segment_variance": 39.0, "s_star": 21.4}
"""The paper's apneic subjects mostly lay above these, over whole nights. The variance is in mmHg²."""

LAG_BEATS = 100
"""How far the autocorrelation is given: about two apnea cycles."""

_LAG_WINDOW_BEATS = 70  # Smooths enough to keep S* under 15 in 99.7% of series of 2,000 white values.

S_STAR_LEAST_BEATS = 1000
"""With fewer, chance peaks of the spectrum come near the threshold."""

_BAND_PER_BEAT = np.linspace(0.0, 0.1, 201)


@dataclass(frozen=True, eq=False)
class PressureAnalysis:
    """A segmented systolic series."""

    cuts: Integers
    """The index at which each segment after the first begins."""
    local_means: Floats
    """The mean of each segment, in the input's unit."""
    local_variances: Floats
    """The variance of each segment, in the square of that unit."""
    mean_segment_beats: float
    """The mean length of a segment."""
    mean_variance: float
    """The mean of the local variances. Each segment counts once, whatever its length."""
    s_star: float
    """S*, the strength of slow oscillation: 10 for a flat spectrum. NaN under 1,000 beats, or if constant."""
    autocorrelation: Floats
    """Autocorrelation of the series less its local means, at lags 0 to `LAG_BEATS`; NaN if constant."""


@dataclass(frozen=True, eq=False)
class SegmentedBeats:
    """An analysis with the beats that it was made from."""

    time_s: Floats
    systolic: Floats
    analysis: PressureAnalysis


@cache
def _to_spectrum() -> Floats:
    """The cosine transform under a Parzen lag window."""
    lags = np.arange(LAG_BEATS + 1)
    window = parzen(len(lags), _LAG_WINDOW_BEATS)
    window[0] = 0.5
    transform: Floats = window * np.cos(2 * np.pi * np.outer(_BAND_PER_BEAT, lags))
    return transform


def autocorrelation(centred: Floats) -> Floats:
    """The biased autocorrelation of a series of zero mean, at lags of 0 to `LAG_BEATS`."""
    products: Floats = np.correlate(np.append(centred, np.zeros(LAG_BEATS)), centred, "valid")
    if products[0] > 0:
        return products / float(products[0])
    return np.full(LAG_BEATS + 1, np.nan)


def s_star(correlation: Floats) -> float:
    """The spectrum's peak over its integral, both on 0 to 0.1 cycles per beat. Flat gives 10."""
    power = _to_spectrum() @ correlation
    return float(power.max() / ((power[1:] + power[:-1]).sum() / 2 * _BAND_PER_BEAT[1]))


def pressure_indices(systolic: ArrayLike, settings: PressureSettings | None = None) -> PressureAnalysis:
    """Segment a series of one value per beat, and measure the segments, after Camargo et al. (2014).

    Args:
        systolic: The systolic pressure of each beat, with no NaN. The paper's thresholds are for mmHg.
        settings: Only `shortest_segment_beats` counts here. None takes the defaults.

    Returns:
        The segments, and the three indices of apnea: their mean length, their mean variance and S*.

    >>> analysis = pressure_indices([119.0, 121.0] * 40 + [137.0, 143.0] * 20)
    >>> analysis.local_means.tolist(), analysis.mean_segment_beats, analysis.mean_variance
    ([120.0, 140.0], 60.0, 5.0)
    """
    values = as_samples(systolic)
    if not len(values):
        raise ValueError("systolic must hold at least one beat")
    cuts = segment(values, settings)
    starts = np.append(0, cuts)
    lengths = np.append(cuts, len(values)) - starts
    offsets = values - values[starts].repeat(lengths)  # So that a constant segment leaves exactly nothing.
    shifts = np.add.reduceat(offsets, starts) / lengths
    centred = offsets - shifts.repeat(lengths)
    variances = np.add.reduceat(centred**2, starts) / lengths
    correlation = autocorrelation(centred)
    strength = s_star(correlation) if len(values) >= S_STAR_LEAST_BEATS else math.nan
    return PressureAnalysis(
        cuts=cuts,
        local_means=values[starts] + shifts,
        local_variances=variances,
        mean_segment_beats=len(values) / len(starts),
        mean_variance=float(variances.mean()),
        s_star=strength,
        autocorrelation=correlation,
    )


class LiveIndices:
    """Repeats the analysis over the newest beats, at fixed counts of beats."""

    def __init__(self, settings: PressureSettings | None = None) -> None:
        self._settings = settings or PressureSettings()
        self._time_s: Floats = np.empty(0)
        self._systolic: Floats = np.empty(0)
        self._due = self._settings.least_beats

    def update(self, time_s: Floats, systolic: Floats) -> list[SegmentedBeats]:
        """Take new beats, of which those with NaN are left out, and return the analyses that fell due."""
        kept = ~np.isnan(systolic)
        window = self._settings.window_beats
        time_s = np.append(self._time_s, time_s[kept])
        systolic = np.append(self._systolic, systolic[kept])
        found = []
        while self._due <= len(systolic):
            newest = slice(max(0, self._due - window), self._due)
            analysis = pressure_indices(systolic[newest], self._settings)
            found.append(SegmentedBeats(time_s[newest], systolic[newest], analysis))
            self._due += self._settings.every_beats
        spent = max(0, len(systolic) - window)
        self._time_s = time_s[spent:]
        self._systolic = systolic[spent:]
        self._due -= spent
        return found
