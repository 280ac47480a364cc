"""Cutting signals into chunks, for tests that results do not depend on the cuts."""

import numpy as np


def cut(samples, seed, largest=2000):
    """Pieces of seeded random length, from empty to `largest`, with small ones as likely as large."""
    rng = np.random.default_rng(seed)
    at = 0
    while at < len(samples):
        size = int(np.exp(rng.uniform(0, np.log(largest + 1)))) - 1
        yield samples[at : at + size]
        at += size
