"""What the benchmarks share. Importing it keeps LSL on 127.0.0.1, for child processes too."""

import json
import os
import re
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("BREATHWATCH_SHARED", ROOT.parent / "shared"))
REAL_NIGHT = SHARED / "recordings" / "psg-obstructive.edf"
COMMAND = [sys.executable, "-m", "breathwatch"]
os.environ["LSLAPICFG"] = str(ROOT / "tests" / "lsl-loopback.cfg")


def wait_until(condition, timeout_s, every_s=0.05):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout_s:g} s for {condition}")
        time.sleep(every_s)
    return value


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
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as response:
        return response.read().decode()


def beds_at(url):
    return json.loads(fetch(url + "api/beds"))
