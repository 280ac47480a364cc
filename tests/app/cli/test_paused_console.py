import os
import re
import socket
import subprocess
import sys
from contextlib import suppress

import pytest

from breathwatch.runtime.queued_output import LineQueue
from support.commands import COMMAND, DIRECT
from support.systems import posix_only
from support.waiting import wait_until

pytestmark = pytest.mark.skipif(os.name != "posix", reason="fills a pipe without blocking")

NOISY = """
import logging, os, sys, warnings
from breathwatch.runtime.console import complain, say
from breathwatch.runtime.queued_output import never_wait_for_console

never_wait_for_console()
for n in range(3000):
    say("said"), complain("complained"), logging.warning("logged"), warnings.warn(str(n))
os.write(2, b"native\\n")
sys.exit("the last word")
"""


@pytest.fixture
def full_pipe():
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writing, b"\n" * 512)
    os.set_blocking(writing, True)
    with os.fdopen(reading, "rb") as reader, os.fdopen(writing, "wb") as writer:
        yield reader, writer


@pytest.mark.parametrize("closed", [False, True])
@posix_only
def test_no_kind_of_output_waits_or_raises(full_pipe, closed):
    reader, writer = full_pipe
    if closed:
        reader.close()
    program = NOISY.replace('"the last word"', "7")
    assert (
        subprocess.run([sys.executable, "-c", program], stdout=writer, stderr=writer, timeout=60).returncode
        == 7
    )


def test_a_console_that_is_read_gets_the_last_lines():
    errors = subprocess.run([sys.executable, "-c", NOISY], capture_output=True, text=True, timeout=60).stderr
    assert {"native", "the last word"} <= set(errors.splitlines())


@posix_only
def test_every_line_is_written_or_counted(full_pipe):
    reader, writer = full_pipe
    queue = LineQueue(writer.fileno())
    accounted = 0
    for n in range(5000):
        queue.put(b"%d\n" % n)
    while (line := reader.readline()) != b"4999\n":
        dropped = re.search(rb"dropped: (\d+)", line)
        accounted += int(dropped[1]) if dropped else line != b"\n"
    assert accounted == 4999 and queue.drain(30)


@posix_only
def test_a_monitor_serves_records_and_stops_behind_a_full_pipe(full_pipe, start, own_network, tmp_path):
    def ventilation():
        with suppress(OSError), DIRECT.open(f"http://127.0.0.1:{port}/api/beds", timeout=5) as response:
            return re.search(rb'"ventilation": ?\{"value": ?\d', response.read())

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    subprocess.run([*COMMAND, "simulate", tmp_path / "night.edf", "--hours", "0.05"], check=True)
    start("replay", tmp_path / "night.edf", "--speed", 20, "--loop")
    command = [*COMMAND, "monitor", "--port", str(port), "--no-browser", "--record", tmp_path / "nights"]
    monitor = subprocess.Popen(command, stdout=full_pipe[1], stderr=full_pipe[1])
    try:
        wait_until(ventilation, 120, every_s=0.1)
        monitor.terminate()
        assert monitor.wait(60) == 0
    finally:
        monitor.kill()
    assert list((tmp_path / "nights").glob("*/report.html"))
