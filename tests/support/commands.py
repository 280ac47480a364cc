"""Running `breathwatch` as a user does, in processes of its own."""

import json
import re
import subprocess
import sys
import urllib.request
from contextlib import contextmanager

import pytest
from prometheus_client.parser import text_string_to_metric_families

from support.systems import STOPPABLE, ask_to_stop
from support.waiting import wait_until

COMMAND = [sys.executable, "-m", "breathwatch"]
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def run(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def one_line_error(result):
    """The line of a command that refused as it should."""
    assert result.returncode == 2, result.stderr
    (line,) = result.stderr.splitlines()
    return line


class Running:
    """A command that goes on until it is stopped."""

    def __init__(self, arguments, log, **options):
        self._log = log
        with log.open("w") as file:
            command = [*COMMAND, *map(str, arguments)]
            self.process = subprocess.Popen(
                command, stdout=file, stderr=subprocess.STDOUT, **STOPPABLE, **options
            )

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def says(self, pattern):
        def found():
            ended = self.process.poll() is not None
            match = re.search(pattern, self.output)
            assert match or not ended, self.output
            return match

        return wait_until(found, 120, what=pattern)

    @property
    def url(self):
        return self.says(r"https?://\S+/")[0]

    def get(self, route):
        with DIRECT.open(self.url + route, timeout=30) as response:
            return json.load(response)

    def metric(self, name):
        with DIRECT.open(self.url + "metrics", timeout=30) as response:
            families = text_string_to_metric_families(response.read().decode())
        return sum(s.value for family in families for s in family.samples if s.name == f"breathwatch_{name}")

    def bed_when(self, condition, index=0):
        """The bed's state from `/api/beds`, once it meets a condition."""

        def met():
            bed = self.get("api/beds")[index]
            return bed if condition(bed) else None

        return wait_until(met, 120, what=condition, every_s=0.1)

    def stop(self):
        ask_to_stop(self.process)
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()


@contextmanager
def starting(folder):
    """Gives a function that starts commands in a folder. They are stopped when the block ends."""
    started = []

    def start(*arguments, **options):
        if arguments[0] in ("demo", "monitor", "ward", "review"):
            record = ("--record", folder / "nights") if arguments[0] == "monitor" else ()
            arguments = (arguments[0], *record, "--port", 0, "--no-browser", *arguments[1:])
        started.append(Running(arguments, folder / f"process-{len(started)}.log", cwd=folder, **options))
        return started[-1]

    try:
        yield start
    finally:
        for running in started:
            running.stop()
    for running in started:
        assert "Traceback" not in running.output, running.output


@pytest.fixture
def start(tmp_path):
    """Starts commands in a scratch folder, and stops them when the test ends."""
    with starting(tmp_path) as start:
        yield start


@pytest.fixture(scope="module")
def start_for_module(tmp_path_factory):
    """As `start`, for commands that the tests of a file share."""
    with starting(tmp_path_factory.mktemp("commands")) as start:
        yield start
