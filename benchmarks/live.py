"""Delay, processor time and the number of beds, in real time through real LSL with recording on."""

import os
import subprocess
import tempfile
import time
import uuid
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
from common import COMMAND, REAL_NIGHT, beds_at, fetch, serving, wait_until

from breathwatch import open_recording
from breathwatch.files.night_file import open_night
from breathwatch.monitor.bed import Bed
from breathwatch.monitor.watch import Watch
from breathwatch.simulators.replay import Replay
from breathwatch.stream import lsl

WATCHED_S = 20
HALF_WINDOW_S = 1.0  # An FD is dated at the middle of its window.


def delay_rows():
    name, delays_s = uuid.uuid4().hex, []

    def note(results):
        if (fd := results.series.get("hfd")) is not None and np.isfinite(fd.values[-1:]).any():
            delays_s.append(lsl.load().local_clock() - watch.aligner.stamp_of(fd.time_s[-1] + HALF_WINDOW_S))

    with tempfile.TemporaryDirectory() as folder:
        with Watch(Bed("bed"), [name], night=open_night(Path(folder), "bed")) as watch:
            watch.listeners.append(note)
            wait_until(lambda: watch.ready, 120)
            with Replay(open_recording(REAL_NIGHT), name=name):
                wait_until(lambda: len(delays_s) >= 10 + 2 * WATCHED_S, 60 + WATCHED_S, 0.5)
                median_ms, worst_ms = 1000 * np.percentile(delays_s[10:], [50, 99])
        yield (
            "Window's last sample to its FD",
            f"median {median_ms:.0f} ms, p99 {worst_ms:.0f} ms",
            "p99 50 ms",
        )


def total(url, metric):
    lines = fetch(url + "metrics").splitlines()
    return sum(float(line.split()[-1]) for line in lines if line.startswith(f"breathwatch_{metric}{{"))


def load(count):
    """The monitor's and the senders' share of a core, samples lost, and the slowest bed's delay."""
    names, recording = [uuid.uuid4().hex for _ in range(count)], open_recording(REAL_NIGHT)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        beds = "".join(f'[[bed]]\nname = "{at}"\nstreams = ["{name}"]\n' for at, name in enumerate(names))
        (folder / "beds.toml").write_text(beds)
        monitor, url = stack.enter_context(
            serving("monitor", "--config", folder / "beds.toml", "--record", folder)
        )
        for name in names:
            stack.enter_context(Replay(recording, name=name))
        wait_until(lambda: min(bed["time_s"] for bed in beds_at(url)) > 10, 60, 1)
        processes = psutil.Process(monitor.pid), psutil.Process()
        before, began = beds_at(url), time.monotonic()
        for process in processes:
            process.cpu_percent()
        time.sleep(WATCHED_S)
        shares = [process.cpu_percent() for process in processes]
        least_s = min(now["time_s"] - then["time_s"] for now, then in zip(beds_at(url), before, strict=True))
        behind_s = max(0, time.monotonic() - began - least_s)
        return *shares, total(url, "samples_in_gaps_total") + total(url, "samples_dropped_total"), behind_s


def bed_rows():
    yield "One bed of 19 channels, no viewer", f"{load(1)[0]:.1f}% of a core", "3%"


def beds_rows():
    count = int(os.environ.get("BEDS", "50"))
    try:
        ours, senders, lost, behind_s = load(count)
        result = (
            f"{ours:.0f}% of a core, senders {senders:.0f}%; {lost:.0f} samples lost; {behind_s:.1f} s behind"
        )
    except TimeoutError:
        result = "not all running within 60 s"
    yield f"{count} such beds in one process", result, "50, none lost"


def start_rows():
    def help_s():
        began = time.perf_counter()
        subprocess.run([*COMMAND, "--help"], check=True, capture_output=True)
        return time.perf_counter() - began

    def demo_s(**environment):
        began = time.perf_counter()
        with serving("demo", **environment) as (_, url):
            fetch(url)
            serving_s = time.perf_counter() - began
            wait_until(lambda: beds_at(url)[0]["measures"].get("msc", {}).get("value"), 120, 0.25)
            return f"page in {serving_s:.1f} s, coherence in {time.perf_counter() - began:.1f} s"

    yield "`--help`", f"{min(help_s() for _ in range(3)):.2f} s", "0.3 s"
    yield "`demo`, compiled before", demo_s(), "page in 4 s"
    with tempfile.TemporaryDirectory() as empty:
        yield "`demo`, first start", demo_s(NUMBA_CACHE_DIR=empty), "page in 20 s"
