"""Every way in takes the same files for a night."""

import json

import edfio
import pytest

import breathwatch
from breathwatch.batch.finished import fingerprint
from breathwatch.cli.analyze import analyze
from breathwatch.cli.export import export
from breathwatch.cli.pairing import say_found
from breathwatch.files.edf.writer import write_edf
from breathwatch.files.edits import Edit, EditFile
from breathwatch.night.summary.summary import summarise
from breathwatch.runtime.errors import InputError
from breathwatch.simulators.patient import PatientSettings, SimulatedNight
from breathwatch.stored.jobs import job_maker
from breathwatch.stored.night_files import NoRecordingError, find_night, find_nights, unasked_scorings
from breathwatch.stored.review_nights import ReviewNights
from support.systems import posix_only


def touched(*paths):
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        path.touch()
    return paths


def scorings(*arguments):
    return {night.recording: night.scorings for night in find_nights(*arguments).nights}


def test_files_take_a_scoring_only_when_asked(tmp_path):
    apart = tmp_path / "apart"
    night, beside, other = touched(tmp_path / "a.edf", tmp_path / "a.xml", apart / "a-nsrr.xml")
    assert scorings([night]) == {night: ()}
    assert unasked_scorings(find_night(night)) == (beside,)
    assert scorings([night], [other]) == {night: (other,)}
    assert scorings([tmp_path]) == {night: (beside,)}
    assert scorings([tmp_path], [apart]) == scorings([night], [apart]) == {night: (other,)}
    assert find_nights([tmp_path], [apart]).left_over == [beside]
    with pytest.raises(InputError, match="belongs to one night"):
        find_nights([tmp_path], [beside])
    with pytest.raises(NoRecordingError):
        find_nights([apart])
    with pytest.raises(InputError, match="is a folder"):
        find_night(tmp_path)


def test_an_empty_list_says_that_there_were_no_events_only_if_it_was_paired(tmp_path):
    night, empty = touched(tmp_path / "a.edf", tmp_path / "a.events.csv")
    empty.write_text("onset_s,duration_s,kind\n")
    (paired,) = find_nights([tmp_path]).nights
    named = find_night(night, [empty])
    assert (paired.empty_lists(), paired.scorings_to_read()) == ([empty], ())
    assert (named.empty_lists(), named.scorings_to_read()) == ([], (empty,))


def test_a_night_is_finished_whether_it_is_named_or_found_in_its_folder(tmp_path):
    (path,) = touched(tmp_path / "a.edf")
    (found,) = find_nights([tmp_path]).nights
    made_from = {fingerprint(job_maker()(files), None, []) for files in (found, find_night(path))}
    assert len(made_from) == 1 and None not in made_from


@posix_only
def test_review_pairs_nothing_outside_its_folder(tmp_path):
    folder = tmp_path / "nights"
    _, stages, secret = touched(folder / "a.edf", folder / "a.stages.csv", tmp_path / "x.csv")
    (folder / "a.events.csv").symlink_to(secret)
    assert ReviewNights(folder, job_maker()).files()["a.edf"].scorings == (stages,)


def test_review_lists_a_folder_that_has_no_night_yet(tmp_path):
    assert ReviewNights(tmp_path, job_maker()).rows() == []


def test_only_subfolders_that_may_hold_nights_are_mentioned(tmp_path, capsys):
    for name in ("a.edf", "a/summary.json", "more/b.edf", "more/summary.json"):
        (path,) = touched(tmp_path / name)
        path.write_text("1" * 300)
    say_found([tmp_path], find_nights([tmp_path]))
    assert "are not searched: more\n" in capsys.readouterr().out


def test_analyze_review_export_and_the_python_call_take_the_same_scoring_and_edits(tmp_path, monkeypatch):
    monkeypatch.setattr("breathwatch.runtime.stopping.stop_like_ctrl_c", lambda: None)
    path = tmp_path / "a.edf"
    write_edf(
        SimulatedNight(PatientSettings.of("obstructive"), seed=1, duration_s=300),
        path,
        [],
        lambda share: None,
    )
    (scoring,) = touched(tmp_path / "scorings" / "a.stages.csv")
    scoring.write_text("onset_s,duration_s,stage\n0,300,N2\n")
    EditFile(path).append([Edit("exclude", 30, 60)])
    analyze([path], tmp_path / "out", scoring=[scoring.parent], no_report=True)
    written = json.loads((tmp_path / "out" / "a" / "summary.json").read_text())
    assert (written["stage_source"], written["counted_s"]) == ("scoring", 240)
    assert breathwatch.analyze(path, scoring=scoring.parent).summary == written
    reviewed = summarise(ReviewNights(tmp_path, job_maker(), [scoring.parent]).view("a.edf").night)
    assert reviewed | {"recording": written["recording"]} == written
    export(path, tmp_path / "out" / "exported.edf")
    exported = edfio.read_edf(tmp_path / "out" / "exported.edf").annotations
    assert [(each.onset, each.duration) for each in exported if "excluded" in each.text] == [(30, 60)]
