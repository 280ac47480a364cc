"""The coherence that an unrelated signal reaches by chance, given overlapping segments.

For K independent segments the level is 1 - p^(1 / (K - 1)). What overlapping segments are worth depends
on ventilation: nine count as about five when it is noise, but as about four when it is a steady cycle,
which is when coupling is judged. So the level is computed for the ventilation at hand.

Let u be the unit vector of its transforms, and y those of Gaussian noise that is locally white, whose
covariance R is the overlap of the tapers. Coherence exceeds c when y* (u u* - c) y > 0, a form with one
positive eigenvalue. With r the eigenvalues of R, w the shares of u along its eigenvectors and t > 0,

    c = t sum(w r / (1 + t r))
    P = sum(w r / (1 + t r)) / (sum(w r / (1 + t r)^2) prod(1 + t r))

trace the exact tail probability P of c. For R = 1 this is the formula above.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.series import Floats

_STEPS = 400  # Along t; interpolating between them errs by under 0.001 in coherence.


@lru_cache(maxsize=16)
def _tables(used: tuple[int, ...], overlaps: tuple[float, ...]) -> tuple[Floats, ...]:
    apart = np.abs(np.subtract.outer(used, used))
    r, vectors = np.linalg.eigh(np.array([*overlaps, 0.0])[np.minimum(apart, len(overlaps))])
    r = np.maximum(r, 0.0)
    t = np.geomspace(0.01 / len(used), 1e8, _STEPS)
    spread = 1 + np.outer(t, r)
    return vectors, t, r / spread, r / spread**2, np.log(spread).sum(axis=1)


def chance_level(
    transforms: NDArray[np.complex128],
    used: tuple[int, ...],
    overlaps: tuple[float, ...],
    significance: float,
) -> float:
    """The coherence with `transforms` that noise passes with probability `significance`.

    `transforms` has a value at one frequency for each segment numbered in `used`, with phases counted from
    a common time. `overlaps[n]` is the correlation of the tapers of segments `n` apart.

    >>> round(chance_level(np.ones(5, complex), (0, 1, 2, 3, 4), (1.0,), 0.05), 2), round(1 - 0.05**0.25, 2)
    (0.53, 0.53)
    """
    vectors, t, once, twice, log_product = _tables(used, overlaps)
    shares = (transforms.real @ vectors) ** 2 + (transforms.imag @ vectors) ** 2
    if not (total := shares.sum()) > 0:
        return 1.0
    first = once @ shares
    surprise = log_product + np.log(twice @ shares / first)
    return float(np.interp(-math.log(significance), surprise, t * first) / total)
