import numpy as np
import pytest
from scipy import signal, stats

from breathwatch.estimators.pressure.indices import LiveIndices, pressure_indices
from breathwatch.estimators.pressure.segmentation import PressureSettings, segment
from support.chunking import cut


def by_scipy(left, right):
    return stats.ks_2samp(left, right, method="asymp").statistic


def by_counting(left, right):
    levels = np.append(left, right)
    shares = [np.sort(side).searchsorted(levels, "right") / len(side) for side in (left, right)]
    return np.abs(shares[0] - shares[1]).max()


def brute_force(values, distance, shortest=30):
    n = len(values)
    cuts = range(shortest, n - shortest + 1)
    weighted = np.array([distance(values[:k], values[k:]) / np.sqrt(1 / k + 1 / (n - k)) for k in cuts])
    if not cuts or weighted.max() <= 1.52 * (np.log(n) - 1.8) ** 0.14:
        return []
    k = cuts[np.argmax(weighted > weighted.max() - 1e-12)]
    left, right = (brute_force(part, distance, shortest) for part in (values[:k], values[k:]))
    return [*left, k, *(k + later for later in right)]


def patchy(seed, count, step):
    rng = np.random.default_rng(seed)
    patch = np.cumsum(rng.random(count) < 1 / 60)
    values = rng.normal(rng.normal(0, 1, count)[patch], rng.uniform(0.3, 2, count)[patch])
    return np.round(values / step)


@pytest.mark.parametrize(("seed", "step"), list(enumerate([1e-9, 1e-9, 0.2, 1, 1, 2])))
def test_cuts_equal_brute_force_on_scipy_ties_included(seed, step):
    values = patchy(seed, 260, step)
    assert segment(values).tolist() == brute_force(values, by_scipy) != []


@pytest.mark.parametrize("seed", range(12))
def test_skipping_loses_no_cut_in_longer_series(seed):
    values = patchy(seed, 500 + 60 * seed, [1e-9, 0.5, 2][seed % 3])
    shortest = [30, 7][seed % 2]
    settings = PressureSettings(shortest_segment_beats=shortest)
    assert segment(values, settings).tolist() == brute_force(values, by_counting, shortest)


@pytest.mark.parametrize("values", [[], [1] * 99, range(301), np.arange(400) // 30 % 2, np.arange(400) % 70])
def test_regular_series_with_equal_maxima_take_the_first(values):
    assert segment(values).tolist() == brute_force(np.array(values), by_counting)


@pytest.mark.parametrize(("mean", "deviation"), [(2, 1), (0, 5)])
def test_planted_changes_of_mean_and_of_variance_are_found(mean, deviation):
    values = np.random.default_rng(1).normal(size=1500)
    values[500:1000] = mean + deviation * values[500:1000]
    assert np.abs(segment(values)[:, None] - [500, 1000]).min(axis=0).max() <= 15


def test_about_one_in_twenty_iid_series_is_cut():
    rows = np.random.default_rng(0).normal(size=(1000, 2000))
    assert 0.025 <= np.mean([len(segment(row)) > 0 for row in rows]) <= 0.07


def test_missing_values_and_impossible_settings_are_refused():
    with pytest.raises(ValueError, match="numbers"):
        segment([1.0, np.nan])
    with pytest.raises(ValueError, match="least_beats"):
        PressureSettings(window_beats=100)


def test_indices_follow_their_definitions():
    values = patchy(3, 3000, 1e-3)
    analysis = pressure_indices(values)
    parts = np.split(values, analysis.cuts)
    assert analysis.local_means == pytest.approx([part.mean() for part in parts])
    assert analysis.mean_variance == pytest.approx(np.mean([part.var() for part in parts]))
    assert analysis.mean_segment_beats == pytest.approx(np.mean([len(part) for part in parts]))
    centred = np.concatenate([part - part.mean() for part in parts])
    correlation = signal.correlate(centred, centred)[2999 - 100 : 2999 + 101] / (centred @ centred)
    assert analysis.autocorrelation == pytest.approx(correlation[100:])
    power = np.abs(np.fft.rfft(correlation[30:-30] * signal.windows.parzen(141), 2000))[:201]
    assert analysis.s_star == pytest.approx(power.max() / power.mean() / 0.1, rel=0.02)


def test_s_star_is_under_15_for_white_noise_and_high_for_an_oscillation():
    noise = np.random.default_rng(0).normal(size=(200, 2000))
    assert np.percentile([pressure_indices(row).s_star for row in noise], 99) < 15
    assert pressure_indices(noise[0] + np.sin(np.arange(2000) * 2 * np.pi / 40)).s_star > 30


def test_short_and_constant_series_have_no_s_star():
    assert np.isnan(pressure_indices(patchy(0, 999, 1)).s_star)
    assert np.isnan(pressure_indices(np.full(2000, 120.1)).s_star)


def test_the_live_analysis_covers_the_last_2000_beats_however_they_come():
    values = patchy(0, 2500, 0.1)
    live = LiveIndices()
    found = [each for at in cut(np.arange(2500), 0) for each in live.update(at * 1.0, values[at])]
    assert [each.time_s[-1] + 1 for each in found] == list(range(300, 2500, 60))
    np.testing.assert_array_equal(found[-1].analysis.cuts, segment(values[460:2460]))
