from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from breathwatch.estimators.holes import Bridge, Splice
from support.chunking import cut


def holed(seed):
    rng = np.random.default_rng(seed)
    samples = rng.normal(size=600).cumsum()
    for at in range(20, 560, 60):
        samples[at : at + rng.integers(1, 40)] = np.nan
    return samples


@given(st.integers(0, 999))
def test_a_bridge_is_numpys_line_across_holes_of_up_to_2_s(seed):
    samples = holed(seed)
    bridge = Bridge(10.0)
    known = np.flatnonzero(np.isfinite(samples))
    expected = np.interp(np.arange(600), known, samples[known])
    for before, after in pairwise(known):
        if after - before > 21:
            expected[before + 1 : after] = np.nan
    bridged = np.concatenate([bridge.update(piece) for piece in cut(samples, seed, 50)])
    np.testing.assert_allclose(bridged, expected)


@given(st.integers(0, 999))
def test_a_splice_keeps_every_step_that_was_seen_and_adds_none(seed):
    samples = holed(seed)
    splice = Splice()
    spliced = np.concatenate([splice.update(piece) for piece in cut(samples, seed, 50)])
    np.testing.assert_allclose(np.diff(spliced), np.nan_to_num(np.diff(samples)), atol=1e-9)
