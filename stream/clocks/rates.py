"""Reading a rate and a starting time from stamps that jitter or come in bunches."""

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream.description import MAX_RATE_HZ, MIN_RATE_HZ

WHOLE_RATE_TOLERANCE = 0.002
"""A measured rate this close to a whole number is that number; slips absorb the rest."""


def implied_starts(stamps: NDArray[np.float64], rate_hz: float) -> NDArray[np.float64]:
    """When the first sample was taken, according to each stamp that ends a bunch.

    A sender that stamps a packet's samples as it unpacks them is right only about the last one.
    """
    ends = (stamps[1:] - stamps[:-1] > 0.5 / rate_hz).nonzero()[0]
    if not len(ends):
        return stamps[-1:] - (len(stamps) - 1) / rate_hz
    return stamps[ends] - ends / rate_hz


def rough_rate(stamps: NDArray[np.float64]) -> float | None:
    """The rate of a short stretch, leaving out its gaps; None if it holds too few bunches to tell."""
    steps = np.diff(stamps)
    if len(steps) < 2:
        return None
    # The longest step may be a gap, which must not set the scale.
    typical_s = (steps.sum() - steps.max()) / (len(steps) - 1)
    ends = np.flatnonzero(steps > 0.5 * typical_s)
    if len(ends) < 2:
        return None
    intervals_s = np.diff(stamps[ends])
    counts = np.diff(ends)
    unbroken = intervals_s <= 2 * np.median(intervals_s) + 0.1
    duration_s = intervals_s[unbroken].sum()
    if duration_s > 0:
        return plausible_rate(float(counts[unbroken].sum() / duration_s))
    return None


def plausible_rate(measured_hz: float) -> float | None:
    """A measured rate, rounded for use; None if no stream could have it."""
    if not MIN_RATE_HZ <= measured_hz <= MAX_RATE_HZ:
        return None
    if abs(measured_hz - round(measured_hz)) <= WHOLE_RATE_TOLERANCE * measured_hz:
        return float(round(measured_hz))
    return float(f"{measured_hz:.5g}")
