"""The simulated signals, measured with SciPy and antropy, against the settings and the stated truth."""

import math
from collections import Counter
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize, signal

from breathwatch.simulators.patient import PatientSettings, SimulatedNight
from breathwatch.simulators.patient.eeg import COUPLED_TONES_HZ
from breathwatch.simulators.patient.montage import ABDOMEN, CHEST, ECG, EEG, FLOW, PRESSURE, SPO2
from support.higuchi import higuchi_fd


@cache
def night_of(scenario, duration_s=1800, seed=1, **changes):
    return SimulatedNight(PatientSettings.of(scenario, **changes), seed=seed, duration_s=duration_s)


def read(night, channel, onset_s=0.0, duration_s=None):
    return next(night.blocks([channel], start_s=onset_s, block_s=duration_s or night.duration_s))[0].samples


def events(night, kind):
    return [event for event in night.truth().events if event.kind.endswith(kind)]


def coupling(night):
    """Cycle, coherence and lag of FD against ventilation, both taken from the samples at 2 Hz."""
    eeg = signal.sosfiltfilt(signal.butter(4, (0.3, 45), "bandpass", fs=200, output="sos"), read(night, EEG))
    fd = np.array([higuchi_fd(window.copy(), kmax=8) for window in sliding_window_view(eeg, 400)[::100]])
    ventilation = sliding_window_view(np.abs(read(night, FLOW)), 200)[::50].mean(axis=1)
    welch = {"fs": 2, "nperseg": 400, "noverlap": 300, "nfft": 8192, "detrend": "linear"}
    frequencies, power = signal.welch(ventilation, **welch)
    peak = np.argmax(power * (frequencies < 1 / 25))
    lag_s = -np.angle(signal.csd(ventilation, fd, **welch)[1][peak]) / (2 * np.pi * frequencies[peak])
    return 1 / frequencies[peak], signal.coherence(ventilation, fd, **welch)[1][peak], lag_s


@pytest.mark.parametrize("lag_s", [0.0, 3.0, 12.0])
def test_fd_follows_ventilation_with_the_set_lag(lag_s):
    night = night_of("cheyne-stokes", eeg_lag_s=lag_s)
    cycle_s, coherence, measured_lag_s = coupling(night)
    assert 55 < cycle_s < 65
    assert cycle_s == pytest.approx(night.truth().cycle_s, rel=0.02)
    assert coherence > 0.8
    assert measured_lag_s == pytest.approx(lag_s, abs=1)
    assert night.truth().eeg_lag_s == pytest.approx(lag_s)


def test_the_uncoupled_patient_breathes_alike_with_an_independent_eeg():
    night = night_of("cheyne-stokes-uncoupled")
    np.testing.assert_array_equal(read(night, FLOW), read(night_of("cheyne-stokes"), FLOW))
    assert coupling(night)[1] < 0.25
    assert night.truth().eeg_lag_s is None


@pytest.mark.parametrize(("loop_gain", "has_apneas"), [(0.3, False), (0.8, False), (1.2, True), (2.0, True)])
def test_central_apneas_need_a_loop_gain_above_one(loop_gain, has_apneas):
    night = night_of("cheyne-stokes", loop_gain=loop_gain)
    assert bool(events(night, "central_apnea")) == bool(events(night, "cheyne_stokes")) == has_apneas


@pytest.mark.parametrize("loop_gain", [1.2, 1.4, 1.7])
def test_the_duty_ratio_gives_back_the_loop_gain(loop_gain):
    night = night_of("cheyne-stokes", loop_gain=loop_gain)
    angle = math.tau * (1 - sum(event.duration_s for event in events(night, "apnea")) / night.duration_s)
    assert math.tau / (angle - math.sin(angle)) == pytest.approx(loop_gain, rel=0.18)


