import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from breathwatch import InputError
from breathwatch.estimators.events import EventKind
from breathwatch.files.edits import EDITABLE_KINDS, Edit, EditFile
from support.waiting import wait_until

SPAN = {"action": "exclude", "onset_s": 60, "duration_s": 100}
WRITER = """
import pathlib, sys
from breathwatch.files.edits import Edit, EditFile
for number in range(200):
    EditFile(pathlib.Path(sys.argv[1])).append([Edit("add", number, 1, "apnea")])
"""


@pytest.fixture
def file(tmp_path):
    return EditFile(tmp_path / "night.edf")


def test_every_kind_of_event_can_be_edited():
    assert set(EDITABLE_KINDS) == set(EventKind)


def test_gestures_are_undone_whole_and_unknown_keys_stay(file):
    document = {"format_version": 1, "by": "AB", "edits": [SPAN | {"why": "cough"}]}
    file.path.write_text(json.dumps(document))
    retyped = file.append([Edit("remove", 5, 10, "apnea"), Edit("add", 5, 10, "hypopnea")])
    assert retyped[1].group == retyped[2].group != file.append([Edit("exclude", 1, 2)])[-1].group
    assert [edit.onset_s for edit in file.undo(retyped[1].group)] == [60, 1]
    with pytest.raises(InputError, match="undone already"):
        file.undo(retyped[1].group)
    assert file.undo() == file.read() == [Edit("exclude", 60, 100)]
    assert json.loads(file.path.with_name("night.review.json").read_text()) == document
    assert file.undo() == file.undo() == []


@pytest.mark.parametrize(
    "change",
    [
        {"action": "move"},
        {"action": "add"},
        {"action": "add", "kind": ["apnea"]},
        {"kind": "apnea"},
        {"onset_s": -1},
        {"onset_s": "60"},
        {"onset_s": True},
        {"duration_s": 0},
        {"duration_s": float("nan")},
        {"group": 3},
    ],
)
def test_a_senseless_edit_is_refused(change):
    with pytest.raises(InputError):
        Edit.of(SPAN | change)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "it is empty"),
        ('{"format_version": 1, "edits": [', "damaged"),
        ("[]", "damaged"),
        ('{"format_version": 1, "edits": [7]}', "edit 1"),
        ('{"format_version": 2, "edits": []}', "upgrade"),
    ],
)
def test_a_file_that_cannot_be_read_is_never_written_over(file, text, said):
    file.path.write_text(text)
    for use in (file.read, file.undo, lambda: file.append([Edit.of(SPAN)])):
        with pytest.raises(InputError, match=said):
            use()
    assert said in file.refusal()
    assert file.path.read_text() == text


def test_a_disk_that_takes_nothing_is_found_out_and_costs_no_earlier_edit(file, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    assert file.refusal() is None
    assert not file.path.exists()
    saved = file.append([Edit.of(SPAN)])
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in file.refusal()
    with pytest.raises(InputError, match="No space left"):
        file.append([Edit.of(SPAN)])
    assert file.read() == saved
    assert "cannot be written to" in EditFile(file.path / "no folder" / "night.edf").refusal()


def test_threads_and_a_process_that_is_killed_lose_no_edit(file, tmp_path):
    with subprocess.Popen([sys.executable, "-c", WRITER, tmp_path / "night.edf"]) as writer:
        try:
            wait_until(file.read)
            with ThreadPoolExecutor(4) as pool:
                list(pool.map(lambda at: file.append([Edit("exclude", at, 1)]), range(20)))
        finally:
            writer.kill()
    assert file.refusal() is None
    edits = file.read()
    assert sorted(edit.onset_s for edit in edits if edit.action == "exclude") == list(range(20))
    theirs = [edit.onset_s for edit in edits if edit.action == "add"]
    assert theirs == list(range(len(theirs)))
