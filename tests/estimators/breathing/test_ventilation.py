import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from breathwatch import Breath, Ventilation
from breathwatch.estimators.breathing.detector import Onset


def breath(onset_s, duration_s, volume, before_pause=False):
    return Breath(onset_s + duration_s, onset_s, duration_s, volume, volume, 1, volume, 0, before_pause)


def test_breaths_are_joined_as_scipys_pchip_joins_them():
    rng = np.random.default_rng(0)
    durations_s = rng.uniform(1, 2.5, 80)
    volumes = rng.uniform(0.2, 1, 80)
    onsets_s = durations_s.cumsum() - durations_s
    curve = Ventilation().update(map(breath, onsets_s, durations_s, volumes), onsets_s[-1])
    expected = PchipInterpolator(onsets_s + 0.4 * durations_s, 60 * volumes / durations_s)(curve.time_s)
    np.testing.assert_allclose(curve.values[10:], expected[10:])


def test_stillness_is_zero_between_its_breaths():
    findings = [breath(0, 4, 0.5), breath(4, 4, 0.5, True), Onset(30.5, 30), breath(30, 4, 0.5)]
    values = Ventilation().update(findings, 45).values
    assert not values[17:60].any() and values[[4, 68]] == pytest.approx(7.5)
