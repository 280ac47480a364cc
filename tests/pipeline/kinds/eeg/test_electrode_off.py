import numpy as np
import pytest
from scipy import signal

from breathwatch import Channel, Chunk, Pipeline, Reason
from breathwatch.estimators.eeg.quality import EegQuality
from breathwatch.estimators.recognition import shows_eeg
from breathwatch.pipeline.results import merged
from breathwatch.stream.channels import Sensor
from breathwatch.stream.role import Role
from support.nights import assert_same_results, between


def pink(rate_hz, seed=0):
    """200 s of 1/f power, 20 µV RMS."""
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=200 * rate_hz))
    eeg = np.fft.irfft(white / np.sqrt(np.arange(len(white)) + 100))
    return 20 * eeg / eeg.std()


def off(rate_hz, start_s, end_s, size=1.0, low_pass_hz=None, hum=0.0):
    eeg = pink(rate_hz)
    count = (end_s - start_s) * rate_hz
    noise = np.random.default_rng(1).normal(size=count)
    if low_pass_hz:
        noise = signal.lfilter(*signal.butter(2, low_pass_hz, fs=rate_hz), noise)
    noise += hum * np.sin(2 * np.pi * 49.9 * np.arange(count) / rate_hz)
    eeg[start_s * rate_hz : end_s * rate_hz] = size * noise
    return eeg


def run(leads, size=10**6):
    channels = [Channel(label=f"C{i}", rate_hz=100) for i in range(len(leads))]
    pipeline = Pipeline(channels, sensors=[Sensor(role=Role.EEG, channel=i) for i in range(len(leads))])
    steps = [
        pipeline.update([Chunk(i, at / 100, lead[at : at + size]) for i, lead in enumerate(leads)])
        for at in range(0, len(leads[0]), size)
    ]
    return merged([*steps, pipeline.finish()])


@pytest.mark.parametrize("start_s", [0, 60])
@pytest.mark.parametrize(("rate_hz", "unit"), [(100, 1), (125, 1e-6), (500, 1e3)])
@pytest.mark.parametrize("noise", [(0.3, None, 0), (100, None, 0), (5, 35, 0), (1, 35, 3)])
def test_noise_is_no_signal_until_the_eeg_is_back(start_s, rate_hz, unit, noise):
    quality = EegQuality(rate_hz)
    eeg = unit * off(rate_hz, start_s, 140, *noise)
    reasons = quality.update(eeg).reasons
    ((onset, recognised),) = quality.losses
    assert start_s - 6 <= onset / 2 <= start_s + 1
    assert start_s + 10 <= recognised / 2 <= start_s + 30
    assert set(reasons[recognised:280]) == {Reason.NO_SIGNAL}
    assert not reasons[310:].any()
    assert not shows_eeg(eeg[100 * rate_hz : 130 * rate_hz], rate_hz)
    assert shows_eeg(eeg[150 * rate_hz : 180 * rate_hz], rate_hz)


def test_a_burst_of_muscle_and_rhythms_in_white_noise_are_kept():
    time_s = np.arange(40000) / 200
    white = np.random.default_rng(2).normal(size=40000)
    aroused = pink(200) + 60 * white * (time_s % 50 > 40)
    rhythms = 20 * np.sin(2 * np.pi * 2.3 * time_s) + 8 * np.sin(2 * np.pi * 10 * time_s) + 6 * white
    for eeg in (aroused, rhythms):
        assert not EegQuality(200).update(eeg).reasons.any()


def test_no_measure_of_the_noise_stands_however_the_input_is_cut():
    whole = run([off(100, 60, 140)])
    for name in ("hfd", "hfd_smooth", "alpha_hz", "box_fd", "zero_crossings", "qpc_delta"):
        assert np.isnan(between(whole.series[name], 60, 140)).all()
    assert np.isfinite(between(whole.series["hfd"], 5, 52)).all()
    assert np.isfinite(between(whole.series["hfd"], 152, 195)).all()
    assert_same_results(run([off(100, 60, 140)], 333), whole)


def test_a_good_lead_takes_over_and_a_lost_spare_costs_nothing():
    moved = run([off(100, 60, 200), pink(100, 3)])
    assert moved.details["eeg_sensor"] == "C1"
    assert np.isfinite(between(moved.series["hfd"], 95, 195)).all()
    assert np.isfinite(between(run([pink(100, 3), off(100, 60, 200)]).series["hfd"], 5, 195)).all()
