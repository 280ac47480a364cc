import numpy as np
import pytest
from scipy import integrate, interpolate

from breathwatch.estimators.eeg.alpha import AlphaFrequency, AlphaSettings
from breathwatch.estimators.series import Reason

NOISE = np.random.default_rng(0).normal(size=2000)


def plain_mean_frequency(window, rate_hz):
    lags = rate_hz // 2
    centred = window - window.mean()
    covariance = np.correlate(centred, centred, "full")[len(window) - 1 - lags : len(window) + lags]
    hz = np.linspace(8, 13, 501)
    waves = np.cos(2 * np.pi * np.outer(hz, np.arange(-lags, lags + 1)) / rate_hz)
    spline = interpolate.BSpline.basis_element(np.linspace(-lags, lags, 5))  # This is the Parzen window.
    power = waves @ (covariance * spline(np.arange(-lags, lags + 1)))
    return integrate.simpson(hz * power, x=hz) / integrate.simpson(power, x=hz)


@pytest.mark.parametrize("rate_hz", [200, 128, 50])
def test_equals_a_plain_blackman_tukey_spectrum(rate_hz):
    eeg = 100 + NOISE + 0.3 * NOISE.cumsum()
    windows = np.lib.stride_tricks.sliding_window_view(eeg, 2 * rate_hz)[:: rate_hz // 2]
    expected = [plain_mean_frequency(window, rate_hz) for window in windows]
    np.testing.assert_allclose(AlphaFrequency(rate_hz).update(eeg).values[2:], expected, atol=1e-7, rtol=0)


@pytest.mark.parametrize(("hz", "tolerance_hz"), [(9, 0.4), (10, 0.1), (11, 0.1), (12, 0.4)])
def test_finds_a_tone_beside_larger_slow_waves(hz, tolerance_hz):
    """The lag window is 2.6 Hz wide, so the band cuts off one flank of a tone near its edge."""
    phase = 2 * np.pi * np.arange(2000) / 200
    found = AlphaFrequency().update(np.sin(hz * phase) + 2 * np.sin(1.3 * phase)).values
    assert np.nanmean(found) == pytest.approx(hz, abs=tolerance_hz)


@pytest.mark.parametrize("level", [0.0, 0.1, 1e6 / 3])
def test_only_windows_with_a_hole_or_all_flat_lack_a_value(level):
    eeg = NOISE.copy()
    eeg[500] = np.nan
    eeg[1200:1600] = level
    reasons = AlphaFrequency().update(eeg).reasons
    assert np.flatnonzero(reasons == Reason.NO_DATA).tolist() == [4, 5, 6, 7]
    assert np.flatnonzero(reasons == Reason.FLAT).tolist() == [14]


@pytest.mark.parametrize("bad", [{"low_hz": 14}, {"high_hz": 101}, {"window_s": 0}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValueError):
        AlphaFrequency(200, AlphaSettings(**bad))
