import csv
import json
import socket
import subprocess
import sys

import pytest

from support.commands import COMMAND, one_line_error, run
from support.lsl import unique_name


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    path = tmp_path_factory.mktemp("nights") / "night.edf"
    assert "simulated" in run("simulate", path, "--hours", 0.25).stdout
    return path


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_analyze_writes_the_tables(night, tmp_path):
    result = run("analyze", night, "--out", tmp_path, "--bmi", 30)
    assert "eeg: EEG C4-M1 (guessed)" in result.stdout
    series = rows(tmp_path / "night" / "series.csv")
    assert [float(row["time_s"]) for row in series] == [tick / 2 for tick in range(1800)]
    assert series[0]["msc_hfd"] == "" and float(series[1500]["msc_hfd"]) > 0.75
    summary = json.loads((tmp_path / "night" / "summary.json").read_text())
    assert (summary["format_version"], summary["origin"]) == (1, "simulated")
    assert run("--version").stdout == f"breathwatch {summary['breathwatch_version']}\n"
    assert summary["zdfdr"] == pytest.approx(summary["zdfd"] * 1.3499, rel=1e-3)


def test_a_table_with_nothing_to_say_has_its_header(night, tmp_path):
    unused = [f"--channel={role}=none" for role in ("flow", "chest", "abdomen")]
    assert run("analyze", night, "--out", tmp_path, *unused).returncode == 0
    assert (tmp_path / "night" / "breaths.csv").read_text() == "onset_s,duration_s,tidal_volume\n"


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_bad_file_does_not_stop_a_batch(night, tmp_path, jobs):
    result = run("analyze", tmp_path / "absent.edf", night, "--out", tmp_path, "--jobs", jobs)
    assert "absent.edf: No such file" in one_line_error(result)
    assert (tmp_path / "night" / "series.csv").exists()


@pytest.mark.parametrize("command", [("analyze", "--out", "out"), ("replay",), ("demo", "--no-browser")])
def test_a_file_that_is_not_edf_gives_one_line(tmp_path, command):
    (tmp_path / "notes.edf").write_text("Lights out at ten.\n" * 50)
    assert "notes.edf is not an EDF" in one_line_error(run(*command, "notes.edf", cwd=tmp_path))


@pytest.mark.parametrize("command", [("analyze", "--out", "out"), ("demo", "--no-browser")])
def test_an_unknown_channel_gives_one_line(night, tmp_path, command):
    assert "did you mean 'Flow'?" in one_line_error(
        run(*command, night, "--channel", "flow=Flw", cwd=tmp_path)
    )


def test_an_unknown_live_channel_gives_one_line(night, start):
    name = unique_name()
    start("replay", night, "--name", name)
    monitor = start("monitor", "--stream", name, "--channel", "flow=Flw")
    monitor.says("breathwatch: there is no channel 'Flw'")
    assert monitor.process.wait(30) == 2


def test_a_port_in_use_gives_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is in use" in one_line_error(run("demo", "--port", port, "--no-browser"))


def test_a_wrong_option_gives_one_line(night):
    assert "--out" in one_line_error(run("analyze", night))
    assert "bmi" in one_line_error(run("analyze", night, "--out", night.parent, "--bmi", 0))


def test_streams_lists_channels_and_roles_or_says_that_there_are_none(night, start, own_network):
    assert "no LSL stream is in sight" in one_line_error(run("streams", "--wait", 0.5))
    start("replay", night).says("Replaying")
    assert ["EEG", "C4-M1", "uV", "eeg"] in [line.split()[1:] for line in run("streams").stdout.splitlines()]


def test_a_monitor_with_no_stream_waits_and_answers(start):
    monitor = start("monitor", "--stream", unique_name(), "--bed", "Room 2")
    monitor.says("Room 2: Waiting")
    assert monitor.get("healthz") == {"status": "ok"}
    (bed,) = monitor.get("api/beds")
    assert bed["measures"]["hfd"] == {"value": None, "state": "unavailable", "reason": "no stream yet"}
    assert monitor.stop() == 0


def test_every_check_on_the_real_recordings_holds(shared):
    script = [sys.executable, shared / "score.py", "--command", " ".join(COMMAND)]
    result = subprocess.run(script, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
