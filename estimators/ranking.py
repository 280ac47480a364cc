"""The last few values of something, kept in order of size, for kernels that need their running quantiles."""

import numpy as np

from breathwatch.estimators.jit import kernel
from breathwatch.estimators.series import Floats

BY_AGE, RANKED = 0, 1
"""The two rows of a memory."""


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
    free = given if given < size else _count_below(memory[BY_AGE, given % size], size, memory)
    place = _count_below(value, min(given, size), memory)
    if place > free:
        place -= 1
    for at in range(free, place):
        memory[RANKED, np.uint64(at)] = memory[RANKED, np.uint64(at + 1)]
    for at in range(free, place, -1):
        memory[RANKED, np.uint64(at)] = memory[RANKED, np.uint64(at - 1)]
    memory[RANKED, place] = value
    memory[BY_AGE, given % size] = value
