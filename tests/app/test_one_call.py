"""`breathwatch.analyze` gives the command's results from a path, a Raw and arrays."""

import json
import subprocess
import sys

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

import breathwatch
from support.commands import run

LABELS = {
    "eeg": "EEG C4-Cz",
    "nasal_pressure": "Resp nasal",
    "chest": "Resp chest",
    "abdomen": "Resp abdomen",
    "spo2": "SaO2",
    "ecg": "ECG",
}
FLOW = np.sin(np.arange(3000) * np.pi / 50)


@pytest.fixture(scope="module")
def psg(shared):
    return shared / "recordings/psg-obstructive.edf"


@pytest.fixture(scope="module")
def written(psg, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    assert run("analyze", psg, "--out", out, "--scoring", psg.with_suffix(".scoring.edf")).returncode == 0
    return out / psg.stem


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_path_gives_the_commands_summary_tables_and_folder(psg, written, tmp_path):
    night = breathwatch.analyze(str(psg), scoring=psg.with_suffix(".scoring.edf"))
    assert night.summary == summary_in(written)
    for path in written.glob("*.csv"):
        pd.testing.assert_frame_equal(getattr(night, path.stem), pd.read_csv(path))
    folder = night.write(tmp_path)
    assert {p.name: p.read_bytes() for p in folder.iterdir()} == {
        p.name: p.read_bytes() for p in written.iterdir()
    }
    assert "&lt;svg" in night._repr_html_() and f"REI {night.summary['rei']:.1f}" in repr(night)


def test_arrays_give_the_commands_tables(psg, written, tmp_path):
    file = edfio.read_edf(psg)
    signals = {role: file.get_signal(label) for role, label in LABELS.items()}
    night = breathwatch.analyze(
        {
            role: (each.data, each.sampling_frequency, each.physical_dimension)
            for role, each in signals.items()
        },
        scoring=[psg.with_suffix(".scoring.edf")],
    )
    for name in ("series", "breaths", "events"):
        ours = getattr(night, name)
        theirs = pd.read_csv(written / f"{name}.csv")
        named = [column for column in ("sensor", "detail") if column in ours]
        pd.testing.assert_frame_equal(
            ours.drop(columns=named), theirs.drop(columns=named), atol=1e-4, rtol=1e-4
        )
    night.write(tmp_path, report=False)
    with pytest.raises(breathwatch.InputError, match="overwrite=True"):
        night.write(tmp_path)


@pytest.mark.filterwarnings("ignore")
def test_a_raw_gives_the_commands_results_and_takes_the_events(psg, written):
    raw = mne.io.read_raw_edf(psg, verbose="error")
    theirs = summary_in(written)
    night = breathwatch.analyze(raw)
    assert {used["role"]: used["label"] for used in night.summary["channels"]}.items() >= LABELS.items()
    assert night.summary["event_counts"]["obstructive_apnea"] == 8
    for key in ("rei", "hfd", "msc_hfd", "pb_cycle_s", "odi3", "heart_rate"):
        assert night.summary[key] == pytest.approx(theirs[key], rel=0.02), key
    raw.set_annotations(night.annotations())
    apneas = raw.annotations.onset[raw.annotations.description == "obstructive_apnea"]
    assert apneas == pytest.approx(
        night.events.query("kind == 'obstructive_apnea'").onset_s.to_numpy(), abs=0.01
    )
    later = breathwatch.analyze(raw.crop(300), channels={"eeg": "none"}).summary
    assert later["start_time"] == "00:05:00" and later["hfd"] is None and later["agreement"]["f1"] > 0.9


def test_a_span_and_settings_are_the_commands(psg, tmp_path):
    assert (
        run("analyze", psg, "--out", tmp_path, "--no-report", "--from", 300, "--to", "00:15").returncode == 0
    )
    night = breathwatch.analyze(psg, start=300, end="00:15")
    assert night.summary == summary_in(tmp_path / psg.stem)
    assert night.spectra() == json.loads((tmp_path / psg.stem / "span.json").read_text())
    assert night.figure() == (tmp_path / psg.stem / "span.svg").read_text(encoding="utf-8").rstrip()
    longer = breathwatch.BreathingSettings(scoring=breathwatch.ScoringSettings(shortest_s=60))
    assert breathwatch.analyze(psg, settings=breathwatch.Settings(breathing=longer)).summary["rei"] == 0


def test_a_unit_calibrates_and_a_short_signal_is_said():
    night = breathwatch.analyze({"flow": (FLOW[None], 25, "L/s"), "spo2": ([97] * 60, 1)})
    assert night.series.ventilation.median() == pytest.approx(15 * 4 / np.pi, rel=0.02)
    assert "spo2 ends at 60 s" in night.summary["repairs"][0]
    assert night.series.spo2[130:].isna().all()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"flow": (np.zeros((2, 100)), 25)}, r"shape \(2, 100\)"),
        ({"flow": ([], 25)}, r"shape \(0,\)"),
        ({"flow": FLOW}, "then its rate"),
        ({"flow": (25, FLOW)}, "then its rate"),
        ({"flow": (FLOW, None)}, "positive number of Hz"),
        ({"flow": (FLOW, 0)}, "positive number of Hz"),
        ({"flow": (["a", "b"], 25)}, "real numbers"),
        ({"flow": (FLOW * 1j, 25)}, "real numbers"),
        ({"eeg": (FLOW, 25)}, "needs 50 Hz"),
        ({"lung": (FLOW, 25)}, "no role 'lung': use one of"),
        ({}, "no signal"),
        (FLOW, "ndarray cannot be analysed"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(source, message):
    with pytest.raises(breathwatch.InputError, match=message):
        breathwatch.analyze(source)


def test_pandas_and_mne_load_only_when_used():
    script = """import sys, numpy, breathwatch
night = breathwatch.analyze({"flow": (numpy.sin(numpy.arange(3000) / 16), 25)})
print(*sorted({"pandas", "mne", "yasa"} & set(sys.modules)), len(night.series))"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["240"]


def test_the_command_names_a_scoring_that_it_was_not_given(psg, tmp_path):
    said = run("analyze", psg, "--out", tmp_path, "--no-report").stdout
    assert f"is not used: add --scoring {psg.with_suffix('.scoring.edf')}" in said
