import numpy as np
import pytest

from breathwatch.estimators.eeg.higuchi import Higuchi, HiguchiSettings
from breathwatch.estimators.series import Reason
from support.chunking import cut
from support.higuchi import higuchi_fd

NOISE = np.random.default_rng(0).normal(size=12000)


def plain_higuchi(window, kmax):
    lags = np.arange(1, kmax + 1)
    lengths = [np.mean([np.abs(np.diff(window[m::k])).mean() for m in range(k)]) / k**2 for k in lags]
    return np.polyfit(-np.log(lags), np.log(lengths), 1)[0]


@pytest.mark.parametrize("reference", [higuchi_fd, plain_higuchi])
@pytest.mark.parametrize(
    ("rate_hz", "window_s", "kmax"), [(200, 2, 8), (128, 3, 13), (50, 1, 25), (200, 2, 4)]
)
def test_equals_references(reference, rate_hz, window_s, kmax):
    signal = (NOISE.cumsum() + 3 * NOISE)[:2000]
    found = Higuchi(rate_hz, HiguchiSettings(window_s=window_s, kmax=kmax)).update(signal)
    windows = np.lib.stride_tricks.sliding_window_view(signal, rate_hz * window_s)[:: rate_hz // 2]
    expected = [reference(window.copy(), kmax) for window in windows]
    np.testing.assert_allclose(found.values[window_s:], expected, atol=1e-9, rtol=0)
    assert (found.reasons[:window_s] == Reason.WARMING_UP).all()


@pytest.mark.parametrize(("signal", "dimension"), [(np.arange(2000.0), 1), (NOISE.cumsum(), 1.5), (NOISE, 2)])
def test_line_brownian_motion_and_noise(signal, dimension):
    assert np.nanmean(Higuchi().update(signal).values) == pytest.approx(dimension, abs=0.015)


@pytest.mark.parametrize("dimension", [1.2, 1.5, 1.8])
def test_weierstrass_curves(dimension):
    scales = 1.5 ** np.arange(60)[:, None]
    phases = 2 * np.pi * scales * np.arange(12000) / 4001.3 + NOISE[:60, None]
    curve = (scales ** (dimension - 2) * np.cos(phases)).sum(axis=0)
    assert np.nanmean(Higuchi().update(curve).values) == pytest.approx(dimension, abs=0.04)


def test_is_not_clipped_at_two():
    assert Higuchi().update(np.sin(2 * np.pi * np.arange(400) / 7.3)).values[-1] > 2


@pytest.mark.parametrize("hole", [np.nan, np.inf])
def test_only_windows_with_a_hole_or_all_flat_lack_a_value(hole):
    signal = NOISE[:3000].copy()
    signal[1000] = hole
    signal[2000:2400] = 4.0
    found = Higuchi().update(signal)
    assert np.flatnonzero(found.reasons == Reason.NO_DATA).tolist() == [9, 10, 11, 12]
    assert np.flatnonzero(found.reasons == Reason.FLAT).tolist() == [22]
    np.testing.assert_array_equal(np.isnan(found.values), found.reasons != 0)


@pytest.mark.parametrize("seed", range(3))
def test_cuts_and_reset_change_nothing(seed):
    higuchi = Higuchi()
    whole = higuchi.update(NOISE).values
    higuchi.reset()
    np.testing.assert_array_equal(np.concatenate([higuchi.update(c).values for c in cut(NOISE, seed)]), whole)


@pytest.mark.parametrize("bad", [{"kmax": 1}, {"kmax": 2.5}, {"kmax": 101}, {"window_s": 1.5}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Higuchi(200, HiguchiSettings(**bad))
