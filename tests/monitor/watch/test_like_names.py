"""Beds whose names make the same file name."""

import json
import os
import shutil

import pytest

from breathwatch.files.xdf import writer
from breathwatch.files.xdf.file import XdfFile
from breathwatch.stored.results_folder import namesakes
from support.stored import crashed, raw_entry, reopened

NAMES = ["Room 1", "Room-1", "room.1", "Room <1>", "Room 1 journal", "Room 1_2026-a", "कि", "की", "#", "?"]


def setup_of(bed):
    return raw_entry("setup", json.dumps({"bed": bed, "choices": []}))


def test_each_resumes_its_own_night_and_has_its_own_results(tmp_path):
    paths = [crashed(tmp_path, bed, setup_of(bed), age_s=60 + at) for at, bed in enumerate(NAMES)]
    assert [reopened(tmp_path, bed).path for bed in NAMES] == paths
    assert not namesakes(paths)


def test_the_finished_or_empty_file_of_another_bed_hides_no_night(tmp_path):
    path = crashed(tmp_path, "Room 1", setup_of("Room 1"), age_s=60)
    crashed(tmp_path, "Room-1", setup_of("Room-1") + writer.Encoder(1).closing())
    assert reopened(tmp_path, "Room.1").earlier is None
    assert reopened(tmp_path, "Room 1").path == path


def test_a_beds_own_later_night_ends_the_one_before(tmp_path):
    crashed(tmp_path, "Room 1", setup_of("Room 1"), age_s=60)
    crashed(tmp_path, "Room 1", setup_of("Room 1") + writer.Encoder(1).closing())
    assert reopened(tmp_path, "Room 1").earlier is None


@pytest.mark.parametrize("ending", ["", "_2"])
def test_a_night_of_the_first_release_goes_on_beside_a_namesake(tmp_path, shared, ending):
    stored = XdfFile(shared / "releases" / "d0eeb7a" / "unfinished.xdf")
    bed = stored.facts("setup", "bed")[0]
    path = tmp_path / f"{bed.replace(' ', '-')}_2026-01-01_22-00-00{ending}.xdf"
    shutil.copyfile(stored.path, path)
    os.utime(path, (path.stat().st_mtime - 60,) * 2)
    crashed(tmp_path, f"{bed}!", setup_of(f"{bed}!"))
    assert reopened(tmp_path, bed).path == path and not stored.journal_repairs
