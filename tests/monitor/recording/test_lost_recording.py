"""A recording that is taken away, or that the disk will not take at the stop."""

import errno
import os
import shutil
import tempfile
import urllib.error

import pytest

from breathwatch.files.xdf.night_file import open_night
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.watch.watch import Watch
from breathwatch.night.log import AlertKind
from breathwatch.simulators.faults import Device
from breathwatch.simulators.replay import Replay
from breathwatch.stored.reading import Job, read_night
from support.lsl import unique_name
from support.nights import simulated
from support.systems import is_private, linux_only, posix_only
from support.waiting import wait_until


def replace(path):
    path.unlink()
    path.write_text("other")


@pytest.mark.parametrize(
    ("harm", "whole"),
    [
        (lambda path: shutil.rmtree(path.parent), True),
        (replace, True),
        (lambda p: p.write_text("other"), False),
    ],
    ids=["folder removed", "replaced", "overwritten"],
)
@posix_only
def test_the_night_goes_on_in_a_new_file(tmp_path, harm, whole):
    name = unique_name()
    bed = Bed("bed")
    file = open_night(tmp_path / "nights", "bed")
    replay = Replay(simulated("healthy"), name=name, speed=10, wait_for_consumer=True, device=Device())
    with replay, Watch(bed, [name], file=file) as watch:
        wait_until(lambda: bed.night.time_s > 5, 120)
        bed.add_note("early", 1.0)
        wait_until(lambda: b"early" in file.path.read_bytes())
        harm(file.path)
        wait_until(lambda: any(a.kind is AlertKind.RECORDING_FAILED for a in bed.alerts.active()))
        time_s = bed.night.time_s
        wait_until(lambda: bed.night.time_s > time_s + 10)
    stored = read_night(Job.of(watch.recorder.path))
    assert (stored.sensors, stored.log.notes()) == (bed.night.sensors, bed.night.log.notes())
    assert stored.start_time == bed.night.start_time and bool(watch.recorder.losses()) != whole
    assert not whole or (stored.time_s, stored.events()) == (bed.night.time_s, bed.night.events())
    assert watch.recorder.path == file.path or file.path.read_text() == "other"


def test_what_a_full_disk_will_not_take_at_the_stop_is_saved_elsewhere(tmp_path, monkeypatch):
    name = unique_name()
    bed = Bed("bed")
    file = open_night(tmp_path / "nights", "bed")
    write = os.write

    def full(descriptor, data):
        if descriptor == file.descriptor:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(descriptor, data)

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    replay = Replay(simulated("healthy", 60), name=name, speed=30, wait_for_consumer=True)
    with replay, Watch(bed, [name], file=file) as watch:
        wait_until(lambda: file.path.stat().st_size > 50_000)
        monkeypatch.setattr(os, "write", full)
        wait_until(lambda: bed.night.time_s == 60 and watch.recording_fault, 120)
    monkeypatch.undo()
    stored = read_night(Job.of(watch.recorder.rescued))
    assert (stored.time_s, stored.events(), stored.repairs, watch.recorder.losses()) == (60, [], (), [])
    assert is_private(watch.recorder.rescued.parent)


@linux_only
def test_readyz_follows_the_stream_and_lost_samples_give_exit_code_1(start, tmp_path):
    import resource

    monitor = start("monitor", "--stream", name := unique_name(), env=os.environ | {"TMPDIR": str(tmp_path)})
    with pytest.raises(urllib.error.HTTPError, match="503") as refusal:
        monitor.get("readyz")
    with refusal.value as answer:
        assert b'"reasons"' in answer.read()
    assert monitor.get("healthz") == {"status": "ok"} and not monitor.metric("analysing")
    with Replay(simulated("healthy"), name=name, speed=20):
        wait_until(lambda: monitor.metric("analysing"), 120)
        assert monitor.get("readyz") == {"status": "ok", "beds": []}
        monitor.says("Warming up|Breathing is")
        resource.prlimit(monitor.process.pid, resource.RLIMIT_FSIZE, (20_000, 20_000))  # No file can grow.
        monitor.says("Alert at .*: The recording cannot be saved")
        assert monitor.stop() == 1
    assert "samples were never recorded" in monitor.output and "has no report" in monitor.output
