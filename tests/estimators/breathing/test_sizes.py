import numpy as np
import pytest

from breathwatch import Reason
from support.breathing import T, breathing, sizes_of, swings_of


def stillness_s(row):
    return row["stillness_onset"] / 2, row["stillness_end"] / 2


def test_the_reference_is_the_70th_percentile_of_the_last_2_min():
    signal = breathing() * (1 + 0.3 * np.sin(T / 11))
    expected = np.percentile(swings_of(signal)["swing"][760:1000], 70, method="nearest")
    assert sizes_of(signal)["reference"][999] == expected


def test_stillness_is_dated_back_and_teaches_the_reference_nothing():
    rows = sizes_of(breathing((100, 500, 0)) + 0.1 * np.sin(2 * np.pi * 1.1 * T))
    assert stillness_s(rows[990]) == pytest.approx((100, 495), abs=1)
    assert rows["reference"][990] == pytest.approx(rows["reference"][190], rel=0.02)


@pytest.mark.parametrize(
    ("left", "options", "still"),
    [
        (0.12, {}, True),
        (0.17, {}, False),
        (0.17, {"is_volume": True}, True),
        (0.17, {"apnea_drop": 0.8}, True),
    ],
)
def test_the_level_of_stillness_follows_the_sensor_and_the_setting(left, options, still):
    onset_s, end_s = stillness_s(sizes_of(breathing((100, 120, left)), **options)[238])
    assert (end_s - onset_s > 15) == still


@pytest.mark.parametrize(("size", "onset_s"), [(0.2, 100), (0.6, 122)])
def test_a_puff_does_not_end_an_apnea_and_a_breath_does(size, onset_s):
    rows = sizes_of(breathing((100, 140, 0), (120, 122.5, 1.2 * size)))
    assert stillness_s(rows[275])[0] == pytest.approx(onset_s, abs=1)


def test_loud_noise_is_lost_from_its_start_and_breathing_brings_the_sensor_back():
    noise = np.random.default_rng(1).normal(0, 5, len(T))
    rows = sizes_of(np.where((T >= 100) & (T < 200), noise, breathing()))
    (lost,) = np.flatnonzero(rows["void"])
    assert lost < 240 and lost - rows["void"][lost] <= 200
    assert set(rows["reason"][lost:400]) == {Reason.NO_SIGNAL} and not rows["reason"][445:].any()


def test_a_sensor_that_has_slipped_is_learned_again():
    rows = sizes_of(breathing((100, 600, 0.08)), lost_at_s=160)
    assert not rows["reason"][340:].any() and rows["reference"][340:] == pytest.approx(0.08 * 1.9, rel=0.05)
