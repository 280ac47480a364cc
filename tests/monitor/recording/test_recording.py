"""A recording holds everything, and survives crashes and full disks."""

import csv
import errno
import os
import random
import time

import numpy as np
import pyedflib
import pytest
import pyxdf

from breathwatch import InputError, open_recording
from breathwatch.files.xdf.batches import batches
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.night_file import open_night
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.message import bed_state
from breathwatch.monitor.recording import recorder
from breathwatch.monitor.watch.watch import Watch
from breathwatch.simulators.faults import Device, Fault
from breathwatch.simulators.replay import Replay
from breathwatch.stored.reading import Job, read_night
from breathwatch.stream.packets import Samples
from breathwatch.stream.roles.assignment import Choice
from support import bedside
from support.commands import run
from support.lsl import unique_name
from support.nights import simulated
from support.systems import is_private
from support.waiting import wait_until


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A live bed and its file, from a device with faults."""
    name = unique_name()
    bed = Bed("Room 2", choices=[Choice.parse("abdomen=none")])
    night = open_night(tmp_path_factory.mktemp("nights"), bed.name)
    device = Device(faults=(Fault.BUNCHED, Fault.DRIFT, Fault.GAP, Fault.JUMP, Fault.NAN), every_s=150)
    replay = Replay(
        simulated("cheyne-stokes", 720), name=name, speed=90, wait_for_consumer=True, device=device
    )
    with replay, Watch(bed, [name], file=night):
        wait_until(lambda: bed.night.time_s > 100, 90)
        bed.add_note("=turned over", 90.0)
        wait_until(lambda: replay.wait(0) and bed.night.time_s > 705, 30)
    return bed.night, night.path


def test_analyze_reproduces_the_live_values(recorded):
    live, path = recorded
    stored = read_night(Job.of(path))
    assert (stored.sensors, stored.log.notes(), stored.start_time) == (
        live.sensors,
        live.log.notes(),
        live.start_time,
    )
    assert stored.events() == live.events() and "central_apnea" in [event.kind for event in live.events()]
    for name in live.measures:
        np.testing.assert_allclose(
            *(night.history.measure(name).values for night in (stored, live)), 1e-6, err_msg=name
        )


def test_pyxdf_finds_streams_offsets_events_and_notes_and_only_the_owner_may(recorded):
    streams, header = pyxdf.load_xdf(recorded[1], synchronize_clocks=False)
    journal, *signals = streams
    assert header["info"]["breathwatch_format"] == ["1"]
    assert {"setup", "zero", "event", "note"} <= {kind for kind, _ in journal["time_series"]}
    assert len(signals) == 4 and all(stream["clock_times"] and stream["footer"] for stream in signals)
    assert is_private(recorded[1])


def test_a_file_cut_at_any_byte_gives_all_that_came_before(recorded, tmp_path):
    def count(path):
        lists = (batch for batch, _ in batches(XdfFile(path)) if isinstance(batch, list))
        return sum(len(packet.stamps) for batch in lists for packet in batch if isinstance(packet, Samples))

    whole = recorded[1].read_bytes()
    counts = []
    for size in [
        *range(4, 700),
        *sorted(random.Random(0).sample(range(700, len(whole)), 25)),
        len(whole) - 1,
    ]:
        (tmp_path / "cut.xdf").write_bytes(whole[:size])
        counts.append(count(tmp_path / "cut.xdf"))
    assert counts == sorted(counts) and counts[-1] == count(recorded[1])


def test_damage_in_the_middle_is_skipped_and_reported(recorded, tmp_path):
    damaged = bytearray(recorded[1].read_bytes())
    damaged[100_000:400_000] = bytes(300_000)
    (tmp_path / "damaged.xdf").write_bytes(damaged)
    assert any(
        "skipped" in text or "cut short" in text for text in open_recording(tmp_path / "damaged.xdf").repairs
    )


def test_a_later_format_is_refused(recorded, tmp_path):
    (tmp_path / "later.xdf").write_bytes(recorded[1].read_bytes().replace(b"_format>1<", b"_format>9<"))
    with pytest.raises(InputError, match="later release"):
        open_recording(tmp_path / "later.xdf")


def test_pyedflib_opens_an_export(recorded, tmp_path):
    assert run("export", recorded[1], tmp_path / "night.edf").returncode == 0
    with pyedflib.EdfReader(str(tmp_path / "night.edf")) as reader:
        assert {"breathwatch: central_apnea", "breathwatch: gap", "Note: =turned over"} <= set(
            reader.readAnnotations()[2]
        )
        flow = reader.readSignal(reader.getSignalLabels().index("Flow"))
    recording = open_recording(recorded[1])
    index = [channel.label for channel in recording.channels].index("Flow")
    chunk = next(recording.blocks([index], start_s=20, block_s=10))[0]
    np.testing.assert_allclose(flow[2000:][: len(chunk.samples)], chunk.samples, atol=1e-3)


def test_a_full_disk_is_a_visible_fault_and_loses_nothing(tmp_path, monkeypatch):
    name = unique_name()
    bed = Bed("bed")
    night = open_night(tmp_path, "bed")
    write = os.write

    def full(descriptor, data):
        if descriptor != night.descriptor:
            return write(descriptor, data)
        if len(data) > 1000 and not os.fstat(descriptor).st_size % 2:
            return write(descriptor, data[:333])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    replay = Replay(simulated("healthy", 60), name=name, speed=30, wait_for_consumer=True)
    with replay, Watch(bed, [name], file=night) as watch:
        monkeypatch.setattr(recorder.os, "write", full)
        wait_until(lambda: bed.night.time_s == 60 and "No space left" in str(watch.recording_fault), 90)
        monkeypatch.undo()
        wait_until(lambda: not watch.recording_fault)
    stored = read_night(Job.of(night.path))
    assert (stored.time_s, stored.events(), stored.repairs) == (60, [], ())


def connected_s(path, label):
    """The first and last time of each connection that brought a channel, as pyxdf reads them."""
    journal, *signals = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)[0]
    zero = journal["time_stamps"][[kind for kind, _ in journal["time_series"]].index("zero")]
    return [
        stream["time_stamps"][[0, -1]] - zero
        for stream in signals
        if len(stream["time_stamps"])
        and [label] in [each["label"] for each in stream["info"]["desc"][0]["channels"][0]["channel"]]
    ]


def test_after_kill_9_at_most_2_s_are_missing_and_the_night_goes_on(start, tmp_path):
    name = unique_name()
    rng = random.Random(0)
    reached_s = 0.0
    with Replay(simulated("healthy"), name=name, device=Device()):
        for restart in range(3):
            monitor = start("monitor", "--stream", name, "--bed", "a/b")
            path = monitor.says(rf"{'Continuing the night in' if restart else 'Recording to'} (\S+)")[1]
            until_s = reached_s + rng.uniform(5, 8)
            reached_s = monitor.bed_when(
                lambda bed, until_s=until_s: bed["time_s"] > until_s and bed["measures"]["hfd"]["value"]
            )["time_s"]
            monitor.process.kill()
            killed_at = time.monotonic()
            monitor.process.wait()
            signals = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)[0][1:]
            assert killed_at - max(stream["time_stamps"][-1] for stream in signals) < 2
            if restart == 0:
                with open(path, "ab") as file:  # noqa: PTH123
                    file.write(b"\x04\xff\xff")  # As a power cut leaves it.
    assert sorted(each.suffix for each in (tmp_path / "nights").iterdir()) == [".torn", ".xdf"]
    assert run("analyze", path, "--out", tmp_path / "out").returncode == 0
    (events,) = (tmp_path / "out").glob("*/events.csv")
    rows = list(csv.DictReader(events.read_text().splitlines()))
    losses = [row for row in rows if row["kind"] == "signal_loss"]
    assert [row["kind"] for row in rows if row not in losses] == ["gap", "gap"]
    # On a busy machine one stream connects after another, and its missing start is a loss of signal.
    # Filters spread that by under 3 s. Nothing explains a loss further inside a connection.
    for loss in losses:
        label, _, reason = loss["detail"].partition(": ")
        onset_s = float(loss["onset_s"])
        end_s = float(loss["onset_s"]) + float(loss["duration_s"])
        assert reason == "samples are missing"
        for first_s, last_s in connected_s(path, label):
            assert end_s <= first_s + 3 or onset_s >= last_s - 3, loss
    assert len(connected_s(path, "EEG C4-M1")) == 3


def test_values_that_were_read_back_are_not_shown_as_current(monkeypatch):
    night = bedside.Rehearsal(
        monkeypatch, bedside.Device("Flow", 10, bedside.flow()), bedside.Device("C4-M1", 100, bedside.eeg)
    )
    bed = night.bed

    def states():
        return {
            bed.readings.measure("hfd").state,
            bed.readings.measure("ventilation").state,
            bed.readings.stillness().state,
        }

    bed.read_back()
    assert night.play(120).tones(120, 120) == {"steady"}
    bed.go_live(lambda kind, facts: None)
    assert states() == {"stale"} and bed_state(bed)["tone"] == "unknown"
    assert night.play(122).tones(122, 122) == {"steady"} and states() == {"ok"}


def test_the_outage_of_a_crash_is_not_blamed_on_the_device(monkeypatch):
    device = bedside.Device("Flow", 10, bedside.flow(), away=[(60, 80), (120, 140)])
    night = bedside.Rehearsal(monkeypatch, device)
    night.bed.read_back()
    monkeypatch.setattr(night.bed, "check", lambda: None)
    night.play(78)
    night.bed.marks.set_restart(78.0)
    night.bed.go_live(lambda kind, facts: None)
    assert [text for _, _, text in night.play(160).alerts] == ["The monitor was not running", "Stream lost"]


def test_a_finished_night_or_one_in_use_is_never_written_again(recorded, tmp_path):
    finished = tmp_path / recorded[1].name
    finished.write_bytes(recorded[1].read_bytes())
    first = open_night(tmp_path, "Room 2")
    second = open_night(tmp_path, "Room 2")
    assert len({finished, first.path, second.path}) == 3 and first.earlier is second.earlier is None
    os.close(first.descriptor), os.close(second.descriptor)
