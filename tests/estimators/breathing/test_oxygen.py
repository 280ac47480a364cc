import numpy as np
import pytest

from breathwatch import Reason
from breathwatch.estimators.breathing.oxygen import Saturation


@pytest.mark.parametrize("steps", [127, 255, 1023, 65535])
def test_whole_points_are_whole_again_on_any_grid(steps):
    points = np.repeat(np.arange(100, 69, -1), 3)
    stored = np.round(points * steps / 100) * 100 / steps
    np.testing.assert_array_equal(Saturation(2.0).update(stored).values, points)


def test_finer_readings_are_kept():
    readings = np.round(np.linspace(97, 90, 71), 1)
    np.testing.assert_array_equal(Saturation(2.0).update(readings).values, readings)


@pytest.mark.parametrize(
    ("code", "reason"), [(0, Reason.PROBE_OFF), (127, Reason.PROBE_OFF), (np.nan, Reason.NO_DATA)]
)
@pytest.mark.parametrize(("length_s", "lost_s"), [(1, 0), (4, 0), (5, 5)])
def test_a_reading_holds_through_4_s_of_a_code_or_a_hole(code, reason, length_s, lost_s):
    series = Saturation(1.0).update([95] * 20 + [code] * length_s + [94] * 20)
    assert series.reasons[series.reasons != 0].tolist() == [reason] * 2 * lost_s
    assert set(series.values[series.reasons == 0]) == {94, 95}
