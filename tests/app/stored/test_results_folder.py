import csv
import json
from datetime import time

import edfio
import numpy as np
import pytest

from breathwatch import InputError
from breathwatch.batch.nights_table import write_batch
from breathwatch.cli.analyze import analyze
from breathwatch.stored.reading import Job, read_night
from breathwatch.stored.writing import write_results


def night(path, *, period_s=4.0, start=time(23)):
    path.parent.mkdir(exist_ok=True)
    flow = np.sin(2 * np.pi * np.arange(1200) / 10 / period_s)
    edfio.Edf([edfio.EdfSignal(flow, 10, label="Flow")], starttime=start).write(path)
    return path


def run(path, out, **options):
    analyze([path], out, no_report=True, **options)
    return json.loads((out / path.stem / "summary.json").read_text())


def test_only_the_same_night_replaces_results_even_when_moved(tmp_path):
    first = run(night(tmp_path / "a" / "night.edf"), tmp_path / "out")
    moved = (tmp_path / "a").rename(tmp_path / "b") / "night.edf"
    assert run(moved, tmp_path / "out")["recording"] == first["recording"]
    other = night(tmp_path / "c" / "night.edf", period_s=5.0)
    with pytest.raises(InputError, match="another recording"):
        write_results(read_night(Job.of(other)), tmp_path / "out" / "night", report=False, recording=other)


def test_results_with_no_identity_are_told_apart_by_their_start(tmp_path):
    path = night(tmp_path / "a" / "night.edf")
    folder = tmp_path / "out" / "night"
    assert "recording" not in write_results(read_night(Job.of(path)), folder, report=False)
    other = night(tmp_path / "b" / "night.edf", start=time(22))
    with pytest.raises(InputError, match="another recording"):
        write_results(read_night(Job.of(other)), folder, report=False, recording=other)
    assert "recording" in run(path, tmp_path / "out")


def test_a_scoring_is_not_written_over(tmp_path):
    scoring = tmp_path / "night" / "events.csv"
    text = "onset_s,duration_s,kind\n10,12,apnea\n"
    scoring.parent.mkdir()
    scoring.write_text(text)
    with pytest.raises(InputError, match="is an input"):
        run(night(tmp_path / "night.edf"), tmp_path, scoring=[scoring])
    assert scoring.read_text() == text


def test_two_scorings_are_read_with_the_users_terms_and_accounted_for(tmp_path, capsys):
    files = {
        "stages.txt": "0\n2\n2\n4\n",
        "events.csv": "onset,duration,kind\n40,12,Resp 1\n52,3,Arousal\n70,1,Blip\n",
        "lab.toml": '[scoring.terms]\n4\xa0= "R"\n"Resp 1" = "central_apnea"\n# Café\n',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    *scoring, config = (tmp_path / name for name in files)
    stages, events = run(night(tmp_path / "n.edf"), tmp_path, scoring=scoring, config=config)["scoring"]
    assert stages["stages"] == {"W": 1, "N2": 2, "R": 1}
    assert (events["events"], events["not_understood"]) == ({"central_apnea": 1, "arousal": 1}, {"Blip": 1})
    assert "Not understood: 'Blip' (1)" in capsys.readouterr().out


def test_a_batch_keeps_the_rows_of_an_earlier_one(tmp_path):
    write_batch({tmp_path / "a.edf": {"lag_s": -1.5}, tmp_path / "b.edf": {"lag_s": 2}}, tmp_path)
    write_batch({tmp_path / "b.edf": {"lag_s": 3}, tmp_path / "c.edf": {"lag_s": 4}}, tmp_path)
    rows = csv.DictReader((tmp_path / "nights.csv").read_text().splitlines())
    assert [(row["file"], float(row["lag_s"])) for row in rows] == [
        ("a.edf", -1.5),
        ("b.edf", 3),
        ("c.edf", 4),
    ]
