"""What the benchmarks share. Importing it keeps LSL on 127.0.0.1, for child processes too."""

import json
import os
import re
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
os.environ["LSLAPICFG"] = str(ROOT / "tests" / "lsl-loopback.cfg")
sys.path.append(str(ROOT / "tests"))

from support.commands import COMMAND, DIRECT  # noqa: E402
from support.reference import reference_folder  # noqa: E402

SHARED = reference_folder()


class Row(NamedTuple):
    work: str
    measured: str
    target: str = ""
    met: bool | None = None

    def __str__(self):
        if self.met is None:
            verdict = ""
        elif self.met:
            verdict = "Yes"
        else:
            verdict = "No"
        return f"| {self.work} | {self.measured} | {self.target} | {verdict} |"


@contextmanager
def serving(*arguments, **environment):
    """A running command and its page's address."""
    command = [*COMMAND, *arguments, "--port", "0", "--no-browser"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | environment)
    try:
        url = next(match[0] for line in process.stdout if (match := re.search(r"http://\S+", line)))
        threading.Thread(target=process.stdout.read, daemon=True).start()
        yield process, url
    finally:
        process.kill()
        process.wait()


def fetch(url):
    with DIRECT.open(url, timeout=60) as response:
        return response.read().decode()


def beds_at(url):
    return json.loads(fetch(url + "api/beds"))


def total(url, metric):
    """A metric's sum over the beds."""
    lines = fetch(url + "metrics").splitlines()
    return sum(float(line.split()[-1]) for line in lines if line.startswith(f"breathwatch_{metric}{{"))


@contextmanager
def browser_page():
    from playwright.sync_api import sync_playwright

    from support.browser import QUIET, find_chromium

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        yield browser.new_page(viewport={"width": 1920, "height": 1080})
