import csv
import json
import os
import shutil
from dataclasses import replace

import pytest

from breathwatch.batch import capacity
from breathwatch.batch.finished import _program, _source_files, fingerprint, finished, mark_finished
from breathwatch.batch.workers import Died, in_workers
from breathwatch.report.agreement import Comparison, agreement_of
from breathwatch.report.headline import ahi_text
from breathwatch.stored.reading import Job
from support.commands import one_line_error, run
from support.tasks import threads_or_death


def rows(path):
    return {row["file"]: row for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines())}


def test_a_folder_is_paired_analysed_compared_and_resumed(shared, tmp_path):
    nights = tmp_path / "nights"
    nights.mkdir()
    for name in ("a #1", "a #10"):
        shutil.copyfile(shared / "recordings" / "psg-obstructive.edf", nights / f"{name}.edf")
    shutil.copyfile(shared / "recordings" / "psg-obstructive.scoring.edf", nights / "a #1.scoring.edf")
    (nights / "a #10.events.csv").write_text("onset_s,duration_s,kind\n")
    (nights / "<b>.edf").write_text("?")
    (nights / "stray.xml").touch()
    first = run("analyze", nights, "--out", out := tmp_path / "out")
    assert "<b>.edf is not an EDF" in one_line_error(first)
    for words in ("a #1.edf: a #1.scoring.edf", "stray.xml", "Results: AHI", "in 2 of 3 nights", "Bias"):
        assert words in first.stdout
    table = rows(out / "nights.csv")
    compared = rows(out / "agreement.csv")
    assert [bool(row["error"]) for row in table.values()] == [True, False, False]
    assert compared["a #1.edf"]["our_index"] == table["a #1.edf"]["ahi"]
    assert compared["a #10.edf"]["our_index"] == table["a #10.edf"]["rei"]
    assert float(compared["a #10.edf"]["scorer_index"]) == 0 < float(compared["a #1.edf"]["scorer_index"])
    page = (out / "cohort.html").read_text(encoding="utf-8")
    figures = (out / "agreement.json").read_text()
    assert 'href="./a%20%231/report.html"' in page and "<b>" not in page
    assert list(json.loads(figures)["not_compared"]) == ["<b>.edf"]

    (out / "a #10" / "events.csv").unlink()
    again = run("analyze", nights, "--out", out, "--resume", "--jobs", 1).stdout
    assert [line.split(":")[0] for line in again.splitlines() if "already" in line] == ["a #1.edf"]
    assert (out / "agreement.json").read_text() == figures


def test_a_change_of_any_input_undoes_the_mark(tmp_path):
    files = [tmp_path / name for name in ("a.edf", "a.xml", "a.review.json", "bed.toml")]
    for path in files:
        path.write_text("1" * 300)
    job = Job.of(files[0], scoring=files[1:2])
    (tmp_path / "summary.json").write_text("{}")
    mark_finished(tmp_path, fingerprint(job, None, files[3:]), {})
    assert finished(tmp_path, fingerprint(job, None, files[3:])) == {"summary": {}}
    for changed in (replace(job, bmi=30), replace(job, stage=True), Job.of(files[0])):
        assert not finished(tmp_path, fingerprint(changed, None, files[3:]))
    assert not finished(tmp_path, fingerprint(job, 60, files[3:]))
    for path in files:
        before = fingerprint(job, None, files[3:])
        path.write_text("2" * 300)
        assert fingerprint(job, None, files[3:]) != before


def test_a_task_that_kills_its_worker_costs_no_other():
    before = dict(os.environ)
    shares = []
    results = dict(in_workers(threads_or_death, ["a", "die", "b", "c"], 2, shares.append))
    assert results == {"a": "1", "die": Died(3), "b": "1", "c": "1"}
    assert shares == sorted(shares) and shares[-1] == 1 and os.environ == before


@pytest.mark.parametrize(("free_bytes", "workers"), [(1e12, 8), (2e9, 3), (1e6, 1)])
def test_workers_fit_in_cores_and_memory(monkeypatch, tmp_path, free_bytes, workers):
    monkeypatch.setattr(capacity, "cores", lambda: 8)
    monkeypatch.setattr(capacity, "free_bytes", lambda: free_bytes)
    assert capacity.workers_for([Job.of(tmp_path / "a.edf")]) == workers


def test_bias_and_limits_are_bland_and_altmans():
    same = {"scored": 10, "found": 6, "matched": 4, "f1": 0.5, "index": "REI", "compared_s": 1, "remarks": []}
    pairs = (11, 10), (23, 20), (35, 30), (None, None)
    nights = [Comparison(**same, our_index=ours, scorer_index=theirs) for ours, theirs in pairs]
    whole = agreement_of(nights)
    assert (whole.f1, whole.bias, whole.lower_limit, whole.upper_limit) == pytest.approx(
        (0.5, 3, -0.92, 6.92)
    )
    assert agreement_of(nights[1:]).lower_limit is None


def test_an_ahi_from_automatic_stages_says_so():
    assert ahi_text({"ahi": 5.0, "stage_source": "automatic"}) == "5.0 /h (automatic stages)"
    assert ahi_text({"ahi": 5.0}) == "5.0 /h"


def test_a_change_of_the_program_undoes_the_mark(tmp_path, monkeypatch):
    assert {"summary.py", "drops.py", "reading.py", "night_files.py", "report.html"} <= {
        p.name for p in _source_files()
    }
    job = Job.of(tmp_path / "a.edf")
    source = tmp_path / "source.py"
    made_from = set()
    job.path.write_text("1" * 300)
    monkeypatch.setattr("breathwatch.batch.finished._source_files", lambda: [source])
    monkeypatch.setattr("breathwatch.batch.finished._program", _program.__wrapped__)
    for text in ("LEAST = 3", "LEAST = 4", "LEAST = 3"):
        source.write_text(text)
        made_from.add(fingerprint(job, None, []))
    assert len(made_from) == 2