@pytest.mark.parametrize("circulation_s", [12.0, 20.0, 32.0])
def test_circulation_time_sets_the_cycle_and_the_spo2_nadir(circulation_s):
    night = night_of("cheyne-stokes", circulation_s=circulation_s)
    angular_rate = optimize.brentq(lambda w: w * (circulation_s + 2) + math.atan(10 * w) - math.pi, 0, 1)
    assert night.truth().cycle_s == pytest.approx(math.tau / angular_rate, rel=0.05)
    nadirs_s = signal.find_peaks(-read(night, SPO2), prominence=2)[0]
    ends_s = [event.end_s for event in events(night, "apnea")[1:-1]]
    measured_s = np.median([nadirs_s[nadirs_s > end_s][0] - end_s for end_s in ends_s])
    assert measured_s == pytest.approx(circulation_s, abs=1.5)
    assert measured_s == pytest.approx(night.truth().circulation_s, abs=1)


def test_a_healthy_night_has_every_stage_and_sighs_but_no_event():
    truth = night_of("healthy", 8 * 3600).truth()
    assert truth.events == ()
    assert {bout.stage for bout in truth.stages} == {"W", "N1", "N2", "N3", "R"}
    assert sum(bout.duration_s for bout in truth.stages) == 8 * 3600
    volumes = np.array([breath.tidal_volume for breath in truth.breaths])
    assert 15 < np.sum(volumes > 2 * np.median(volumes)) < 80


def test_fd_falls_as_sleep_deepens():
    night = night_of("healthy", 8 * 3600)
    fd = {}
    for bout in night.truth().stages[:10]:
        if bout.stage in fd:
            continue
        windows = read(night, EEG, bout.onset_s + 10, 100).reshape(-1, 400)
        fd[bout.stage] = np.mean([higuchi_fd(window, kmax=8) for window in windows])
    assert fd["W"] > fd["N1"] > fd["N2"] > fd["N3"]
    assert fd["W"] > fd["R"] > fd["N2"]


def test_flow_integrates_to_the_true_tidal_volumes():
    night = night_of("obstructive")
    volume = np.cumsum(read(night, FLOW)) / 100
    for onset_s, duration_s, tidal_volume in night.truth().breaths[:-1]:
        breath = volume[round(onset_s * 100) : round((onset_s + duration_s) * 100)]
        assert breath.max() - breath[0] == pytest.approx(tidal_volume, rel=0.08, abs=0.01)


def test_belts_show_each_kind_of_apnea():
    for scenario in ("obstructive", "cheyne-stokes"):
        night = night_of(scenario)
        flow, chest, abdomen = (read(night, channel) for channel in (FLOW, CHEST, ABDOMEN))
        for event in events(night, "apnea"):
            assert np.abs(flow[int(event.onset_s * 100) + 1 : int(event.end_s * 100)]).mean() < 0.03
            inside = slice(int(event.onset_s * 25), int(event.end_s * 25))
            paradox = np.corrcoef(chest[inside], abdomen[inside])[0, 1] < -0.5
            assert paradox == (event.kind != "central_apnea")
            if event.kind == "mixed_apnea":
                assert np.ptp(abdomen[inside][:200]) < 0.4 * np.ptp(abdomen[inside][-200:])
    kinds = Counter(event.kind for event in night_of("obstructive").truth().events)
    assert kinds["obstructive_apnea"] > kinds["hypopnea"] > 0 < kinds["mixed_apnea"]


def test_ecg_and_pressure_peak_at_the_true_beats():
    night = night_of("obstructive", 600)
    beats = np.array([beat for beat in night.truth().beats if 1 < beat.time_s < 599])
    pressure = read(night, PRESSURE)
    peaks = signal.find_peaks(pressure, prominence=20)[0]
    peaks = peaks[(peaks > 100) & (peaks < 59900)]
    np.testing.assert_allclose(peaks / 100, beats[:, 0], atol=0.02)
    np.testing.assert_allclose(pressure[peaks], beats[:, 1], atol=1.5)
    r_waves_s = signal.find_peaks(read(night, ECG), height=0.7)[0] / 200
    assert np.abs(r_waves_s[:, None] - beats[:, 3]).min(axis=0).max() < 0.006


