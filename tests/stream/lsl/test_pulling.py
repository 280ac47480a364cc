"""Pulls from real liblsl, direct and through pylsl's public call."""

import numpy as np
import pytest

from breathwatch.stream.lsl import liblsl
from breathwatch.stream.lsl.pulling import Puller
from support.waiting import wait_until


class Without:
    """An inlet that hides one attribute."""

    def __init__(self, inlet, hidden):
        self._inlet = inlet
        self._hidden = hidden

    def __getattr__(self, name):
        if name == self._hidden:
            raise AttributeError(name)
        return getattr(self._inlet, name)


def connected(name, channel_format, hidden):
    pylsl = liblsl.load()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 3, 100.0, channel_format, ""))
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0], recover=False, as_numpy=True)
    inlet.open_stream(30)
    assert outlet.wait_for_consumers(30)
    return outlet, inlet, Puller(Without(inlet, hidden), 100.0)


def rows(count):
    return np.arange(3 * count).reshape(count, 3) % 100


@pytest.mark.parametrize("hidden", [None, "do_pull_chunk", "obj", "np_dtype"])
@pytest.mark.parametrize("channel_format", ["int8", "int16", "int32", "float32", "double64"])
def test_what_was_awaited_and_what_came_after_are_taken_in_order(name, channel_format, hidden):
    outlet, inlet, puller = connected(name, channel_format, hidden)
    assert puller.take() is None
    outlet.push_chunk(rows(50).tolist(), np.arange(1.0, 51.0).tolist())
    puller.wait(20, 30)
    wait_until(lambda: inlet.samples_available() == 30)
    values, stamps = puller.take()
    np.testing.assert_array_equal(values, rows(50))
    np.testing.assert_array_equal(stamps, np.arange(1.0, 51.0))
    assert puller.take() is None


@pytest.mark.parametrize("hidden", [None, "do_pull_chunk"])
def test_samples_from_a_wait_that_timed_out_outlast_the_sender(name, hidden):
    outlet, inlet, puller = connected(name, "float32", hidden)
    outlet.push_chunk(rows(10).tolist(), np.arange(1.0, 11.0).tolist())
    wait_until(lambda: inlet.samples_available() == 10)
    puller.wait(20, 0.01)
    del outlet
    puller.wait(20, 30)
    np.testing.assert_array_equal(puller.take()[0], rows(10))
    with pytest.raises(RuntimeError):
        wait_until(puller.take)


def test_the_installed_pylsl_is_pulled_from_directly(name):
    _outlet, _inlet, puller = connected(name, "float32", "pull_chunk")
    assert puller.take() is None
