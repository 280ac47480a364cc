import numpy as np
import pytest
from scipy import interpolate, signal

from breathwatch.estimators.eeg.detrending import DetrendingSettings, EnvelopeDetrender
from breathwatch.estimators.eeg.zero_crossings import ZeroCrossings, zdfdr

NOISE = np.random.default_rng(0).normal(size=3000)


def whole_record_sift(values):
    envelopes = []
    for (knots,) in (signal.argrelmax(values), signal.argrelmin(values)):
        spline = interpolate.CubicSpline(knots, values[knots], bc_type="natural")
        envelopes.append(spline(np.clip(np.arange(len(values)), knots[0], knots[-1])))
    return values - np.mean(envelopes, axis=0)


def sift(values, settings=None):
    detrender = EnvelopeDetrender(settings)
    return np.append(detrender.update(values), detrender.finish())


def test_equals_scipy_when_it_may_wait():
    found = sift(NOISE, DetrendingSettings(later_extrema=25))
    np.testing.assert_allclose(found, whole_record_sift(NOISE), atol=1e-9)


def test_the_default_wait_hardly_ever_changes_a_sign():
    assert np.mean(np.sign(sift(NOISE)) != np.sign(whole_record_sift(NOISE))) < 0.002


def test_no_envelope_spans_a_gap():
    parts = [sift(NOISE[:50]), [np.nan], sift(NOISE[51:100])]
    np.testing.assert_array_equal(sift([*NOISE[:50], np.nan, *NOISE[51:100]]), np.concatenate(parts))


def test_a_series_without_extrema_is_not_held_for_ever():
    released = EnvelopeDetrender().update(np.arange(1000.0))
    assert len(released) >= 760
    assert np.isnan(released).all()


def test_white_noise_crosses_about_two_times_in_three():
    crossings = ZeroCrossings()
    every = np.append(crossings.update(NOISE).crossing, crossings.finish().crossing)
    assert len(every) == len(NOISE)
    assert crossings.zdfd == pytest.approx(np.nanmean(every)) == pytest.approx(0.66, abs=0.03)


def test_a_trend_does_not_hide_crossings():
    epoch = np.arange(200)
    found = ZeroCrossings().update(np.sin(2 * np.pi * (epoch + 0.5) / 10) + 0.05 * epoch)
    assert (found.count[-1], found.rate[-1]) == (8, 0.2)


def test_zdfdr_follows_the_formula():
    assert (zdfdr(0.5, 20), zdfdr(0.5, 40)) == pytest.approx((0.5, 0.5 * np.exp(0.6)))
    with pytest.raises(ValueError, match="bmi"):
        zdfdr(0.5, -1)
