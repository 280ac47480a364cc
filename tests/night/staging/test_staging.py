import csv
import json
import pickle
import subprocess
import sys
from dataclasses import replace

import edfio
import numpy as np
import pytest
from scipy.signal import resample_poly
from sklearn.metrics import cohen_kappa_score

from breathwatch.files.scoring.terms import STAGES
from breathwatch.night.analysis.analyser import Analyser
from breathwatch.night.night import Night
from breathwatch.night.stage_rows import StageSource
from breathwatch.night.staging import inputs as stage_inputs
from breathwatch.night.staging.automatic import CannotStage, stage, stage_night
from breathwatch.night.summary.summary import summarise
from breathwatch.pipeline.kinds.sleep import stage_depth
from breathwatch.runtime.errors import InputError
from breathwatch.stored.reading import Job, read_night
from breathwatch.stored.writing import write_results
from breathwatch.stream.channels import Channel, Chunk
from breathwatch.stream.role import Role
from breathwatch.stream.roles.assignment import Choice, staging_sensors
from support.commands import run

EEG = Channel(label="C4-M1", rate_hz=100.0, unit="uV")


@pytest.fixture(scope="module")
def eeg(shared):
    return edfio.read_edf(shared / "recordings/sleep-eeg.edf").signals[0].data


def fed(signals, *choices, staged=True, step_s=1200):
    analyser = Analyser(Night("night", waveforms=False), [*map(Choice.parse, choices)], stage=staged)
    analyser.attach(list(signals))
    for at in range(0, max(round(len(x) / channel.rate_hz) for channel, x in signals.items()), step_s):
        analyser.feed(
            [
                Chunk(index, at, x[round(at * c.rate_hz) : round((at + step_s) * c.rate_hz)])
                for index, (c, x) in enumerate(signals.items())
                if index in analyser.wanted
            ]
        )
    analyser.finish()
    return analyser


def snapshot_of(signals, *choices, **options):
    analyser = fed(signals, *choices, **options)
    return analyser.stage_inputs.snapshot(analyser.night)


def share_alike(rows, others):
    stages = {row.onset_s: row.stage for row in others}
    return np.mean([stages[row.onset_s] == row.stage for row in rows])


def test_real_sleep_is_staged_as_its_scorer_did_and_called_automatic(shared, eeg, tmp_path):
    edfio.Edf([edfio.EdfSignal(eeg, 100, label="EEG", physical_dimension="uV")]).write(tmp_path / "n.edf")
    write_results(read_night(Job.of(tmp_path / "n.edf", stage=True)), tmp_path, report=True)
    rows = list(csv.DictReader((tmp_path / "stages.csv").read_text().splitlines()))
    path = shared / "recordings/sleep-eeg.edf"
    scored = read_night(Job.of(path, scoring=[path.with_suffix(".stages.csv")], stage=True))
    assert scored.stage_source is StageSource.SCORING
    middles_s = np.array([float(row["onset_s"]) + 15 for row in rows])
    theirs = stage_depth(scored.scoring.stages, middles_s)
    ours = np.array([STAGES.index(row["stage"]) for row in rows])
    epochs = len(eeg) // 3000
    kappa = cohen_kappa_score(ours, theirs)
    print(f"{(ours == theirs).sum()} of {epochs} epochs agree, kappa {kappa:.2f}")
    assert (ours == theirs).sum() / epochs >= 0.84
    assert {row["source"] for row in rows} == {"automatic"}
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["sleep_time_s"] == 30 * np.count_nonzero(ours)
    assert summary["stage_confidence"] == pytest.approx(np.mean([float(r["confidence"]) for r in rows]), 1e-3)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Sleep stages are automatic" in report
    assert "Automatic stages" in report


