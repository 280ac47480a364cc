"""Processor time of one bed, and how many beds one process keeps up with, in real time with recording on."""

import tempfile
import time
import uuid
from pathlib import Path
from typing import NamedTuple

import psutil
from common import Row, beds_at, serving, total
from device import devices
from sample_night import CHANNELS

from support.waiting import wait_until

WATCHED_S = 60
COUNTS = (50, 75, 100, 125, 150, 200)
SLACK_S = 1.5  # A bed advances a tick at a time, and is asked twice.


class Load(NamedTuple):
    monitor_percent: float
    senders_percent: float
    lost: float
    """Samples in gaps or dropped, since the start."""
    behind_s: float
    """What the slowest bed fell behind real time while it was watched."""

    @property
    def holds(self):
        return not self.lost and self.behind_s < SLACK_S

    def __str__(self):
        return (
            f"{self.monitor_percent:.0f}% of a core, senders {self.senders_percent:.0f}%; "
            f"{self.lost:.0f} samples lost; {self.behind_s:.1f} s behind"
        )


def load(count, packet_s):
    """None if the beds were not all running in time, or the monitor did not answer."""
    names = [uuid.uuid4().hex for _ in range(count)]
    with tempfile.TemporaryDirectory() as folder:
        configuration = Path(folder, "beds.toml")
        configuration.write_text(
            "".join(f'[[bed]]\nname = "{at}"\nstreams = ["{name}"]\n' for at, name in enumerate(names))
        )
        with (
            devices(names, packet_s) as sender,
            serving("monitor", "--config", configuration, "--record", folder) as (monitor, url),
        ):
            try:
                wait_until(lambda: min(bed["time_s"] for bed in beds_at(url)) > 15, 90, every_s=2)
                return watched(url, psutil.Process(monitor.pid), psutil.Process(sender.pid))
            except (AssertionError, TimeoutError):
                return None


def watched(url, *processes):
    before = beds_at(url)
    began = time.monotonic()
    for process in processes:
        process.cpu_percent()
    time.sleep(WATCHED_S)
    shares = [process.cpu_percent() for process in processes]
    least_s = min(now["time_s"] - then["time_s"] for now, then in zip(beds_at(url), before, strict=True))
    behind_s = max(0, time.monotonic() - began - least_s)
    return Load(*shares, total(url, "samples_in_gaps_total") + total(url, "samples_dropped_total"), behind_s)


def rows():
    percent = load(1, 0.02).monitor_percent
    yield Row(
        f"One bed of {len(CHANNELS)} channels, no viewer", f"{percent:.1f}% of a core", "3%", percent < 3
    )
    for count in COUNTS:
        found = load(count, 0.1)
        holds = bool(found and found.holds)
        met = holds and found.monitor_percent <= 60
        target = ("60%, none lost", met) if count == COUNTS[0] else ()
        yield Row(
            f"{count} such beds in one process", str(found or "Does not start or answer in time"), *target
        )
        if not holds:
            return
