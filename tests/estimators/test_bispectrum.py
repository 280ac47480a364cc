import numpy as np
import pytest
from scipy.signal import stft

from breathwatch import Bispectrum
from support.chunking import cut

TIME_S = np.arange(2560) / 256


def tones(seed, coupled):
    """5, 7 and 12 Hz in noise, with phases that wander."""
    rng = np.random.default_rng(seed)
    a, b, c = rng.normal(0, 0.1, (3, len(TIME_S))).cumsum(axis=1)
    phases = zip((5, 7, 12), (a, b, a + b if coupled else c), strict=True)
    return sum(np.cos(2 * np.pi * hz * TIME_S + phase) for hz, phase in phases) + rng.normal(
        0, 0.3, len(TIME_S)
    )


def at_the_pair(samples):
    bispectrum = Bispectrum(256.0)
    bispectrum.update(samples)
    return bispectrum.latest.values[10, 14]


def test_coupled_tones_are_near_1_and_random_phases_give_the_noise_floor():
    floor = np.mean([at_the_pair(np.random.default_rng(seed).normal(size=2560)) for seed in range(60)])
    assert np.mean([at_the_pair(tones(seed, True)) for seed in range(60)]) > 0.9
    assert np.mean([at_the_pair(tones(seed, False)) for seed in range(60)]) == pytest.approx(floor, abs=0.1)
    assert floor == pytest.approx(np.sqrt(np.pi / 4 / 9), abs=0.04)


def test_band_sums_equal_the_direct_method_on_scipys_segments():
    samples = tones(0, True)
    hz, _, x = stft(samples, 256, nperseg=512, detrend="constant", boundary=None, padded=False)

    def bicoherence(i, j):
        pair = x[i] * x[j]
        return abs(pair @ x[i + j].conj()) / np.linalg.norm(pair) / np.linalg.norm(x[i + j])

    bins = [np.flatnonzero((hz >= a) & (hz < b)) for a, b in ((0.5, 4), (4, 8), (8, 13), (13, 32), (32, 64))]
    expected = [sum(bicoherence(i, j) for i in band for j in band if i <= j) for band in bins]
    np.testing.assert_allclose(Bispectrum(256.0).update(samples)[0], expected)


def test_a_band_with_no_pair_below_nyquist_has_no_value():
    sums = Bispectrum(128.0).update(np.random.default_rng(0).normal(size=1280))
    assert np.isnan(sums[0]).tolist() == [False, False, False, False, True]


@pytest.mark.parametrize("rate_hz", [128.0, 100.01])
def test_chunking_does_not_matter(rate_hz):
    samples, bispectrum = np.random.default_rng(0).normal(size=9000), Bispectrum(rate_hz)
    pieces = np.concatenate([bispectrum.update(piece) for piece in cut(samples, 1)])
    np.testing.assert_allclose(pieces, Bispectrum(rate_hz).update(samples))