def test_bad_eeg_is_unscored_and_spoils_no_other_epoch(eeg):
    broken = eeg.copy()
    broken[150_000:180_000] = 0.0
    broken[300_000:306_000] = np.nan
    snapshot = pickle.loads(pickle.dumps(snapshot_of({EEG: broken})))
    rows = stage(snapshot)
    bad = {*range(50, 60), 100, 101}
    assert bad <= set(snapshot.bad_epochs) <= bad | {49, 60, 99, 102}
    assert not {row.onset_s // 30 for row in rows} & bad
    assert share_alike(rows, stage(snapshot_of({EEG: eeg}))) > 0.93


@pytest.mark.parametrize(("unit", "gain", "guessed"), [("mV", 1e-3, 0), ("", 1e-6, 1), ("uV", 1e-6, 1)])
def test_the_model_gets_microvolts_at_100_hz_of_a_derivation(eeg, unit, gain, guessed):
    fast = resample_poly(eeg[:12_000], 64, 25)
    common = np.random.default_rng(0).normal(0, 3, len(fast))
    channels = (Channel(label=label, rate_hz=256.0, unit=unit) for label in ("C4", "M1"))
    snapshot = snapshot_of(dict(zip(channels, (gain * (fast + common + 5000), gain * common), strict=True)))
    assert np.std(snapshot.pieces[Role.EEG][1].microvolts() - eeg[3000:6000]) < 0.05 * np.std(eeg[3000:6000])
    assert len(snapshot.remarks) == guessed


def test_a_spare_is_followed_however_the_chunks_are_cut(eeg):
    first = eeg[:36_000].copy()
    first[12_000:] = 0.0
    signals = {EEG: first, replace(EEG, label="F4-M1"): eeg[36_000:72_000]}
    whole, cut = (snapshot_of(signals, step_s=step_s).pieces[Role.EEG] for step_s in (1200, 7))
    assert (whole[2].label, whole[10].label) == ("C4-M1", "F4-M1")
    assert whole.keys() == cut.keys()
    for number, piece in whole.items():
        np.testing.assert_array_equal(piece.microvolts(), cut[number].microvolts())


def test_eog_and_emg_reach_the_model_and_nothing_else(eeg):
    eog = eeg[60_000:120_000].copy()
    emg = np.random.default_rng(0).normal(0, 5, 60_000)
    eog[45_000:] = 0.0
    signals = {EEG: eeg[:60_000], replace(EEG, label="E1-M2"): eog, replace(EEG, label="Chin"): emg}
    plain = fed(signals, staged=False)
    staged = fed(signals)
    assert (plain.wanted, staged.wanted) == ([0], [0, 1, 2])
    assert summarise(plain.night) == summarise(staged.night)
    snapshot = staged.stage_inputs.snapshot(staged.night)
    assert [len(snapshot.pieces[role]) for role in (Role.EEG, Role.EOG, Role.EMG)] == [20, 15, 20]
    rows = stage(snapshot)
    alone = stage(snapshot_of(signals, "eog=none", "emg=none"))
    assert all(row.confidence != other.confidence for row, other in zip(rows, alone, strict=True))


def test_an_unplugged_eog_is_left_out(eeg):
    noise = np.random.default_rng(0).normal(0, 0.3, 6000)
    snapshot = snapshot_of({EEG: eeg[:6000], replace(EEG, label="EOG"): noise})
    assert not snapshot.pieces[Role.EOG]
    assert "left out of staging" in snapshot.remarks[0]


def test_eog_and_emg_alone_are_no_usable_channel(eeg):
    assert "no channel looks like" in fed({replace(EEG, label="EOG"): eeg[:3000]}, "eog=EOG").problem.cause


@pytest.mark.parametrize(
    ("labels", "role"),
    [
        (("EOG(L)", "LOC", "E2-M1", "LEOG", "EOG horizontal"), Role.EOG),
        (("EMG", "Chin1-Chin2", "EMG submental", "Kinn"), Role.EMG),
        (("Leg EMG", "EMG2", "EMG tibialis", "EOG-L_Off", "ECG", "C3"), None),
    ],
)
def test_staging_roles_are_guessed_by_label(labels, role):
    expected = [role] if role else []
    for label in labels:
        assert [s.role for s in staging_sensors([replace(EEG, label=label)])] == expected, label


@pytest.mark.parametrize(
    ("channel", "reason"),
    [
        (EEG, "only 120 s of good EEG, and 300 s are needed"),
        (replace(EEG, rate_hz=64.0), "needs over 80 Hz"),
        (replace(EEG, label="Flow"), "there is no EEG"),
    ],
)
def test_a_night_that_cannot_be_staged_says_why(eeg, channel, reason):
    analyser = fed({channel: eeg[:12_000]})
    with pytest.raises(CannotStage, match=reason):
        stage(analyser.stage_inputs.snapshot(analyser.night))
    stage_night(analyser.night, analyser.stage_inputs)
    assert analyser.night.stage_source is None
    assert any(reason in notice.text for notice in analyser.night.history.notices())


def test_only_the_latest_epochs_are_kept(eeg, monkeypatch):
    monkeypatch.setattr(stage_inputs, "_MOST_EPOCHS", 3)
    snapshot = snapshot_of({EEG: eeg[:18_000]})
    assert sorted(snapshot.pieces[Role.EEG]) == [3, 4, 5]
    assert "Only the last" in snapshot.remarks[0]


def test_without_the_extra_a_job_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "yasa", None)
    with pytest.raises(InputError, match=r"install .*\[staging\]"):
        Job.of(tmp_path / "night.edf", stage=True).analyser()


def test_asking_for_yasa_does_not_load_it():
    code = "import sys, breathwatch.stored.reading as a; a.require_staging(); sys.exit('yasa' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_command_stages_in_place_of_a_recordings_own_stages_and_says_so(shared, tmp_path):
    done = run("analyze", shared / "recordings/sleep-eeg.edf", "--stage", "--no-report", "--out", tmp_path)
    assert "in place of the recording's own stages" in done.stdout and "min (automatic stages)" in done.stdout
    rows = (tmp_path / "sleep-eeg/stages.csv").read_text().splitlines()[1:]
    assert len(rows) == 167 and all(row.endswith(",automatic") for row in rows)
