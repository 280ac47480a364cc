"""`analyze FOLDER` on 20 nights, one at a time and on two cores."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from common import Row
from sample_night import write_tiled

from support.commands import COMMAND

NIGHTS = 20
HOURS = 8
TARGET = 0.6


def _seconds(nights, out, jobs):
    began = time.perf_counter()
    subprocess.run(
        [*COMMAND, "analyze", nights, "--out", out, "--jobs", str(jobs)],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    return time.perf_counter() - began


def rows():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        nights = folder / "nights"
        nights.mkdir()
        night = write_tiled(folder / "night.edf", HOURS)
        for number in range(NIGHTS):
            os.link(night, nights / f"night{number:02}.edf")
        _seconds(night, folder / "warm", 1)  # So that neither run compiles the kernels.
        one_s, two_s = (_seconds(nights, folder / f"jobs{jobs}", jobs) for jobs in (1, 2))
    yield Row(
        f"`analyze` of {NIGHTS} nights of {HOURS} h on 2 cores",
        f"{two_s:.0f} s against {one_s:.0f} s on one: {two_s / one_s:.2f}",
        f"Under {TARGET}",
        two_s / one_s < TARGET,
    )
