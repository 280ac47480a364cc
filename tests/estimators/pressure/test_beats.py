import numpy as np
import pytest
from scipy.signal import resample_poly

from breathwatch import open_recording
from breathwatch.estimators.pressure.beats import EcgBeats, PressureBeats
from support.chunking import cut


def beat_times(per_minute=70):
    return 1 + np.cumsum(60 / per_minute * (1 + 0.05 * np.sin(np.arange(100))))


def wave(beats_s, rate_hz, bumps):
    """`bumps` are the delay, width and height of Gaussians that follow each beat."""
    time_s = np.arange(0, beats_s[-1] + 1, 1 / rate_hz)
    samples = np.zeros(len(time_s))
    for beat_s in beats_s:
        near = slice(*time_s.searchsorted([beat_s - 3, beat_s + 3]))  # Further out, each Gaussian is zero.
        for delay_s, width_s, height in bumps:
            samples[near] += height * np.exp(-(((time_s[near] - beat_s - delay_s) / width_s) ** 2) / 2)
    return samples


def ecg(beats_s, rate_hz):
    return wave(
        beats_s, rate_hz, [(-0.15, 0.025, 0.15), (0, 0.012, 1), (0.03, 0.012, -0.25), (0.25, 0.05, 0.7)]
    )


def pressure(beats_s, rate_hz):
    return 80 + wave(beats_s, rate_hz, [(0, 0.06, 40), (0.3, 0.06, 16)])


def found(detector, *pieces):
    return np.concatenate([*map(detector.update, pieces), detector.finish()])


@pytest.mark.parametrize("per_minute", [35, 70, 160])
@pytest.mark.parametrize(("rate_hz", "gain"), [(50, 1), (128, -1e-3), (256.5, 1e3)])
def test_r_waves_are_found_at_any_rate_polarity_and_unit(per_minute, rate_hz, gain):
    beats_s = beat_times(per_minute)
    samples = resample_poly(ecg(beats_s, 4 * rate_hz), 1, 4)  # Without aliasing, as a recorder gives it.
    rows = found(EcgBeats(rate_hz), gain * samples)
    assert rows["time_s"] == pytest.approx(beats_s, abs=1.25 / rate_hz)
    assert rows["interval_s"][1:] == pytest.approx(np.diff(beats_s), abs=1.5 / rate_hz)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_wander_noise_and_a_fall_in_gain_hide_no_r_wave(mains_hz):
    beats_s = beat_times()
    samples = ecg(beats_s, 200)
    time_s = np.arange(len(samples)) / 200
    samples *= np.interp(time_s, [30, 50], [1, 0.3])
    samples += np.sin(2 * np.pi * mains_hz * time_s) + 5 * np.sin(2 * time_s) + 300
    samples += np.random.default_rng(0).normal(0, 0.02, len(samples))
    assert found(EcgBeats(200), samples)["time_s"] == pytest.approx(beats_s, abs=0.01)


def test_noise_and_a_flat_line_give_next_to_no_beats():
    noise = np.random.default_rng(0).normal(size=128 * 600)
    assert len(found(EcgBeats(128), noise)) < 30
    assert not len(found(PressureBeats(128, least_pulse=5), 90 + 0.3 * noise))
    assert not len(found(EcgBeats(128), np.full(9000, 0.1)))


@pytest.mark.parametrize("per_minute", [35, 70, 100])
@pytest.mark.parametrize("rate_hz", [25, 200])
def test_pulses_give_their_pressures_and_the_dicrotic_wave_is_no_beat(per_minute, rate_hz):
    beats_s = beat_times(per_minute)
    samples = pressure(beats_s, rate_hz)
    rows = found(PressureBeats(rate_hz), samples)
    feet = [samples[round((at - 0.25) * rate_hz) : round(at * rate_hz)].min() for at in beats_s]
    assert rows["time_s"] == pytest.approx(beats_s, abs=0.6 / rate_hz)
    assert rows["interval_s"][1:] == pytest.approx(np.diff(beats_s), abs=0.01)
    assert rows["systolic"][1:] == pytest.approx(120, abs=2.5)
    assert rows["diastolic"][1:] == pytest.approx(feet[1:], abs=0.1)


def test_an_ectopic_beat_and_the_next_have_no_pressures():
    beats_s = beat_times(60)
    beats_s[40] -= 0.35
    rows = found(PressureBeats(100), pressure(beats_s, 100))
    assert np.flatnonzero(np.isnan(rows["systolic"])).tolist() == [0, 40, 41]


def test_the_steps_of_a_recalibrating_cuff_are_no_beats():
    beats_s = np.arange(1.0, 60)
    samples = pressure(beats_s, 100)
    samples[3060:3360] = np.repeat([105, 130, 155], 100)
    rows = found(PressureBeats(100), samples)
    assert rows["time_s"] == pytest.approx(np.setdiff1d(beats_s, [31, 32, 33]))
    assert rows["systolic"][~np.isnan(rows["systolic"])] == pytest.approx(120, abs=0.1)


@pytest.mark.parametrize(("detector", "shape"), [(EcgBeats, ecg), (PressureBeats, pressure)])
@pytest.mark.parametrize("seed", range(3))
def test_chunks_change_nothing_and_no_interval_spans_a_gap(detector, shape, seed):
    samples = shape(beat_times(), 100)
    samples[3000:3150] = np.nan
    samples[5000] = np.inf
    rows = found(detector(100), samples)
    np.testing.assert_array_equal(found(detector(100), *cut(samples, seed)).tolist(), rows.tolist())
    assert len(rows) >= 95
    assert np.nanmax(rows["interval_s"]) < 0.92


@pytest.mark.parametrize(("detector", "rate_hz"), [(EcgBeats, 49), (PressureBeats, 24)])
def test_too_slow_a_rate_is_refused(detector, rate_hz):
    with pytest.raises(ValueError, match="rate_hz"):
        detector(rate_hz)


def test_real_pressure_and_ecg_give_the_same_beats(shared):
    recording = open_recording(shared / "recordings" / "psg-pressure-1min.edf")
    labels = [channel.label for channel in recording.channels]
    r_waves, pulses = (
        found(detector(250), *(chunk.samples for (chunk,) in recording.blocks([labels.index(label)])))
        for detector, label in [(EcgBeats, "ECG"), (PressureBeats, "BP")]
    )
    assert abs(len(r_waves) - len(pulses)) <= 1
    assert pulses["interval_s"][-60:] == pytest.approx(r_waves["interval_s"][-60:], abs=0.025)
