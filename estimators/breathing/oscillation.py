"""How well the last few cycles of ventilation fit one sinusoid, for each of a range of periods."""

import math

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.jit import kernel, mean_of, vector_kernel
from breathwatch.estimators.series import Floats

FIT = np.dtype([(name, np.float64) for name in ("strength", "weakest", "alignment", "phase")])
"""The share of the variance that the average sinusoid explains; the least of the cycles' amplitudes along the
common phase, over the mean; the least cosine of a cycle's phase to the common one;
and the newest cycle's phase."""

_STEP = 1.07  # From one period to the next. Three cycles then lose under 4% of their fit between two periods.


def periods_between(shortest_s: float, longest_s: float) -> NDArray[np.int64]:
    shortest_s = max(3.0, shortest_s)
    longest_s = max(3.0, longest_s)
    count = math.ceil(math.log(longest_s / shortest_s) / math.log(_STEP)) + 1
    return np.array(sorted({round(each) for each in np.geomspace(shortest_s, longest_s, count)}), np.int64)


def waves_of(periods: NDArray[np.int64]) -> Floats:
    """One cycle of the cosine and the sine for each period."""
    phase = 2 * np.pi * np.arange(periods[-1]) / periods[:, None]
    return np.stack([np.cos(phase), np.sin(phase)], axis=1)


@vector_kernel
def _sums(cycle: Floats, level: float, slope: float, wave: Floats) -> tuple[float, float, float]:
    cosine = sine = squares = 0.0
    for i in range(len(cycle)):
        value = cycle[i] - level - slope * i
        cosine = cosine + value * wave[0, i]
        sine = sine + value * wave[1, i]
        squares = squares + value * value
    return cosine, sine, squares


@kernel
def fit(recent: Floats, period: int, wave: Floats, parts: Floats, out: np.void) -> None:
    """Fit the cycles that `recent` holds, one value a second. `parts` has room for a row for each."""
    cycles = len(parts)
    mean = mean_of(recent)
    # The trend runs through the means of whole cycles, so it takes nothing from the oscillation.
    slope = (mean_of(recent[-period:]) - mean_of(recent[:period])) / (len(recent) - period)
    cosines = sines = squares = 0.0
    for k in range(cycles):
        level = mean + slope * (k * period - (len(recent) - 1) / 2)
        cosine, sine, square = _sums(recent[k * period : (k + 1) * period], level, slope, wave)
        parts[k, 0] = 2 * cosine / period
        parts[k, 1] = 2 * sine / period
        cosines = cosines + parts[k, 0] / cycles
        sines = sines + parts[k, 1] / cycles
        squares = squares + square
    amplitude = math.hypot(cosines, sines)
    out["strength"] = 0.0
    out["weakest"] = 0.0
    out["alignment"] = 1.0
    if amplitude > 0 and mean > 0:
        out["strength"] = amplitude**2 / 2 / (squares / len(recent))
        out["weakest"] = math.inf
        for k in range(cycles):
            along = (parts[k, 0] * cosines + parts[k, 1] * sines) / amplitude
            out["weakest"] = min(out["weakest"], along / mean)
            out["alignment"] = min(out["alignment"], along / (math.hypot(parts[k, 0], parts[k, 1]) + 1e-300))
    out["phase"] = math.atan2(parts[-1, 1], parts[-1, 0])


@kernel
def shallowest_dip(recent: Floats, period: int) -> float:
    """The highest of the cycles' lowest points, over the mean."""
    highest = 0.0
    for first in range(0, len(recent), period):
        lowest = math.inf
        for i in range(first, first + period):
            lowest = min(lowest, recent[i])
        highest = max(highest, lowest)
    return highest / mean_of(recent)


@kernel
def depth_of(recent: Floats, period: int) -> float:
    """(peak - trough) / (peak + trough) of the average cycle."""
    peak = 0.0
    trough = math.inf
    for i in range(period):
        total = 0.0
        for at in range(i, len(recent), period):
            total += recent[at]
        peak = max(peak, total)
        trough = min(trough, total)
    return (peak - trough) / (peak + trough)
