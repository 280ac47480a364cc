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
_STEP = 1.06
_LAST_T = 1e8
_MOST_FOR_TABLES = 64  # Segments. Eigenvectors cost the cube of their number.


@lru_cache(maxsize=16)
def _tables(used: tuple[int, ...], overlaps: tuple[float, ...]) -> tuple[Floats, ...]:
    apart = np.abs(np.subtract.outer(used, used))
    r, vectors = np.linalg.eigh(np.array([*overlaps, 0.0])[np.minimum(apart, len(overlaps))])
    r = np.maximum(r, 0.0)
    t = np.geomspace(0.01 / len(used), _LAST_T, _STEPS)
    spread = 1 + np.outer(t, r)
    return vectors, t, r / spread, r / spread**2, np.log(spread).sum(axis=1)


def tabled_levels(
    transforms: NDArray[np.complex128],
    used: tuple[int, ...],
    overlaps: tuple[float, ...],
    significance: float,
) -> Floats:
    """The coherence with each column of `transforms` that noise passes with probability `significance`.

    A column has a value at one frequency for each segment numbered in `used`, with phases counted from
    a common time. `overlaps[n]` is the correlation of the tapers of segments `n` apart.

    >>> (level,) = tabled_levels(np.ones((5, 1), complex), (0, 1, 2, 3, 4), (1.0,), 0.05)
    >>> round(float(level), 2), round(1 - 0.05**0.25, 2)
    (0.53, 0.53)
    """
    if len(used) > _MOST_FOR_TABLES:
        return chance_levels(transforms, used, overlaps, significance)
    vectors, t, once, twice, log_product = _tables(used, overlaps)
    shares = (transforms.real.T @ vectors) ** 2 + (transforms.imag.T @ vectors) ** 2
    totals = shares.sum(axis=1)
    found = np.ones(len(shares))
    first = shares[totals > 0] @ once.T
    second = shares[totals > 0] @ twice.T
    curves = zip(log_product + np.log(second / first), t * first, strict=True)
    found[totals > 0] = [np.interp(-math.log(significance), *curve) for curve in curves] / totals[totals > 0]
    return found


def chance_levels(
    transforms: NDArray[np.complex128],
    used: tuple[int, ...],
    overlaps: tuple[float, ...],
    significance: float,
) -> Floats:
    """The same as `tabled_levels`, at a cost in proportion to the number of segments.

    R is banded, and with y = u / (1 + t R) the two sums are u* R y and y* R y, where R y = (u - y) / t.

    >>> chance_levels(np.ones((5, 2), complex), (0, 1, 2, 3, 4), (1.0,), 0.05).round(2)
    array([0.53, 0.53])
    """
    from scipy.linalg import cho_solve_banded, cholesky_banded

    numbers = np.array(used)
    by_distance = np.array([*overlaps, 0.0])
    bands = np.zeros((min(len(overlaps), len(used)), len(used)))
    for below, band in enumerate(bands):
        apart = numbers[below:] - numbers[: len(used) - below]
        band[: len(apart)] = by_distance[np.minimum(apart, len(overlaps))]
    sizes = np.sqrt((np.abs(transforms) ** 2).sum(axis=0))
    u = transforms[:, sizes > 0] / sizes[sizes > 0]
    wanted = -math.log(significance)
    surprises = []
    levels = []
    t = wanted / len(used)  # The surprise is at most t K, so the level lies beyond.
    while t < _LAST_T:
        spread = t * bands
        spread[0] += 1
        factor = cholesky_banded(spread, lower=True)
        y = cho_solve_banded((factor, True), u)
        first = (u.conj() * (u - y)).real.sum(axis=0)
        second = (y.conj() * (u - y)).real.sum(axis=0)
        surprises.append(2 * np.log(factor[0]).sum() + np.log(second / first))
        levels.append(first)
        if (surprises[-1] >= wanted).all():
            break
        t *= _STEP
    found = np.ones(len(sizes))
    curves = zip(np.transpose(surprises), np.transpose(levels), strict=True)
    found[sizes > 0] = [np.interp(wanted, *curve) for curve in curves]
    return found
