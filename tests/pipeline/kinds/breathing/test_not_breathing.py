"""What is no breathing gives no results, and those of a lost sensor are withdrawn. All is simulated."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from breathwatch import Channel, Chunk
from breathwatch.night.analysis.analyser import Analyser
from breathwatch.night.night import Night
from support.made_up import simulated_eeg
from support.nights import of_signals

T = np.arange(0, 900, 1 / 25)
LABELS = st.sampled_from(["Flow", "Nasal pressure", "Chest"])


def assert_no_breathing(results, from_s):
    series = results.series["ventilation"]
    assert not (series.values[series.time_s > from_s] > 0).any()
    assert not [e for e in results.events if e.kind in ("periodic_breathing", "cheyne_stokes", "hypopnea")]
    assert not (results.series["periodic"].values == 1).any()


@given(st.integers(0, 999), LABELS, st.floats(64, 130), st.floats(0, 0.8), st.sampled_from([0, 120]))
def test_the_heartbeats_ripple_is_no_breathing_however_it_waxes(seed, label, per_min, depth, from_s):
    ripple = 0.1 * np.sin(2 * np.pi * T * per_min / 60) * (1 + depth * np.sin(2 * np.pi * T / 55))
    samples = np.where(from_s > T, np.sin(np.pi * T / 2), ripple)
    results = of_signals({label: samples + np.random.default_rng(seed).normal(0, 0.003, len(T))})
    assert_no_breathing(results, from_s + 3)
    assert from_s or np.isnan(results.series["ventilation"].values).all()


@given(st.integers(0, 999), LABELS, st.floats(3, 12), st.floats(0.01, 10), st.sampled_from([0, 120]))
def test_a_loose_sensors_noise_is_no_breathing_however_it_waxes(seed, label, cutoff_hz, size, from_s):
    white = np.random.default_rng(seed).normal(size=len(T))
    noise = signal.sosfilt(signal.butter(2, cutoff_hz, fs=25, output="sos"), white)
    noise *= size * (1 + 0.8 * np.sin(2 * np.pi * T / 55))
    assert_no_breathing(of_signals({label: np.where(from_s > T, np.sin(np.pi * T / 2), noise)}), from_s + 10)


@pytest.mark.parametrize("lost_s", [700, 730])
def test_all_that_rested_on_a_lost_sensor_is_withdrawn(lost_s):
    time_s = np.arange(0, 1900, 1 / 25)
    envelope = np.clip(np.sin(2 * np.pi * time_s / 60) + 0.5, 0, None) * ((time_s < lost_s) | (time_s > 1400))
    flow = envelope * np.sin(np.pi * time_s / 2) + np.random.default_rng(0).normal(0, 0.002, len(time_s))
    night = Night("night")
    analyser = Analyser(night)
    analyser.attach([Channel(label="Flow", rate_hz=25.0), Channel(label="C4-M1", rate_hz=200.0)])
    eeg = simulated_eeg(1900, 200)
    for at_s in range(0, 1900, 20):
        analyser.feed([Chunk(0, at_s, flow[25 * at_s :][:500]), Chunk(1, at_s, eeg[200 * at_s :][:4000])])
    analyser.finish()

    for name in ("ventilation", "periodic", "pb_cycle_s", "msc_hfd", "msc_threshold", "lag_s"):
        assert np.isfinite(night.history.measure(name, 620, 680).values).all(), name
        assert np.isnan(night.history.measure(name, lost_s, 1400).values).all(), name
    # The minutes of stillness are in no later spectrum either.
    assert np.isnan(night.history.measure("pb_cycle_s", 1400, 1650).values).all()
    assert night.history.measure("pb_cycle_s", 1800).values == pytest.approx(60, abs=1)
    assert not [e for e in night.events(lost_s + 1, 1400) if e.kind != "signal_loss"]
    assert not len(night.history.table("cycles", lost_s - 30, 1400))
