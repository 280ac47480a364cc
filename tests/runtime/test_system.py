"""The branches for Windows and macOS, against stand-ins for what those systems offer."""

import ctypes
import errno
import math
import os
import re
import signal
import sys
import threading
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import typer

from breathwatch.cli.wildcards import with_wildcards
from breathwatch.files.output import replacing
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.journal import FINISHED
from breathwatch.files.xdf.night_file import open_night
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.watch.watch import Watch
from breathwatch.runtime import open_files, system
from breathwatch.runtime.errors import InputError
from breathwatch.stored.results_folder import namesakes
from support.lsl import unique_name
from support.stored import crashed, raw_entry, reopened
from support.systems import posix_only
from support.waiting import wait_until

ROOT = Path(__file__).parents[2]
SETUP = raw_entry("setup", '{"bed": "bed", "choices": []}')
ASKS = re.compile(
    r"sys\.platform|os\.name|import (platform|fcntl|msvcrt|resource|winreg)|from (platform|fcntl|resource) "
    r"|PLATFORM|(has|get)attr\((os,|signal, .SIG)|SIG(HUP|BREAK|KILL)|CDLL"
    r"|[Ww]in[Dd][Ll][Ll]|\"/(proc|sys|dev)/"
    r"|os\.(f(data)?sync|nice|sysconf|sched_|pread|pwrite|fork|getuid|killpg)"
)


def test_no_other_source_file_asks_which_system_it_is_on():
    folders = [path.parent for path in ROOT.glob("*/__init__.py")]
    paths = [path for folder in folders for path in folder.rglob("*.py")]
    asking = [path for path in paths if ASKS.search(path.read_text(encoding="utf-8"))]
    assert asking == [ROOT / "runtime" / "system.py"]


@pytest.fixture
def libraries(monkeypatch):
    """Stand-ins by name. Any other library is missing."""
    found = {}
    monkeypatch.setattr(system, "_library", found.__getitem__)
    return found


@pytest.fixture
def windows(monkeypatch, libraries):
    """Its kernel32."""
    monkeypatch.setattr(system, "PLATFORM", "win32")
    kernel = Mock()
    libraries["ctypes"] = SimpleNamespace(WinDLL={"kernel32": kernel}.get, WINFUNCTYPE=ctypes.CFUNCTYPE)
    return kernel


@pytest.fixture
def locks(windows, libraries):
    """The byte that is locked, by file."""
    held = {}

    def locking(descriptor, mode, count):
        number = os.fstat(descriptor).st_ino
        if number in held:
            raise OSError(errno.EACCES, "locked")
        held[number] = os.lseek(descriptor, 0, os.SEEK_CUR)

    libraries["msvcrt"] = SimpleNamespace(LK_NBLCK=2, locking=locking)
    return held


def test_windows_keeps_a_second_monitor_from_a_night_but_no_reader(locks, tmp_path):
    path = crashed(tmp_path, "bed", SETUP, age_s=60)
    assert reopened(tmp_path, "bed").path != path
    locks.clear()
    os.utime(path)  # A service is started again at once.
    file = open_night(tmp_path, "bed")
    assert file.path == path and os.lseek(file.descriptor, 0, os.SEEK_CUR) == 0
    os.close(file.descriptor)
    assert min(locks.values()) > 1e12 and XdfFile(path).journal


@pytest.mark.parametrize(("age_s", "goes_on"), [(0, False), (60, True)])
def test_without_locks_a_night_that_is_still_written_is_left_alone(monkeypatch, tmp_path, age_s, goes_on):
    monkeypatch.setattr(system, "try_lock", Mock(side_effect=OSError(errno.ENOLCK, "no locks")))
    path = crashed(tmp_path, "bed", SETUP, age_s=age_s)
    assert (reopened(tmp_path, "bed").path == path) == goes_on


