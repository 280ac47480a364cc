import csv
import json
from datetime import time

import edfio
import numpy as np
import pytest
from typer import Exit

from breathwatch import InputError
from breathwatch.cli.analyze import analyze
from breathwatch.cli.export import export
from breathwatch.files.edits import Edit, EditFile
from breathwatch.files.scoring.rules import ScoringRules
from breathwatch.night.night import Night
from breathwatch.stored.reading import Job, read_night
from breathwatch.stored.span_times import span_in, span_time_of


def recording(folder, *marks):
    flow = edfio.EdfSignal(np.sin(2 * np.pi * np.arange(6000) / 40), 10, label="Flow")
    notes = [edfio.EdfAnnotation(at_s, None, text) for at_s, text in marks]
    edfio.Edf([flow], starttime=time(23, 55), annotations=notes).write(folder / "night.edf")
    return folder / "night.edf"


def run(path, out, **options):
    analyze([path], out, **options)
    return json.loads((out / "night" / "summary.json").read_text())


def rows(out, table):
    return list(csv.DictReader((out / "night" / f"{table}.csv").read_text().splitlines()))


def test_analyze_and_export_apply_the_edits_and_say_so(tmp_path, capsys):
    path = recording(tmp_path, (60, "Lights off"))
    edits = [Edit("exclude", 100, 50), Edit("add", 200, 15, "central_apnea"), Edit("remove", 300, 9, "apnea")]
    EditFile(path).append(edits)
    summary = run(path, tmp_path)
    said = " ".join(capsys.readouterr().out.split())
    for words in ("night.review.json", "matches no event", "(lights on): 0 to 60 s", "100 to 150 s"):
        assert words in said
    assert summary["rei"] == pytest.approx(3600 / 490, rel=0.03)
    assert summary["automatic"]["rei"] == 0
    assert [row["detail"] for row in rows(tmp_path, "events")] == ["added by a reviewer"]
    ventilation = {float(row["time_s"]): row["ventilation"] for row in rows(tmp_path, "series")}
    assert [bool(ventilation[at_s]) for at_s in (50, 99.5, 100, 149.5, 150)] == [
        True,
        True,
        False,
        False,
        True,
    ]
    assert run(path, tmp_path, no_edits=True, no_report=True)["edits"] == []
    export(path, tmp_path / "out.edf")
    assert "night.review.json" in capsys.readouterr().out
    written = {(note.onset, note.text) for note in edfio.read_edf(tmp_path / "out.edf").annotations}
    assert {(100, "breathwatch: excluded by a reviewer"), (200, "breathwatch: central_apnea")} <= written


def test_results_never_take_the_place_of_the_edits(tmp_path):
    path = recording(tmp_path)
    EditFile(path).append([Edit("exclude", 1, 2)])
    (tmp_path / "night").mkdir()
    (tmp_path / "night" / "span.json").hardlink_to(EditFile(path).path)
    with pytest.raises(InputError, match="is an input"):
        run(path, tmp_path)


@pytest.mark.parametrize(("row", "lit_until_s"), [("", 60), ("90,0,Lights Out\n", 90)])
def test_a_scoring_keeps_the_pauses_and_replaces_only_lights_that_it_marks(tmp_path, row, lit_until_s):
    path = recording(tmp_path, (60, "Lights off"), (500, "Recording paused"))
    scoring = tmp_path / "scoring.csv"
    scoring.write_text(f"onset_s,duration_s,kind\n{row}200,12,apnea\n")
    night = read_night(Job.of(path, scoring=[scoring]))
    assert night.uncounted() == [(0, lit_until_s, "lights on"), (500, 600, "paused")]


def test_a_mark_can_be_disregarded(tmp_path):
    path = recording(tmp_path, (0, "Lights on"))
    rules = ScoringRules(terms=(("lights on", "ignore"),))
    scoring = tmp_path / "scoring.csv"
    scoring.write_text("onset_s,duration_s,kind\n9,0,Lights on\n200,12,apnea\n")
    assert read_night(Job.of(path, scoring=[scoring], scoring_rules=rules)).uncounted() == []


def test_a_span_has_its_own_results_and_never_replaces_the_whole_nights(tmp_path, capsys):
    path = recording(tmp_path)
    summary = run(path, tmp_path, start="23:57", end="00:03")
    assert (summary["from_s"], summary["to_s"], summary["valid_breathing_s"]) == (120, 480, 360)
    assert all(120 <= float(row["onset_s"]) < 480 for row in rows(tmp_path, "breaths"))
    assert len(list((tmp_path / "night").glob("span.*"))) == 2
    whole = run(path, tmp_path, no_report=True)
    assert not [*(tmp_path / "night").glob("span.*"), *(tmp_path / "night").glob("report.*")]
    with pytest.raises(Exit):
        run(path, tmp_path, start="60")
    assert "whole night" in " ".join(capsys.readouterr().err.split())
    assert json.loads((tmp_path / "night" / "summary.json").read_text()) == whole


def span(start, end):
    night = Night("night")
    night.set_start_time(time(23))
    night.advance(8 * 3600.0)
    return span_in(night, span_time_of(start, "--from"), span_time_of(end, "--to"))


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("60", None, (60, 28_800)),
        (None, "1:00:30", (0, 7230)),
        ("23:30", "00:30", (1800, 5400)),
        ("22:00", "09:00", (0, 28_800)),
        ("0", "11:30 pm", (0, 1800)),
    ],
)
def test_times_are_seconds_or_of_the_day(start, end, expected):
    assert span(start, end) == expected


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("02:00", "01:00"),
        ("90", "60"),
        ("08:00", None),
        (None, "22:00"),
        ("-1", None),
        ("nan", None),
        ("25:00", None),
    ],
)
def test_a_span_with_nothing_in_it_is_refused(start, end):
    with pytest.raises(InputError, match="--from"):
        span(start, end)
