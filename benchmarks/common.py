"""What the benchmarks share. Importing it keeps LSL on 127.0.0.1, for child processes too."""

import os
import sys
import time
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
