from pathlib import Path

import edfio
import pytest

from breathwatch.files.folder import files_of, is_night, pair
from breathwatch.files.scoring.empty_list import is_empty_list


@pytest.mark.parametrize(
    ("night", "taken", "left"),
    [
        ("night1.edf", [], ["night10.xml", "night10-nsrr.xml", "night1.2.events.csv", "my-night1.csv"]),
        ("night1.edf", ["night1-nsrr.xml"], ["night1-profusion.xml", "night1.events.csv"]),
        ("night1.EDF", ["night1.stages.csv", "night1.EVENTS.csv"], ["night1.csv", "night1.txt"]),
        ("a_BRP.edf", [], ["a.xml"]),
        ("20240101_223004_BRP.edf", ["20240101_222958_EVE.edf"], ["20240102_010000_EVE.edf"]),
        ("20240101_223004_BRP.edf", [], ["20240101_222958_EVE.edf", "20240101_223010_EVE.edf"]),
    ],
)
def test_a_night_takes_only_its_own_scoring(night, taken, left):
    found = pair([Path(night)], map(Path, [*left, *taken]))
    assert [path.name for path in found.scorings[Path(night)]] == taken
    assert [path.name for path in found.left_over] == left


def test_annotations_alone_are_no_night_but_a_broken_file_is(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "Sleep stage W")]).write(tmp_path / "notes.edf")
    for name in ("broken.edf", ".hidden.edf", "20240101_223004_PLD.edf"):
        (tmp_path / name).write_text("?")
    assert [path.name for path in filter(is_night, files_of(tmp_path))] == ["broken.edf"]
    assert pair([night := Path("notes.bdf")], files_of(tmp_path)).scorings[night] == (tmp_path / "notes.edf",)


EVE = (("0".ljust(176) + "23.59.10").ljust(256) + "EDF Annotations Crc16").ljust(768)


@pytest.mark.parametrize(
    ("name", "text", "empty"),
    [
        ("a.events.csv", "onset_s,duration_s,kind\n", True),
        ("a.events.csv", "onset_s,duration_s,kind\n1,10,blip\n", False),
        ("a.events.csv", "", False),
        ("a.events.csv", "1,10,apnea\n", False),
        ("a_EVE.edf", EVE + "+0\x150\x14Recording starts\x14\0", True),
        ("a_EVE.edf", EVE + "+0\x150\x14Recording starts\x14\0+43\x1512\x14Apnea\x14\0", False),
    ],
)
def test_only_a_sound_list_with_no_rows_says_that_there_were_no_events(tmp_path, name, text, empty):
    (tmp_path / name).write_text(text)
    assert is_empty_list(tmp_path / name) is empty
