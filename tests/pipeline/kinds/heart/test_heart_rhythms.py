import numpy as np
import pytest

from breathwatch.estimators.pressure.beats import EcgBeats
from breathwatch.estimators.pressure.rate import HeartRate
from support.chunking import cut


def ecg(beats_s, rate_hz, t_wave=(0.2, 0.04, 0.25), wide=()):
    """`t_wave` is a delay, a width and a height. The beats numbered in `wide` are ventricular."""
    time_s = np.arange(0, beats_s[-1] + 0.6, 1 / rate_hz)
    samples = np.random.default_rng(0).normal(0, 0.01, len(time_s))
    normal = [(0, 0.012, 1), (0.036, 0.012, -0.2), t_wave]
    ventricular = [(0, 0.03, -1.6), (0.26, 0.06, 0.5)]
    for number, beat_s in enumerate(beats_s):
        for delay_s, width_s, height in ventricular if number in wide else normal:
            samples += height * np.exp(-0.5 * ((time_s - beat_s - delay_s) / width_s) ** 2)
    return samples


def intervals(rate_hz, *pieces):
    detector = EcgBeats(rate_hz)
    return np.concatenate([*map(detector.update, pieces), detector.finish()])["interval_s"]


@pytest.mark.parametrize(("per_minute", "delay_s"), [(45, 0.38), (60, 0.28), (90, 0.26), (110, 0.24)])
@pytest.mark.parametrize("width_s", [0.025, 0.03, 0.06])
@pytest.mark.parametrize(("height", "rate_hz", "gain"), [(1, 100, 1), (2, 200, -1e3), (-2, 500, 1e-3)])
def test_a_tall_t_wave_is_no_beat(per_minute, delay_s, width_s, height, rate_hz, gain):
    samples = ecg(0.5 + np.arange(30) * 60 / per_minute, rate_hz, (delay_s, width_s, height))
    assert intervals(rate_hz, gain * samples)[1:] == pytest.approx([60 / per_minute] * 29, abs=0.01)


@pytest.mark.parametrize("ventricular", [False, True])
@pytest.mark.parametrize(
    "pattern", [(0.5, 1.1), (0.42, 1.0), (0.8, 0.5, 1.1), (0.8, 0.45, 0.45, 1.5), (0.3,)]
)
def test_early_and_fast_beats_are_all_counted(pattern, ventricular):
    interval_s = np.resize(pattern, 48)
    wide = np.flatnonzero(interval_s <= 0.5).tolist() if ventricular and len(pattern) > 1 else []
    rates = HeartRate().update(intervals(200, ecg(0.5 + interval_s.cumsum(), 200, wide=wide)))
    assert rates[12:] == pytest.approx([60 / np.mean(pattern)] * 36, rel=0.01)


@pytest.mark.parametrize("mean_s", [0.45, 0.8])
def test_atrial_fibrillation_is_counted(mean_s):
    interval_s = 0.3 + np.random.default_rng(0).gamma(3, (mean_s - 0.3) / 3, 200)
    found = intervals(128, ecg(0.5 + interval_s.cumsum(), 128))
    assert found[1:] == pytest.approx(interval_s[1:], abs=0.01)
    assert np.nanmedian(HeartRate().update(found)) == pytest.approx(60 / interval_s.mean(), rel=0.03)


@pytest.mark.parametrize("wrong", [[2.0], [0.3, 0.7], [0.6, 1.4]])
def test_one_missed_false_or_early_beat_leaves_the_rate(wrong):
    assert set(HeartRate().update(np.array([1.0] * 15 + wrong + [1.0] * 15))[4:]) == {60}


def test_a_low_wide_early_beat_is_counted():
    samples = ecg(0.5 + 1.6 * np.arange(20), 200)
    samples += np.exp(-0.5 * ((np.arange(len(samples)) / 200 % 1.6 - 1) / 0.04) ** 2)
    assert intervals(200, samples)[1:39] == pytest.approx([0.5, 1.1] * 19, abs=0.01)


def test_chunks_change_nothing():
    samples = ecg(np.resize([0.6, 1.1], 60).cumsum(), 200, (0.28, 0.03, 1.5))
    samples[4000:4100] = np.nan
    whole = intervals(200, samples)
    rate = HeartRate()
    np.testing.assert_array_equal(intervals(200, *cut(samples, 0)), whole)
    parts = [rate.update(part) for part in np.array_split(whole, 70)]
    np.testing.assert_array_equal(np.concatenate(parts), HeartRate().update(whole))
