"""Hops of a signal laid side by side as columns, so that SIMD runs across them and no sum is reordered."""

import numpy as np

from breathwatch.estimators.jit import kernel
from breathwatch.estimators.series import Floats

MOST_COLUMNS = 96
"""The most hops side by side. A power of two would make their rows collide in the cache."""
CACHE_LINE = 8
"""Numbers in a line of the cache, and in the widest vector."""


def new_block(rows: int, columns: int) -> Floats:
    """Zeros that begin on a line of the cache, since a vector that lies across two takes two loads."""
    flat = np.zeros(rows * columns + CACHE_LINE)
    skipped = 0
    if columns >= CACHE_LINE:
        skipped = -flat.ctypes.data // flat.itemsize % CACHE_LINE
    return flat[skipped : skipped + rows * columns].reshape(rows, columns)


@kernel
def lay_out(samples: Floats, hop: int, block: Floats) -> None:
    """Fill column `h` from sample `h * hop` on, as far as the samples reach.

    Unsigned indices spare numba's check for negative ones.
    """
    rows, columns = block.shape
    for h in range(columns):
        for i in range(min(rows, len(samples) - h * hop)):
            block[i, h] = samples[np.uint64(h * hop + i)]
