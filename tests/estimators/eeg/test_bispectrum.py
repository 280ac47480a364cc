import numpy as np
import pytest
from scipy.signal import stft

from breathwatch import Bispectrum, Reason
from support.chunking import cut
from support.made_up import simulated_eeg
from support.nights import of_signals

TIME_S = np.arange(2560) / 256


def tones(seed, *, coupled):
    """5, 7 and 12 Hz in noise, with phases that wander."""
    rng = np.random.default_rng(seed)
    a, b, c = rng.normal(0, 0.1, (3, len(TIME_S))).cumsum(axis=1)
    third = a + b if coupled else c
    waves = [np.cos(2 * np.pi * hz * TIME_S + phase) for hz, phase in [(5, a), (7, b), (12, third)]]
    return sum(waves) + rng.normal(0, 0.3, len(TIME_S))


def at_the_pair(samples):
    bispectrum = Bispectrum(256.0)
    bispectrum.update(samples)
    return bispectrum.latest.values[10, 14]


def test_coupled_tones_are_near_1_and_random_phases_give_the_noise_floor():
    floor = np.mean([at_the_pair(np.random.default_rng(seed).normal(size=2560)) for seed in range(60)])
    assert np.mean([at_the_pair(tones(seed, coupled=True)) for seed in range(60)]) > 0.9
    assert np.mean([at_the_pair(tones(seed, coupled=False)) for seed in range(60)]) == pytest.approx(
        floor, abs=0.1
    )
    assert floor == pytest.approx(np.sqrt(np.pi / 4 / 9), abs=0.04)


def test_band_sums_equal_the_direct_method_on_scipys_segments():
    samples = tones(0, coupled=True)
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
    samples = np.random.default_rng(0).normal(size=50_000)
    bispectrum = Bispectrum(rate_hz)
    pieces = np.concatenate([bispectrum.update(piece) for piece in cut(samples, 1)])
    np.testing.assert_allclose(pieces, Bispectrum(rate_hz).update(samples))


def test_the_map_covers_the_principal_domain_and_no_more():
    bispectrum = Bispectrum(100.0)
    bispectrum.update(np.random.default_rng(0).normal(size=1000))
    f1, f2 = np.meshgrid(*[bispectrum.latest.frequency_hz] * 2)
    np.testing.assert_array_equal(
        np.isfinite(bispectrum.latest.values), (f2 > 0) & (f2 <= f1) & (f1 + f2 < 50)
    )


def test_a_faulty_window_has_no_value_and_the_others_stand_from_their_end():
    samples = simulated_eeg(55, 128)
    samples[128 * 25 : 128 * 27] = np.nan
    results = of_signals({"EEG C3": samples}, 128.0)
    rows = results.rows["bispectrum"]
    theta = results.series["qpc_theta"]
    assert rows["time_s"].tolist() == [5, 15, 25, 35, 45]
    assert np.isnan(rows["qpc_theta"]).tolist() == [False, False, True, False, False]
    np.testing.assert_array_equal(theta.values[20:100], rows["qpc_theta"][:4].repeat(20))
    assert theta.reasons[[19, 60]].tolist() == [Reason.WARMING_UP, Reason.NO_DATA]
    assert results.series["qpc_gamma"].reasons[20] == Reason.RATE_TOO_LOW
