"""XDF as other programs write it: packed, with chunks of their own, a date, and long gaps."""

import gzip
import os
import struct
from datetime import date, time

import numpy as np
import pytest

from breathwatch import InputError, open_recording
from breathwatch.files.limits import MAX_RECORD_BYTES
from breathwatch.files.recordings import start_date
from breathwatch.files.xdf import content
from breathwatch.stored.reading import Job, read_night
from support import xdf

STAMPS = 1000 + np.arange(1200) / 10
BREATHS = np.sin(np.pi * STAMPS / 2)


def values_of(path):
    return np.concatenate([chunk.samples for block in open_recording(path).blocks([0]) for chunk in block])


@pytest.fixture
def plain(tmp_path):
    return xdf.write(tmp_path / "plain.xdf", 10, STAMPS, BREATHS, datetime="2025-01-31T23:21:17+0100")


@pytest.mark.parametrize("name", ["night.xdfz", "night.xdf.gz", "night.xdf"])
def test_gzip_is_known_by_its_content(plain, name):
    path = plain.with_name(name)
    path.write_bytes(gzip.compress(plain.read_bytes()))
    np.testing.assert_array_equal(values_of(path), values_of(plain))
    assert read_night(Job.of(path)).time_s == read_night(Job.of(plain)).time_s > 119


def test_a_packed_file_cut_short_gives_its_start_and_a_damaged_one_is_refused(plain):
    packed = gzip.compress(plain.read_bytes())
    path = plain.with_suffix(".xdfz")
    path.write_bytes(packed[: len(packed) // 2])
    assert "compressed file is cut short" in open_recording(path).repairs[0]
    values = values_of(path)
    assert 300 < len(values) < 1200
    np.testing.assert_array_equal(values, values_of(plain)[: len(values)])
    path.write_bytes(packed[:-8] + bytes(8))
    with pytest.raises(InputError, match="damaged"):
        open_recording(path)
    path.write_bytes(gzip.compress(b"0       "))
    with pytest.raises(InputError, match="gunzip"):
        open_recording(path)


def test_refusals_name_the_value_the_limit_and_the_remedy(plain, monkeypatch):
    path = plain.with_suffix(".xdfz")
    path.write_bytes(gzip.compress(plain.read_bytes()))
    monkeypatch.setattr(content, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match=r"[\d,]+ bytes or more, and the limit is 1,000: unpack"):
        open_recording(path)
    plain.write_bytes(plain.read_bytes() + struct.pack("<BIHI", 4, MAX_RECORD_BYTES + 7, 3, 1))
    os.truncate(plain, plain.stat().st_size + MAX_RECORD_BYTES + 1)
    with pytest.raises(InputError, match="67,108,865 bytes, and the limit is 67,108,864: save"):
        open_recording(plain)


def test_a_stream_with_too_long_a_description_is_skipped_with_its_size(plain):
    plain.write_bytes(plain.read_bytes() + xdf.header(2, 10, name="x" * 5_000_000))
    (repair,) = open_recording(plain).repairs
    assert "has 5,000," in repair and "the limit is 4,000,000: shorten" in repair


def test_unknown_chunks_are_skipped_and_named(tmp_path):
    chunks = xdf.body(1, STAMPS)
    own = xdf.chunk(77, b"vendor data")
    parts = [xdf.opening(), own, xdf.header(1, 10), *chunks[:9], own, own, *chunks[9:], xdf.footer(1), own]
    path = tmp_path / "night.xdf"
    path.write_bytes(b"".join(parts))
    assert len(values_of(path)) == 1200
    assert open_recording(path).repairs == ["Chunks with the unknown tag 77 are skipped."]


def test_the_start_is_labrecorders_local_time(plain):
    assert open_recording(plain).start_time == read_night(Job.of(plain)).start_time == time(23, 21, 17)
    assert start_date(plain) == date(2025, 1, 31)


def test_a_wait_for_the_first_sample_moves_the_start(tmp_path):
    parts = [xdf.opening("2025-01-31T23:59:00-0500"), xdf.header(1, 10), xdf.offset(1, 880)]
    path = tmp_path / "night.xdf"
    path.write_bytes(b"".join([*parts, *xdf.body(1, STAMPS)]))
    assert (start_date(path), open_recording(path).start_time) == (date(2025, 2, 1), time(0, 1))


def test_an_unreadable_start_is_said(tmp_path):
    recording = open_recording(xdf.write(tmp_path / "night.xdf", 10, STAMPS, datetime="Friday"))
    assert recording.start_time is None and "start time cannot be read" in recording.repairs[0]


@pytest.mark.parametrize("offsets", [True, False])
@pytest.mark.parametrize(("rate_hz", "size"), [(10, 25), (10, 7), (1, 1), (1, 7)])
def test_a_gap_of_over_half_an_hour_stays_a_gap(tmp_path, rate_hz, size, offsets):
    stamps = 1000 + np.arange(120 * rate_hz) / rate_hz
    stamps[60 * rate_hz :] += 2700
    stamps[63 * rate_hz :] += 30
    path = xdf.write(tmp_path / "night.xdf", rate_hz, stamps, size=size, clock=stamps if offsets else None)
    recording = open_recording(path)
    assert recording.duration_s == pytest.approx(2850) and not recording.repairs
    assert next(recording.blocks([0], start_s=1000))[0].start_s == pytest.approx(2760)


def test_analysis_keeps_the_gap_too(tmp_path):
    stamps = STAMPS + 2700 * (STAMPS >= 1060)
    night = read_night(Job.of(xdf.write(tmp_path / "night.xdf", 10, stamps, BREATHS, clock=stamps)))
    assert [e.duration_s for e in night.events() if e.kind == "gap"] == [pytest.approx(2700, abs=2)]


def test_a_sender_that_returns_after_an_hour_as_a_new_stream_keeps_its_time(tmp_path):
    parts = [xdf.opening(), xdf.header(1, 10, name="Amp"), *xdf.body(1, STAMPS, clock=STAMPS), xdf.footer(1)]
    parts += [xdf.header(2, 10, name="Amp"), *xdf.body(2, STAMPS + 3600, clock=STAMPS + 3600)]
    (tmp_path / "night.xdf").write_bytes(b"".join(parts))
    assert open_recording(tmp_path / "night.xdf").duration_s == pytest.approx(3720)


def test_stamps_that_leap_while_the_recorders_clock_runs_on_are_rebased(tmp_path):
    stamps = STAMPS + 3600 * (STAMPS >= 1060)
    recording = open_recording(xdf.write(tmp_path / "night.xdf", 10, stamps, clock=STAMPS))
    assert recording.duration_s == pytest.approx(120) and "jumped by +3600.0 s" in recording.repairs[0]
