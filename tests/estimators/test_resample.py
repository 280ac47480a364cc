import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from breathwatch.estimators.resample import Resampler, _interpolate, _kaiser_bank
from support.chunking import cut

RATES = [100, 128, 200, 256, 333.3, 500, 2000]


def tone(hz, rate_hz, count):
    return np.sin(2 * np.pi * hz * np.arange(count) / rate_hz)


@pytest.mark.parametrize("rate_hz", RATES)
def test_a_tone_keeps_size_and_timing(rate_hz):
    out = Resampler(rate_hz, 200, pass_hz=45).update(tone(31, rate_hz, int(5 * rate_hz)))
    np.testing.assert_allclose(out[100:], tone(31, 200, len(out))[100:], atol=0.005)


def test_what_would_fold_into_the_band_is_removed():
    assert np.abs(Resampler(1000, 200, pass_hz=45).update(tone(180, 1000, 5000))[50:]).max() < 0.002


@given(st.sampled_from(RATES), st.integers(0, 1000))
def test_cuts_change_nothing(rate_hz, seed):
    samples = np.random.default_rng(seed).normal(size=3000)
    resampler = Resampler(rate_hz, 200, pass_hz=45)
    whole = resampler.update(samples)
    resampler.reset()
    np.testing.assert_array_equal(np.concatenate([resampler.update(c) for c in cut(samples, seed)]), whole)


def test_a_hole_reaches_no_further_than_the_look_ahead():
    samples = np.ones(1280)
    resampler = Resampler(128, 200, pass_hz=45)
    samples[640] = np.nan
    missing_s = np.flatnonzero(np.isnan(resampler.update(samples))) / 200
    assert np.abs(missing_s - 5).max() <= resampler.look_ahead_s


def test_kernel_equals_numpy():
    bank = _kaiser_bank(128, 45, 83)
    held = np.random.default_rng(0).normal(size=200)
    out = np.empty(100)
    _interpolate(held, -20, bank, 0.64, 5, out)
    whole, phase = np.divmod(np.arange(5, 105) * 256, 400)
    taps = whole[:, None] + 21 - bank.shape[1] // 2 + np.arange(bank.shape[1])
    np.testing.assert_allclose(out, (held[taps] * bank[phase]).sum(axis=1), atol=1e-12)