@pytest.mark.parametrize(("refusal", "plain"), [(None, 0), (errno.ENOTSUP, 1), (errno.EINVAL, 1)])
def test_macos_syncs_through_the_drives_cache_where_it_can(monkeypatch, libraries, refusal, plain):
    monkeypatch.setattr(system, "PLATFORM", "darwin")
    fsync = Mock()
    monkeypatch.setattr(os, "fsync", fsync)
    libraries["fcntl"] = fcntl = Mock(**{"fcntl.side_effect": refusal and OSError(refusal, "")})
    system.sync(7)
    assert (fcntl.fcntl.call_args.args, fsync.call_count) == ((7, 51), plain)
    fcntl.fcntl.side_effect = OSError(errno.EIO, "failing")
    with pytest.raises(OSError, match="failing"):
        system.sync(7)


def test_windows_waits_for_a_file_that_is_open_elsewhere_and_then_says_so(windows, monkeypatch, tmp_path):
    monkeypatch.setattr(system, "_REPLACE_WAITS_S", (0, 0, 0))
    replace = Mock(side_effect=[PermissionError, None])
    monkeypatch.setattr(Path, "replace", replace)
    system.replace_file(tmp_path / "a", tmp_path / "b")
    assert replace.call_count == 2
    replace.side_effect = PermissionError
    with pytest.raises(InputError, match="open in another program"), replacing(tmp_path / "nights.csv"):
        pass
    assert not list(tmp_path.iterdir())


def test_names_that_a_file_system_takes_for_one_are_namesakes(windows):
    assert len(namesakes([*map(Path, ["a.edf", "A .edf", "\u00e9.edf", "e\u0301.edf", "b.edf"])])) == 4


