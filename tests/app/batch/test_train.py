import csv
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from breathwatch import BispectrumSettings, Settings
from breathwatch.batch.training import examples_of, train
from breathwatch.cli.train import train as train_command
from breathwatch.files.scoring.scoring import Scoring, scoring_for
from breathwatch.runtime.errors import InputError
from breathwatch.stream.recording import Annotation
from support.commands import one_line_error, run
from support.nights import simulated


@cache
def nights():
    made = [simulated("obstructive", 3600, seed, phase_coupling=True) for seed in range(5)]
    return [examples_of(night, scoring_for(night, None), (), Settings()) for night in made]


def test_known_coupling_is_learnt_on_held_out_nights():
    _, figures = train(nights(), BispectrumSettings(), 0)
    assert figures["held_out_by_night"] and figures["balanced_accuracy"] >= 0.95


def test_shuffled_labels_give_chance():
    shuffled = [replace(night, apnea=np.random.default_rng(0).permutation(night.apnea)) for night in nights()]
    assert train(shuffled, BispectrumSettings(), 0)[1]["balanced_accuracy"] == pytest.approx(0.5, abs=0.06)


def test_weights_from_one_night_say_so_and_fit_only_their_own_rate(shared, tmp_path):
    night = shared / "recordings" / "psg-obstructive.edf"
    weights = tmp_path / "weights.json"
    assert "not held out by night" in run("train", night, "--out", weights).stdout
    assert run("analyze", night, "--out", tmp_path, "--model", weights).returncode == 0
    rows = list(csv.DictReader((tmp_path / night.stem / "series.csv").read_text().splitlines()))
    assert 0 <= float(rows[600]["apnea_probability"]) <= 1
    other = ("analyze", shared / "recordings" / "sleep-eeg.edf", "--out", tmp_path, "--model", weights)
    assert "fitted at 128 Hz and this EEG has 100 Hz" in one_line_error(run(*other))
    weights.write_text(weights.read_text().replace('"segment_s": 2.0', '"segment_s": 1.0'))
    assert "other bispectrum settings" in one_line_error(run("demo", night, "--model", weights))
    weights.write_text("{}")
    assert "does not hold a network" in one_line_error(run(*other))


def test_examples_lie_wholly_in_an_apnea_or_clear_of_every_event():
    night = simulated("obstructive", 120)
    hypopnea = Annotation(75.0, 10.0, "hypopnea")

    def labels(*events):
        return examples_of(night, Scoring(events=events), (), Settings()).apnea.tolist()

    assert labels(hypopnea) == [False] * 10
    assert labels(Annotation(20.0, 20.0, "central_apnea"), hypopnea) == [False] * 2 + [True] * 2 + [False] * 6


def test_missing_scikit_learn_is_named_before_any_night_is_read(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    with pytest.raises(InputError, match="needs scikit-learn"):
        train_command([tmp_path / "absent.edf"], tmp_path / "weights.json")


def test_existing_weights_are_kept(tmp_path):
    weights = tmp_path / "weights.json"
    weights.write_text("kept")
    with pytest.raises(InputError, match=r"weights\.json"):
        train_command([tmp_path / "absent.edf"], weights)
    assert weights.read_text() == "kept"
