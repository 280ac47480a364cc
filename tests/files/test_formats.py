"""Public test files of other projects, and files whose headers lie."""

import re
import subprocess
import sys
import tracemalloc
import warnings

import edfio
import numpy as np
import pyedflib
import pytest
import pyxdf

from breathwatch import InputError, open_recording
from breathwatch.files.xdf.batches import batches
from breathwatch.files.xdf.file import XdfFile
from breathwatch.stored.reading import Job, read_night
from breathwatch.stream.packets import Samples
from support.commands import COMMAND


def test_every_vendor_style_reads_as_the_clean_file(shared):
    script = [sys.executable, shared / "edf_variants.py", "--command", " ".join(COMMAND)]
    output = subprocess.run(script, capture_output=True, text=True).stdout
    assert "17 of 17" in output, output


def test_edf_and_bdf_samples_equal_edfios(shared):
    compared = 0
    for path in sorted((shared / "formats").glob("*.[eEb][dD][fF]")):
        with warnings.catch_warnings(action="ignore"):
            if path.suffix == ".bdf":
                theirs = edfio.read_bdf(path)
            else:
                theirs = edfio.read_edf(path, lazy_load_data=False)
            signals = [signal.data for signal in theirs.signals]
        if not signals:
            with pytest.raises(InputError, match="no signals, at most annotations"):
                open_recording(path)
            continue
        chunks = [chunk for block in open_recording(path).blocks(range(len(signals))) for chunk in block]
        for index, expected in enumerate(signals):
            ours = np.concatenate([chunk.samples for chunk in chunks if chunk.channel == index])
            np.testing.assert_allclose(ours, expected, rtol=1e-9, atol=1e-9, err_msg=path.name)
        compared += 1
    assert compared >= 13


@pytest.mark.parametrize("name", ["clock_resets", "empty_streams", "minimal"])
def test_xdf_samples_and_times_equal_pyxdfs(shared, name):
    path = shared / "formats" / f"xdf--{name}.xdf"
    packets = [
        packet for batch, _ in batches(XdfFile(path)) for packet in batch if isinstance(packet, Samples)
    ]
    for stream in pyxdf.load_xdf(path, dejitter_timestamps=False)[0]:
        ours = [packet for packet in packets if packet.stream_id == stream["info"]["stream_id"]]
        rows = [row for packet in ours for row in packet.values.tolist()]
        assert rows == np.asarray(stream["time_series"]).tolist()
        np.testing.assert_allclose(
            np.concatenate([[], *(p.stamps for p in ours)]), stream["time_stamps"], atol=0.01
        )


def test_every_file_is_analysed_or_gets_its_reason(shared):
    reasons = "no signals|no channel looks like|no stream of regular samples"
    for path in sorted((shared / "formats").iterdir()):
        try:
            assert read_night(Job.of(path)).time_s > 0
        except InputError as error:
            assert re.search(reasons, str(error))


def test_a_clock_reset_is_one_gap_on_one_timeline(shared):
    path = shared / "formats" / "xdf--clock_resets.xdf"
    (stamps,) = (s["time_stamps"] for s in pyxdf.load_xdf(path)[0] if s["info"]["type"] == ["EEG"])
    assert open_recording(path).duration_s == pytest.approx(stamps[-1] - stamps[0], abs=0.5)


def test_the_records_of_edf_plus_d_keep_their_onsets(shared):
    path = shared / "formats" / "stagpoint--Discontinuous2.edf"
    assert open_recording(path).duration_s > 2748 * 4
    assert any(event.kind == "gap" for event in read_night(Job.of(path)).events())


@pytest.fixture
def edf_bytes():
    signal = edfio.EdfSignal(np.arange(100.0), 10, label="Flow")
    patient = edfio.Patient(name="Secret_Name")
    return bytearray(
        edfio.Edf([signal], patient=patient, annotations=[edfio.EdfAnnotation(1, 2, "caf?")]).to_bytes()
    )


@pytest.mark.parametrize(
    ("at", "claim", "message"),
    [
        (252, b"9999", "9999 signals, and the limit is 1 to 1024: export"),
        (244, b"1e-9    ", r"1e\+10 Hz, and the limit is 50000 Hz: export"),
        (244, b"9999999 ", r"99,999,990 s .* the limit is 1,209,600 s \(14 days\): export"),
        (688, b"99999999", r"200,000,\d+ bytes, and the limit is 1 to 67,108,864: export"),
    ],
)
def test_a_claim_past_the_limits_is_refused_without_a_large_allocation(
    tmp_path, edf_bytes, at, claim, message
):
    edf_bytes[at : at + len(claim)] = claim
    (tmp_path / "night.edf").write_bytes(edf_bytes)
    tracemalloc.start()
    with pytest.raises(InputError, match=message) as refusal:
        open_recording(tmp_path / "night.edf")
    assert tracemalloc.get_traced_memory()[1] < 5e6 and "Secret" not in str(refusal.value)
    tracemalloc.stop()


def test_a_record_count_beyond_the_file_is_repaired_and_latin_1_is_read(tmp_path, edf_bytes):
    edf_bytes[236:244] = b"99999999"
    (tmp_path / "night.edf").write_bytes(edf_bytes.replace(b"caf?", b"caf\xe9"))
    recording = open_recording(tmp_path / "night.edf")
    assert recording.duration_s == 10 and "the 10 that the file holds" in recording.repairs[0]
    assert [annotation.text for annotation in recording.annotations()] == ["café"]


def test_several_annotation_channels_are_all_read(tmp_path):
    with pyedflib.EdfWriter(str(tmp_path / "night.edf"), 1) as writer:
        writer.set_number_of_annotation_signals(3)
        writer.writeSamples([np.zeros(200)])
        for at in range(6):
            writer.writeAnnotation(at / 4, 0, f"mark {at}")
    assert [a.text for a in open_recording(tmp_path / "night.edf").annotations()] == [
        f"mark {at}" for at in range(6)
    ]