@pytest.fixture
def parsed(tmp_path, monkeypatch):
    """The values that a command gets for a command line."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "[x]").mkdir()
    for name in ("b.edf", "a1.edf", "a[1].edf", "a.csv", "b.csv", "[x]/c.edf"):
        (tmp_path / name).touch()
    got = []
    app = typer.Typer()

    @app.command()
    @with_wildcards
    def command(
        files: list[Path], scoring: list[Path] | None = None, one: Path | None = None, text: str = ""
    ):
        got[:] = [each.as_posix() for each in files], [each.name for each in scoring or ()], one, text

    def parsed(line):
        app(line.split(), standalone_mode=False)
        return got

    return parsed


def test_windows_gets_wildcards_in_paths_only_and_brackets_are_no_pattern(windows, parsed):
    assert parsed("*.edf --scoring ?.csv --one b*.edf --text *") == [
        ["a1.edf", "a[1].edf", "b.edf"],
        ["a.csv", "b.csv"],
        Path("b.edf"),
        "*",
    ]
    assert parsed("a[1].edf [x]/*.edf new[1].edf")[0] == ["a[1].edf", "[x]/c.edf", "new[1].edf"]
    assert parsed("b.edf --one ~/new")[2] == Path.home() / "new"
    for line, why in [("*.xdf", "no file matches"), ("b.edf --one *.csv", "matches 2 files")]:
        with pytest.raises(InputError, match=why):
            parsed(line)


@posix_only
def test_elsewhere_the_shell_has_had_its_say(parsed):
    assert parsed("*.edf")[0] == ["*.edf"]


def test_windows_quoting_pipes_and_children(windows):
    assert [*map(system.quoted, [r"C:\a.csv", r"C:\a b.csv"])] == [r"C:\a.csv", r'"C:\a b.csv"']
    assert system.is_reader_gone(OSError(errno.EINVAL, "")) and not system.is_reader_gone(
        OSError(errno.ENOSPC)
    )
    assert system.background_options() == {"creationflags": 0x08004000} and system.most_workers() < 63
    assert system.allow_open_files(10_000) == math.inf


def test_windows_does_not_take_two_pipes_for_one(windows, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "fstat", lambda _: SimpleNamespace(st_ino=0, st_dev=0))
        assert os.path.sameopenfile(1, 2) and not system.is_same_output(1, 2)


def test_windows_tells_its_free_memory(windows):
    def fill(pointer):
        pointer.contents.available = 5 << 30
        return pointer.contents.length == 64

    windows.GlobalMemoryStatusEx.side_effect = fill
    assert system.free_bytes() == 5 << 30


def test_a_closing_console_stops_the_command_and_is_kept_waiting(windows, monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGABRT, raising=False)
    installed = Mock()
    monkeypatch.setattr(signal, "signal", installed)
    monkeypatch.setattr(system, "ENDING", threading.Event())
    steps = Mock()
    monkeypatch.setattr(system, "_thread", steps)
    monkeypatch.setattr(system, "time", steps)
    system._console_handler.cache_clear()
    system.on_stop(print)
    system.on_stop(print)
    system._console_handler.cache_clear()
    assert {call.args[0] for call in installed.mock_calls} == {signal.SIGTERM, signal.SIGBREAK}
    ((handler, _),) = (call.args for call in windows.SetConsoleCtrlHandler.call_args_list)
    assert not (handler(0) or handler(1) or system.ENDING.is_set())  # Ctrl-C and Ctrl-Break come as signals.
    assert all(map(handler, (2, 5, 6))) and system.ENDING.is_set()
    assert [call[0] for call in steps.mock_calls] == ["interrupt_main", "sleep"] * 3


def test_when_time_is_short_the_recording_is_finished_without_waiting_for_the_rest(monkeypatch, tmp_path):
    monkeypatch.setattr(system, "ENDING", threading.Event())
    path = crashed(tmp_path, "bed", SETUP)
    with Watch(Bed("bed"), [unique_name()], file=open_night(tmp_path, "bed")):
        system.ENDING.set()
        wait_until(lambda: FINISHED.encode() in path.read_bytes())
    assert not XdfFile(path).repairs


@pytest.mark.parametrize("answer", [0x80000000, 0])
def test_windows_is_kept_awake_for_a_while(windows, answer):
    ask = windows.SetThreadExecutionState
    ask.return_value = answer
    with system.kept_awake() as why_not:
        assert bool(why_not) != bool(answer) and ask.call_args.args[0].value == 0x80000001
    assert ask.call_args.args[0].value == 0x80000000


@posix_only
@pytest.mark.parametrize(("platform", "tool"), [("darwin", "caffeinate"), ("linux", "systemd-inhibit")])
def test_elsewhere_a_tool_holds_off_sleep_or_its_failure_is_told(monkeypatch, tmp_path, platform, tool):
    def attempt(script):
        if script:
            (tmp_path / tool).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / tool).chmod(0o700)
        with system.kept_awake() as why_not:
            return why_not

    monkeypatch.setattr(system, "PLATFORM", platform)
    monkeypatch.setattr(system, "_SYSTEMD", tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert attempt("") == f"{tool} cannot be run"
    assert attempt("exit 1") == f"{tool} refused"
    assert attempt(f"echo $$ > {tmp_path}/pid; exec /bin/cat") is None
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


@pytest.mark.parametrize(
    ("soft", "hard", "beds", "after", "told"),
    [
        (256, 1 << 20, 1, 444, False),
        (4096, 4096, 1, 4096, False),
        (256, 1024, 50, 1024, True),
        (256, -1, 100, 10_240, False),
    ],
)
def test_the_limit_on_open_files_follows_the_beds(
    monkeypatch, libraries, capsys, soft, hard, beds, after, told
):
    limits = [soft, hard]

    def setrlimit(_, wanted):
        if wanted[0] > 10_240:
            raise ValueError("as macOS refuses")
        limits[:] = wanted

    monkeypatch.setattr(system, "PLATFORM", "darwin")
    libraries["resource"] = Mock(RLIM_INFINITY=-1, getrlimit=lambda _: tuple(limits), setrlimit=setrlimit)
    open_files.make_room(beds=beds, inlets=4 * beds)
    assert limits == [after, hard] and ("raise the hard limit" in capsys.readouterr().err) == told


@posix_only
def test_a_demo_runs_under_a_low_soft_limit(start, own_network, monkeypatch):
    lowered = ["sh", "-c", 'ulimit -Sn 64; exec "$@"', "sh", sys.executable, "-m", "breathwatch"]
    monkeypatch.setattr("support.commands.COMMAND", lowered)
    demo = start("demo")
    demo.bed_when(lambda bed: bed["measures"]["hfd"]["value"])
    assert demo.stop() == 0 and "open files" not in demo.output
