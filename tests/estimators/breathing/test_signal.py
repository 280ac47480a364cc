import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from breathwatch import BreathingSignal, Reason
from support.chunking import cut


def wave(rate_hz, duration_s=60):
    return np.sin(2 * np.pi * np.arange(0, duration_s, 1 / rate_hz) / 4)


@pytest.mark.parametrize("rate_hz", [5.0, 17.857, 20.0, 256.0])
def test_any_rate_gives_the_same_wave_with_no_delay(rate_hz):
    signal, reasons = BreathingSignal(rate_hz).update(wave(rate_hz))
    np.testing.assert_allclose(signal[2:], wave(20.0)[2 : len(signal)], atol=0.02)
    assert len(reasons) == len(signal) / 10 >= 119 and not reasons.any()


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains_hum_is_removed(mains_hz):
    hum = 10 * np.sin(2 * np.pi * mains_hz * np.arange(30000) / 500)
    signal, _ = BreathingSignal(500.0).update(wave(500.0) + hum)
    np.testing.assert_allclose(signal[2:], wave(20.0)[2 : len(signal)], atol=0.02)


@pytest.mark.parametrize(("hole_s", "lost_s"), [(0.04, 0), (2.0, 0), (3.0, 3), (20.0, 20)])
def test_a_hole_is_bridged_or_costs_its_own_length(hole_s, lost_s):
    samples = wave(25.0)
    samples[500 : 500 + round(25 * hole_s)] = np.nan
    signal, reasons = BreathingSignal(25.0).update(samples)
    assert np.count_nonzero(reasons == Reason.NO_DATA) / 2 == lost_s == np.isnan(signal).sum() / 20


@pytest.mark.parametrize(
    ("step", "value", "reason"), [(1e-4, 0, Reason.FLAT), (0.02, 0, Reason.OK), (0.02, 2, Reason.RAILED)]
)
def test_one_value_is_a_fault_unless_the_steps_are_coarse(step, value, reason):
    samples = np.round(wave(25.0) * np.linspace(1, 1.2, 1500) / step) * step
    samples[1000:] = value
    _, reasons = BreathingSignal(25.0, limits=(-2, 2)).update(samples)
    assert set(reasons[:94]) == {Reason.OK} and set(reasons[97:]) == {reason}


def test_one_sigh_does_not_make_coarse_steps_look_fine():
    samples = np.round(100 * wave(25.0, 120) * np.repeat([1, 8, *[1] * 23, *[0] * 5], 100))
    assert not BreathingSignal(25.0).update(samples)[1].any()


@given(st.integers(0, 999), st.sampled_from([2.0, 12.5, 100.0]))
def test_cuts_change_nothing(seed, rate_hz):
    samples = wave(rate_hz)
    rng = np.random.default_rng(seed)
    for at in rng.integers(0, len(samples), 6):
        samples[at : at + rng.integers(1, 4 * rate_hz)] = np.nan
    estimator = BreathingSignal(rate_hz)
    pieces = [estimator.update(piece) for piece in cut(samples, seed, 300)]
    for parts, whole in zip(zip(*pieces, strict=True), BreathingSignal(rate_hz).update(samples), strict=True):
        np.testing.assert_allclose(np.concatenate(parts), whole, atol=1e-9)
