"""Labels propose a channel, and its signal decides: in a file and live."""

import edfio
import mne
import numpy as np
import pytest

from breathwatch import Channel, Chunk, Role
from breathwatch.estimators.breathing.oxygen import Saturation
from breathwatch.night.analysis.analyser import Analyser
from breathwatch.night.night import Night
from breathwatch.night.summary.summary import summarise
from breathwatch.stored.reading import Job, read_night
from breathwatch.stream.roles.assignment import Choice, sensor_label
from support.commands import run
from support.nights import assert_same_nights

RATE_HZ = 100.0
APNEAS_S = (200, 300, 400)
T = np.arange(500 * RATE_HZ) / RATE_HZ


def signal(kind, seed=0):
    noise = np.random.default_rng(seed).normal(size=len(T))
    breaths = np.sin(np.pi * T / 2) * (1.0 - sum((at <= T) & (at + 20 > T) for at in APNEAS_S))
    return {
        "flow": breaths + 0.003 * noise,
        "early": breaths * (T < 100) + 0.003 * noise,
        "late": breaths * (T >= 100) + 0.003 * noise,
        "eeg": 20 * np.fft.irfft(np.fft.rfft(noise) / np.hypot(1, np.fft.rfftfreq(len(T), 1 / RATE_HZ))),
        "ecg": np.exp(-0.5 * ((T % 0.8 - 0.2) / 0.012) ** 2) + 0.01 * noise,
        "noise": 0.01 * noise,
        "flat": 0 * noise,
    }[kind]


def stored(folder, kinds, *choices):
    signals = [
        edfio.EdfSignal(
            signal(kind, seed), RATE_HZ, label=label, physical_range=(-100, 100) if kind == "eeg" else (-2, 2)
        )
        for seed, (label, kind) in enumerate(kinds.items())
    ]
    edfio.Edf(signals).write(folder / "night.edf")
    return read_night(Job.of(folder / "night.edf", choices=tuple(map(Choice.parse, choices))))


def live(kinds, chunk_s=0.5):
    analyser = Analyser(Night("bed", waveforms=False))
    analyser.attach([Channel(label=label, rate_hz=RATE_HZ) for label in kinds])
    signals = [signal(kind, seed) for seed, kind in enumerate(kinds.values())]
    step = round(chunk_s * RATE_HZ)
    wanted = analyser.wanted
    for at in range(0, len(T), step):
        analyser.feed([Chunk(index, at / RATE_HZ, signals[index][at : at + step]) for index in wanted])
    analyser.finish()
    return analyser.night


def used(night):
    return {s.role.value: sensor_label(night.channels, s) for s in reversed(night.sensors)}


def apneas(night):
    return [pytest.approx(event.onset_s, abs=3) for event in night.events() if event.kind.is_apnea]


def said(night):
    return " ".join(notice.text for notice in night.history.notices())


@pytest.mark.parametrize("idle", ["flat", "noise"])
def test_a_file_passes_over_an_idle_channel_and_says_so(tmp_path, idle):
    night = stored(tmp_path, {"AIRFLOW": idle, "NEW AIR": "flow", "C4-M1": idle, "F4-M1": "eeg"})
    assert used(night) == {"flow": "NEW AIR", "eeg": "F4-M1"}
    assert apneas(night) == list(APNEAS_S)
    assert "'AIRFLOW' is idle" in said(night)


@pytest.mark.parametrize("idle", ["flat", "noise"])
def test_a_live_bed_moves_to_the_channel_that_works(idle):
    night = live({"AIRFLOW": idle, "NEW AIR": "flow", "C4-M1": idle, "F4-M1": "eeg"})
    assert used(night) == {"flow": "NEW AIR", "eeg": "F4-M1"}
    assert apneas(night) == list(APNEAS_S)


def test_a_split_night_goes_on_with_the_blowers_flow(tmp_path):
    night = stored(tmp_path, {"Thermistor": "early", "CPAP Flow": "late"})
    assert used(night) == {"flow": "CPAP Flow"}
    assert apneas(night)[-2:] == list(APNEAS_S[-2:])


