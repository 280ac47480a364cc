"""Commands whose terminal is closed under them."""

import errno
import os
import re
import select
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from breathwatch.files.edf.writer import write_edf
from breathwatch.files.xdf.file import XdfFile
from breathwatch.monitor.staging.process import StagingProcess
from breathwatch.runtime.console import say
from breathwatch.simulators.replay import Replay
from support.commands import COMMAND
from support.lsl import unique_name
from support.nights import simulated
from support.systems import posix_only
from support.waiting import wait_until

pytestmark = posix_only
PAGES = ("--port", 0, "--no-browser")
LOG_IN = "import os, sys; os.login_tty(0); os.execvp(sys.argv[1], sys.argv[1:])"


class Terminal:
    """A command that leads the session of a pseudo-terminal, as under ssh."""

    def __init__(self, command, folder):
        self._near, far = os.openpty()
        command = [sys.executable, "-c", LOG_IN, *map(str, command)]
        self.process = subprocess.Popen(command, stdin=far, cwd=folder)
        self.output = ""
        os.close(far)

    def says(self, pattern):
        def found():
            if select.select([self._near], [], [], 0)[0]:
                self.output += os.read(self._near, 1 << 16).decode(errors="replace")
            return re.search(pattern, self.output)

        wait_until(found, 120, what=pattern)

    def close(self):
        near = self._near
        self._near = None
        if near is not None:
            os.close(near)


@pytest.fixture
def terminal(tmp_path):
    opened = []

    def terminal(*arguments, before=()):
        opened.append(Terminal([*before, *COMMAND, *arguments], tmp_path))
        return opened[-1]

    yield terminal
    for each in opened:
        each.close()
        each.process.kill()
        each.process.wait()


@pytest.fixture
def night(tmp_path):
    write_edf(simulated("healthy", 60), path := tmp_path / "night.edf", [], lambda share: None)
    return path


def test_a_monitor_finishes_its_night(terminal, tmp_path):
    with Replay(simulated("healthy"), name=(name := unique_name()), speed=20, wait_for_consumer=True):
        monitor = terminal("monitor", "--stream", name, "--record", tmp_path, *PAGES)
        monitor.says("(?s)Ctrl-C stops.*(Warming up|Breathing is)")
        monitor.close()
        assert monitor.process.wait(60) == 0
    (path,) = tmp_path.glob("*.xdf")
    assert not XdfFile(path).repairs
    assert {"report.html", "series.csv"} <= {each.name for each in path.with_suffix("").iterdir()}


@pytest.mark.parametrize("command", ["demo", "replay", "review", "ward"])
def test_the_other_commands_stop_in_good_order(terminal, night, own_network, request, command):
    what = ("--mqtt", request.getfixturevalue("mosquitto").start().url) if command == "ward" else (night,)
    running = terminal(command, *what, *(() if command == "replay" else PAGES))
    running.says("Ctrl-C stops")
    running.close()
    assert running.process.wait(60) == 0


def test_under_nohup_the_night_goes_on(terminal, own_network, tmp_path):
    monitor = terminal("monitor", "--record", tmp_path, *PAGES, before=["nohup"])
    log = tmp_path / "nohup.out"
    wait_until(lambda: log.exists() and b"Ctrl-C stops" in log.read_bytes(), 120)
    monitor.close()
    with pytest.raises(subprocess.TimeoutExpired):
        monitor.process.wait(2.5)
    monitor.process.terminate()
    assert monitor.process.wait(60) == 0


def test_a_batch_says_how_far_it_came_and_leaves_no_worker(terminal, night, tmp_path):
    for name in "abcdefgh":
        os.link(night, tmp_path / f"{name}.edf")
    os.mkfifo(tmp_path / "night.review.json")  # The last night waits for its edits, so the batch cannot end.
    batch = terminal("analyze", tmp_path, "--out", tmp_path / "out", "--jobs", 1)
    batch.says("analysed")
    children = psutil.Process(batch.process.pid).children()
    workers = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
    batch.close()
    assert batch.process.wait(60) == 130
    assert "--resume" in (tmp_path / "out" / "nights.csv").read_text(encoding="utf-8")
    assert workers and not any(worker.is_running() for worker in workers)


@pytest.mark.parametrize("failed_writes", [1, 2])
def test_a_hang_up_in_the_middle_of_a_line_still_stops(monkeypatch, tmp_path, failed_writes):
    """Rich writes once more as the interrupt leaves it, and that error takes the interrupt's place."""

    def write(text, left=failed_writes):
        if not left:
            raise KeyboardInterrupt
        try:
            write(text, left - 1)
        finally:
            raise OSError(errno.EIO, "Input/output error")

    with (tmp_path / "terminal").open("w") as stream:
        stream.write = write
        monkeypatch.setattr(sys, "stdout", stream)
        with pytest.raises(KeyboardInterrupt):
            say("a night is done")


def test_a_closed_terminal_does_not_cut_the_tidying_short(monkeypatch, tmp_path):
    def write(text):
        raise OSError(errno.EIO, "Input/output error")

    tidied = False
    with (tmp_path / "terminal").open("w") as stream:
        stream.write = write
        monkeypatch.setattr(sys, "stdout", stream)
        with suppress(KeyboardInterrupt):
            try:
                raise KeyboardInterrupt
            finally:
                say("stopped")
                tidied = True
    assert tidied


def test_the_staging_process_outlasts_a_hang_up():
    with StagingProcess() as staging:
        pids = []
        for _ in range(2):
            assert "process" not in str(staging.submit(lambda: None).exception(120))
            pids.append(staging.pid)
            with suppress(ProcessLookupError):
                os.kill(staging.pid, signal.SIGHUP)
        assert pids[0] == pids[1] and os.getpgid(pids[0]) != os.getpgrp()
