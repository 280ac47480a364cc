import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.breathing import T, breathing, swings_of


@pytest.mark.parametrize(("cycle_s", "window_s"), [(1.5, 5), (4, 5), (6, 7), (12, 10)])
def test_a_sine_swings_as_a_gaussian_filter_leaves_it(cycle_s, window_s):
    rows = swings_of(breathing(cycle_s=cycle_s, noise=0))[400:]
    gain = np.exp(-0.5 * (0.2 * 2 * np.pi / cycle_s) ** 2)
    assert rows["swing"] == pytest.approx(2 * gain, rel=0.08 if cycle_s > window_s else 0.02)
    assert set(rows["reach"]) == {2 * window_s}
    assert rows["regular"].all() and not rows["rough"].any() and not rows["noisy"].any()


@given(st.integers(0, 999), st.floats(-1e3, 1e3), st.sampled_from([-1.0, 0.01, -100.0]))
def test_offset_gain_and_polarity_change_nothing(seed, offset, gain):
    signal = breathing(cycle_s=6.5) * np.interp(T, 10 * np.arange(61), np.random.default_rng(seed).random(61))
    plain = swings_of(signal)[200:]
    changed = swings_of(gain * signal + offset)[200:]
    np.testing.assert_allclose(changed["swing"], abs(gain) * plain["swing"], rtol=1e-6)


@pytest.mark.parametrize(
    "signal",
    [np.random.default_rng(0).normal(size=len(T)), np.sin(2 * np.pi * T * 67 / 60)],
    ids=["noise", "heartbeat"],
)
def test_noise_and_the_heartbeat_are_noisy(signal):
    assert swings_of(signal)["noisy"][10:].mean() > 0.99


def test_a_window_passes_over_a_hole():
    rows = swings_of(breathing((100, 104, np.nan)))
    assert np.isnan(rows["swing"][200:214]).all()
    assert rows["swing"][214:220] == pytest.approx(1.9, abs=0.02) and rows["reach"][214] == 18
