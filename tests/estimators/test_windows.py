import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from breathwatch.estimators.series import Reason
from breathwatch.estimators.windows import SampleAndHold, Windows, as_samples
from support.chunking import cut


@given(st.integers(1, 30), st.integers(1, 30), st.integers(0, 1000))
def test_every_window_comes_once(length, hop, seed):
    samples = np.arange(200.0)
    windows = Windows(length, hop)
    found = []
    for piece in cut(samples, seed, 60):
        count, stretch = windows.update(piece)
        found += [stretch[j * hop :][:length].tolist() for j in range(count)]
    assert found == np.lib.stride_tricks.sliding_window_view(samples, length)[::hop].tolist()


def test_a_value_stands_until_the_next():
    hold = SampleAndHold()
    hold.put(1, 7.0)
    assert hold.take(3).reasons.tolist() == [Reason.WARMING_UP, 0, 0]
    hold.put(4, np.nan, Reason.FLAT)
    series = hold.take(5)
    assert (series.first, series.values[0], series.reasons.tolist()) == (3, 7, [0, Reason.FLAT])


def test_several_channels_are_refused():
    with pytest.raises(ValueError, match="one channel"):
        as_samples(np.zeros((2, 100)))
