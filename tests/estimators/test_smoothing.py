import numpy as np
import pytest
from scipy import signal

from breathwatch.estimators.series import Reason, Series
from breathwatch.estimators.smoothing import Smoother, SmoothingSettings

NOISE = np.random.default_rng(0).normal(size=2000)


@pytest.mark.parametrize(("lag_s", "tolerance"), [(12, 0.005), (80, 1e-9)])
def test_equals_scipy_forwards_and_backwards(lag_s, tolerance):
    found = Smoother(SmoothingSettings(lag_s=lag_s)).update(NOISE).values
    expected = signal.sosfiltfilt(signal.butter(2, 0.1, fs=2, output="sos"), NOISE)
    assert len(found) == len(NOISE) - 2 * lag_s
    np.testing.assert_allclose(found[200:1800], expected[200:1800], atol=tolerance)


def test_holes_keep_their_reason_and_do_not_pull_their_neighbours():
    values = np.full(100, 3.0)
    smoother = Smoother()
    values[40:50] = np.nan
    head = smoother.update(Series.of(0, values, Reason.HUM))
    tail = smoother.finish()
    np.testing.assert_allclose(np.append(head.values, tail.values), values)
    assert set(head.reasons[40:50]) == {Reason.HUM}


@pytest.mark.parametrize("bad", [{"cutoff_hz": 1}, {"order": 0}, {"lag_s": 0.2}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        SmoothingSettings(**bad)
