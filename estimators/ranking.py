"""Values in order of size: a median, and a memory of the last few for kernels that need running quantiles."""

import numpy as np

from breathwatch.estimators.jit import kernel
from breathwatch.estimators.series import Floats

# The two rows of a memory.
BY_AGE = 0
RANKED = 1


def upper_median(values: Floats, *, otherwise: float) -> float:
    """The middle one of the finite values, or the higher of the middle two."""
    known = np.sort(values[np.isfinite(values)])
    if not len(known):
        return otherwise
    return float(known[len(known) // 2])


@kernel
def _count_below(value: float, count: int, memory: Floats) -> int:
    """Counting has no branch to foresee, so for a few hundred values it is quicker than bisection."""
    below = 0
    for at in range(count):
        below += memory[RANKED, np.uint64(at)] < value
    return below


@kernel
def remember(value: float, given: int, memory: Floats) -> None:
    """Add a value to a memory that has been `given` so many. Once that is full, the oldest makes room."""
    size = memory.shape[1]
    if given < size:
        free = given
    else:
        free = _count_below(memory[BY_AGE, given % size], size, memory)
    place = _count_below(value, min(given, size), memory)
    if place > free:
        place -= 1
    for at in range(free, place):
        memory[RANKED, np.uint64(at)] = memory[RANKED, np.uint64(at + 1)]
    for at in range(free, place, -1):
        memory[RANKED, np.uint64(at)] = memory[RANKED, np.uint64(at - 1)]
    memory[RANKED, place] = value
    memory[BY_AGE, given % size] = value
