import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from breathwatch.stream.ring import RingBuffer


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=40), st.integers(-5, 5))
def test_holds_exactly_what_was_not_released(steps, start):
    ring = RingBuffer(8, start=start)
    oldest = start
    end = start
    for added, released in steps:
        ring.append(np.arange(end, end + added, dtype=float))
        end += added
        ring.release(oldest + released)
        oldest = min(oldest + released, end)
        assert ring.view().tolist() == list(range(oldest, end))


def test_steady_use_allocates_nothing():
    ring = RingBuffer(64)
    storage = ring.view().base
    for _ in range(1000):
        ring.append(np.ones(7))
        ring.release(ring.end - 20)
    assert ring.view().base is storage


@pytest.mark.parametrize("span", [(1, 4), (3, 7), (5, 4)])
def test_samples_not_held_are_refused(span):
    ring = RingBuffer(8)
    ring.append(np.arange(6.0))
    ring.release(2)
    with pytest.raises(IndexError):
        ring.view(*span)


def test_taken_samples_survive_later_writes():
    ring = RingBuffer(4)
    ring.append(np.arange(4.0))
    taken = ring.take(4)
    ring.append(np.zeros(4))
    assert taken.tolist() == [0, 1, 2, 3]