def test_apneas_make_systolic_pressure_oscillate_near_one_cycle_in_fifty_beats():
    apneic, healthy = (
        np.array([beat.systolic for beat in night_of(name).truth().beats])
        for name in ("obstructive", "healthy")
    )
    frequencies, power = signal.welch(apneic, nperseg=512)
    assert 0.013 < frequencies[power.argmax()] < 0.025
    assert sliding_window_view(healthy, 100).var(axis=1).mean() < 20
    assert sliding_window_view(apneic, 100).var(axis=1).mean() > 45


def test_tones_are_phase_coupled_in_apneas_only():
    night = night_of("cheyne-stokes", phase_coupling=True)
    spectra = np.fft.rfft(read(night, EEG).reshape(-1, 400) * np.hanning(400))
    low, high = (round(2 * tone_hz) for tone_hz in COUPLED_TONES_HZ[-1])
    triples = spectra[:, low] * spectra[:, high] * spectra[:, low + high].conj()
    apneic = np.zeros(len(triples), dtype=bool)
    for event in events(night, "apnea"):
        apneic[round(event.onset_s / 2) : round(event.end_s / 2)] = True
    inside, outside = (abs(part.sum()) / np.abs(part).sum() for part in (triples[apneic], triples[~apneic]))
    assert inside > 0.8
    assert outside < 0.2


def test_breaths_are_as_uneven_as_real_ones():
    breaths = np.array(night_of("healthy").truth().breaths)
    duration, volume = 1.4826 * np.median(np.abs(np.diff(np.log(breaths[:, 1:]), axis=0)), axis=0) / 2**0.5
    assert 0.07 < duration < 0.11
    assert 0.10 < volume < 0.15


def test_cycles_are_as_uneven_as_real_ones():
    lengths = []
    peaks = []
    for seed in range(4):
        night = night_of("cheyne-stokes", seed=seed)
        breaths = np.array(night.truth().breaths)
        ends_s = [e.end_s for e in events(night, "pnea")]
        # A longer one hides a cycle without an event.
        cycles = [(a, b) for a, b in pairwise(ends_s) if b - a < 90]
        lengths += [b - a for a, b in cycles]
        peaks += [breaths[(breaths[:, 0] >= a) & (breaths[:, 0] < b), 2].max() for a, b in cycles]
    assert 0.07 < np.std(lengths) / np.mean(lengths) < 0.15
    assert 0.12 < np.std(peaks) / np.mean(peaks) < 0.28


def test_wake_in_the_night_is_restless():
    truth = night_of("healthy", 8 * 3600).truth()
    bouts = [bout for bout in truth.stages[1:] if bout.stage == "W"]

    def awake(times_s, margin_s=0):
        return np.any(
            [(b.onset_s - margin_s <= times_s) & (times_s < sum(b[:2]) + margin_s) for b in bouts], 0
        )

    assert {artefact.kind for artefact in truth.artefacts} == {"movement"}
    assert awake(np.array([artefact.onset_s for artefact in truth.artefacts]), 1).all()
    onsets_s, durations_s, _ = np.array(truth.breaths).T
    assert durations_s[awake(onsets_s)].std() > 1.5 * durations_s[~awake(onsets_s)].std()


def test_belt_gains_drift_and_spo2_is_whole():
    night = night_of("healthy", 3600)
    belt, flow = (read(night, channel).reshape(12, -1).std(axis=1) for channel in (CHEST, FLOW))
    assert 0.04 < np.log(belt / flow).std() < 0.2
    assert not (read(night, SPO2) % 1).any()


def test_the_noise_setting_scales_sensor_noise():
    silent, usual, loud = (read(night_of("healthy", 60, noise=noise), FLOW) for noise in (0, 1, 5))
    assert np.std(loud - silent) == pytest.approx(5 * np.std(usual - silent))
    assert np.std(usual - silent) == pytest.approx(0.003, rel=0.05)
