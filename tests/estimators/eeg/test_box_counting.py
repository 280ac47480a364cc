import numpy as np
import pytest

from breathwatch.estimators.eeg.box_counting import BoxDimension, BoxSettings
from breathwatch.estimators.series import Reason

NOISE = np.random.default_rng(0).normal(size=128 * 120)


def plain_dimension(window):
    size = len(window)
    sides = np.array([1, 2, 4, 8, 16])
    height = np.minimum((window - window.min()) * (size / np.ptp(window)), size - 0.5)
    columns = [[height[at : at + side + 1] // side for at in range(0, size, side)] for side in sides]
    counts = [sum(column.max() - column.min() + 1 for column in each) for each in columns]
    return -np.polyfit(np.log(sides), np.log(counts), 1)[0]


def test_equals_counting_column_by_column():
    eeg = NOISE.cumsum() + NOISE
    epochs = BoxDimension(128, BoxSettings(hop_s=30)).update(eeg)
    assert epochs.time_s.tolist() == [15, 45, 75, 105]
    np.testing.assert_allclose(epochs.values, [plain_dimension(w) for w in eeg.reshape(4, -1)], atol=1e-12)


def test_rises_from_a_line_through_brownian_motion_to_noise():
    line, brownian, noise = (
        BoxDimension(128).update(x).values.mean() for x in (np.arange(3840.0), NOISE.cumsum(), NOISE)
    )
    assert line == pytest.approx(1, abs=0.01)
    assert line + 0.2 < brownian < noise - 0.2 < 1.8


def test_gain_and_offset_change_nothing():
    scaled = BoxDimension(128).update(1e-6 * NOISE + 0.1).values
    np.testing.assert_allclose(scaled, BoxDimension(128).update(NOISE).values, atol=1e-5)


def test_holes_and_flat_windows_have_no_value():
    eeg = NOISE.copy()
    eeg[0] = np.nan
    eeg[128 * 50] = np.inf
    eeg[128 * 90 :] = 1
    epochs = BoxDimension(128).update(eeg)
    assert epochs.reasons.tolist() == [Reason.NO_DATA, 0, Reason.NO_DATA, Reason.NO_DATA, 0, 0, Reason.FLAT]
    np.testing.assert_array_equal(np.isnan(epochs.values), epochs.reasons != 0)


@pytest.mark.parametrize("hop_s", [0, 0.3, 31, np.nan])
def test_bad_hops_are_refused(hop_s):
    with pytest.raises(ValueError, match="hop_s"):
        BoxSettings(hop_s=hop_s)
