"""What `export` writes, as MNE and pyedflib read it."""

import gzip
import tracemalloc
from datetime import date, datetime

import mne
import numpy as np
import pyedflib
import pytest

from breathwatch import open_recording
from breathwatch.files.edf.labels import edf_labels
from breathwatch.files.edf.units import edf_unit
from breathwatch.files.edf.writer import write_edf
from breathwatch.files.recordings import start_date
from breathwatch.stream.channels import Channel
from breathwatch.stream.recording import Annotation
from breathwatch.stream.roles.guessing import guess_role
from support import xdf
from support.commands import one_line_error, run
from support.systems import posix_only

STAMPS = 1000 + np.arange(2000) / 100
WAVE = np.sin(np.pi * STAMPS / 2)


def export(tmp_path, channels, values, annotations=(), stamps=STAMPS):
    recording = open_recording(xdf.write(tmp_path / "night.xdf", 100, stamps, values, channels=channels))
    return tmp_path / "out.edf", write_edf(recording, tmp_path / "out.edf", annotations, lambda share: None)


def read_raw(path):
    return mne.io.read_raw_edf(path, preload=True, verbose="error")


@pytest.mark.parametrize(
    ("unit", "size", "volts", "written"),
    [
        ("V", 2e-3, 2e-3, "uV"),
        ("volts", 5e-5, 5e-5, "uV"),
        ("Volt", 3, 3, "V"),
        ("millivolts", 1.5, 1.5e-3, "mV"),
        ("mV", 4e-3, 4e-6, "uV"),
        ("microvolts", 80, 8e-5, "uV"),
        ("µV", 3e8, 300, "uV"),
        ("мкВ", 80, 8e-5, "uV"),
        ("nanovolts", 5e4, 5e-5, "uV"),
    ],
)
def test_voltages_read_back_at_their_size(tmp_path, unit, size, volts, written):
    path, _ = export(tmp_path, [("C4", unit)], size * WAVE)
    np.testing.assert_allclose(read_raw(path).get_data()[0] / volts, WAVE, atol=1e-4)
    with pyedflib.EdfReader(str(path)) as reader:
        assert reader.getPhysicalDimension(0) == written
        scale = {"V": 1, "mV": 1e-3, "uV": 1e-6}[written]
        np.testing.assert_allclose(reader.readSignal(0) * scale / volts, WAVE, atol=1e-4)


@pytest.mark.parametrize("size", [1e-12, 3e-5, 0.004, 1, 9_999_999, 7e12])
def test_other_values_keep_their_unit_at_any_size(tmp_path, size):
    path, changes = export(tmp_path, [("Flow", "liters per second")], size * WAVE)
    np.testing.assert_allclose(read_raw(path).get_data()[0] / size, WAVE, atol=1e-4)
    with pyedflib.EdfReader(str(path)) as reader:
        assert reader.getPhysicalDimension(0) == "L/s" and not changes
        np.testing.assert_allclose(reader.readSignal(0) / size, WAVE, atol=1e-4)


@pytest.mark.parametrize(
    ("unit", "written"),
    [("percent", "%"), ("°C", "degC"), ("cm H₂O", "cmH2O"), ("litres/minute", "L/min"), ("a long unit", "")],
)
def test_units_are_shortened_and_never_cut(unit, written):
    assert edf_unit(unit, 1.0) == (written, 1.0)


def test_labels_stay_apart_and_their_originals_are_kept(tmp_path):
    labels = ["Поток", "Грудь", "胸部", "腹部", "ЭКГ", "Potok", "Respiration belt 1", "Respiration belt 2"]
    path, changes = export(tmp_path, [(label, "") for label in labels], np.outer(WAVE, np.arange(1, 9)))
    raw = read_raw(path)
    with pyedflib.EdfReader(str(path)) as reader:
        assert reader.getSignalLabels() == raw.ch_names and len(set(raw.ch_names)) == 8
    for part, name in zip(["Potok", "Grud", "Xiong", "Fu", "EKG", "Potok"], raw.ch_names, strict=False):
        assert part in name
    assert raw.ch_names[5] == "Potok" and len(changes) == 7
    assert any("胸部" in text and raw.ch_names[2] in text for text in raw.annotations.description)


@pytest.mark.parametrize(
    "label", ["Bedside amplifier 2 chest", "Left index finger SpO2", "Датчик 1 ворот ECG"]
)
def test_a_cut_label_keeps_its_role(label):
    channel = Channel(label=label, rate_hz=100)
    (written,) = edf_labels([channel])
    assert guess_role(channel) and guess_role(Channel(label=written, rate_hz=100)) is guess_role(channel)


def test_a_burst_of_annotations_comes_back_whole(tmp_path):
    marks = [Annotation(3 + at / 100, 1.5, f"märk {at}") for at in range(500)]
    path, _ = export(tmp_path, [("Flow", "")], WAVE, marks)
    assert list(read_raw(path).annotations.description) == [mark.text for mark in marks]
    with pyedflib.EdfReader(str(path)) as reader:
        np.testing.assert_allclose(reader.readAnnotations()[0], [mark.onset_s for mark in marks])


def test_gaps_and_coarse_steps_are_said(tmp_path):
    values = np.where(np.arange(2000) == 5, 1e6, WAVE)
    stamps = STAMPS + 1000 * (np.arange(2000) // 500)
    _, (gap, coarse) = export(tmp_path, [("Flow", "")], values, stamps=stamps)
    assert "3000 s, written as zeros" in gap and "coarse steps" in coarse


def test_memory_does_not_grow_with_the_night(tmp_path):
    peaks = []
    for minutes in (30, 120):
        stamps = np.arange(minutes * 30_000) / 500
        channels = [(f"E{at}", "uV") for at in range(8)]
        values = np.outer(np.sin(stamps), np.ones(8, np.float32))
        path = xdf.write(tmp_path / "night.xdf", 500, stamps, values, channels=channels, size=5000)
        tracemalloc.start()
        write_edf(open_recording(path), tmp_path / f"{minutes}.edf", [], lambda share: None)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_the_date_is_anonymous_unless_asked_for(tmp_path):
    plain = xdf.write(tmp_path / "night.xdf", 100, STAMPS, WAVE, datetime="2025-01-31T23:21:17+0100")
    night = tmp_path / "night.xdfz"
    night.write_bytes(gzip.compress(plain.read_bytes()))
    anonymous = tmp_path / "anonymous.edf"
    dated = tmp_path / "dated.edf"
    said = run("export", night, anonymous).stdout
    assert "1985" in said and "--true-date" in said and "2025" not in said
    assert "1985" not in run("export", night, dated, "--true-date").stdout
    for path, day in ((anonymous, (1985, 1, 1)), (dated, (2025, 1, 31))):
        with pyedflib.EdfReader(str(path)) as reader:
            assert reader.getStartdatetime() == datetime(*day, 23, 21, 17)
        assert read_raw(path).info["meas_date"].replace(tzinfo=None) == datetime(*day, 23, 21, 17)
    assert start_date(dated) == date(2025, 1, 31)
    assert "which day" in one_line_error(run("export", anonymous, tmp_path / "again.edf", "--true-date"))


@posix_only
def test_an_export_never_replaces_its_recording(tmp_path):
    night = xdf.write(tmp_path / "night.xdf", 100, STAMPS, WAVE)
    before = night.read_bytes()
    (tmp_path / "link.edf").symlink_to(night)
    assert "recording itself" in one_line_error(run("export", night, tmp_path / "link.edf"))
    assert night.read_bytes() == before