def test_a_users_choice_is_kept_though_idle(tmp_path):
    assert used(stored(tmp_path, {"AIRFLOW": "flat", "NEW AIR": "flow"}, "flow=AIRFLOW")) == {
        "flow": "AIRFLOW"
    }


def test_a_noisy_mastoid_is_not_subtracted(tmp_path):
    assert used(stored(tmp_path, {"C4": "eeg", "M1": "eeg"})) == {"eeg": "C4 minus M1"}
    assert used(stored(tmp_path, {"C4": "eeg", "M1": "noise"})) == {"eeg": "C4"}


UNNAMED = {"X1": "noise", "AUX 2": "ecg", "In 3": "flow", "Ch4": "eeg"}


@pytest.mark.parametrize("read", [stored, lambda _, kinds: live(kinds)], ids=["stored", "live"])
def test_unlabelled_channels_are_guessed_by_their_signals(tmp_path, read):
    night = read(tmp_path, UNNAMED)
    assert used(night) == {"flow": "In 3", "ecg": "AUX 2", "eeg": "Ch4"}
    assert apneas(night) == list(APNEAS_S)
    assert "'In 3' is taken as flow, which is a guess from its signal" in said(night)


def test_no_channel_is_guessed_for_a_role_that_the_user_left_empty(tmp_path):
    assert "flow" not in used(stored(tmp_path, UNNAMED, "flow=none"))


def test_what_is_found_live_does_not_depend_on_chunks():
    kinds = {"C4-M1": "eeg", "X1": "noise", "X2": "flow"}
    tick_by_tick = live(kinds)
    for chunk_s in (7.31, 500):
        assert_same_nights(live(kinds, chunk_s), tick_by_tick)


def test_real_signals_are_found_without_their_labels(tmp_path, shared):
    wanted = {"EMG RAT": None, "Resp chest": None, "ECG": "ecg", "Resp nasal": "flow", "EEG C4-Cz": "eeg"}
    psg = edfio.read_edf(shared / "recordings/psg-obstructive.edf")
    signals = [
        edfio.EdfSignal(each.data, each.sampling_frequency, label=f"X{at}")
        for at, each in enumerate(map(psg.get_signal, wanted))
    ]
    edfio.Edf(signals).write(tmp_path / "night.edf")
    night = read_night(Job.of(tmp_path / "night.edf"))
    assert used(night) == {role: f"X{at}" for at, role in enumerate(wanted.values()) if role}


@pytest.mark.filterwarnings("ignore")
def test_a_night_saved_again_by_mne_gives_the_same_index(tmp_path, shared):
    path = shared / "recordings/psg-obstructive.edf"
    mne.io.read_raw_edf(path, preload=True, verbose="error").export(tmp_path / "again.edf", verbose="error")
    before, after = (read_night(Job.of(each)) for each in (path, tmp_path / "again.edf"))
    assert used(after) == used(before)
    assert Role.NASAL_PRESSURE in used(after)
    assert summarise(after)["rei"] == pytest.approx(summarise(before)["rei"], rel=0.02)


@pytest.mark.parametrize("cut", range(1, 6))
def test_spo2_may_be_a_fraction_but_a_code_of_one_is_none(cut):
    def read(values):
        saturation = Saturation(2.0)
        parts = saturation.update(values[:cut]), saturation.update(values[cut:], final=True)
        return np.concatenate([part.values for part in parts])

    np.testing.assert_allclose(read([0.97, 0.98, 0.99, 1.0, 0.99, 0]), [97, 98, 99, 100, 99, np.nan])
    np.testing.assert_allclose(read([1, 1, 97, 97, 1, 0.9]), [np.nan, np.nan, 97, 97, np.nan, np.nan])


def test_analyze_says_what_is_lacking_and_what_was_guessed(tmp_path):
    stored(tmp_path, {"X1": "noise", "X2": "flow"})
    done = run("analyze", tmp_path / "night.edf", "--out", tmp_path / "out", "--no-report")
    assert "No EEG channel was found among #0 'X1', #1 'X2'" in done.stdout
    assert "--channel eeg=LABEL" in done.stdout
    assert "'X2' is taken as flow, which is a guess" in done.stdout
