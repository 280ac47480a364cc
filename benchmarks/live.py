"""Delay, processor time and the number of beds, in real time through real LSL with recording on."""

import multiprocessing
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
from crashed_night import device_streams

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


def send(names, packet_s):
    """Plain outlets with the real night's samples, one for each rate of each bed."""
    pylsl, outlets = lsl.load(), []
    for stream, rows in device_streams():
        for name in names:
            rate_hz = stream.nominal_rate_hz
            info = pylsl.StreamInfo(f"{name} {rate_hz:g}", "PSG", rows.shape[1], rate_hz, source_id=name)
            info.set_channel_labels([channel.label for channel in stream.channels])
            outlets.append((pylsl.StreamOutlet(info, max_buffered=30), rate_hz, rows))
    zero, sent_s = pylsl.local_clock(), 0.0
    while sent_s < 180:
        time.sleep(packet_s - time.monotonic() % packet_s)
        due_s = pylsl.local_clock() - zero
        for outlet, rate_hz, rows in outlets:
            if (end := int(due_s * rate_hz)) > (first := int(sent_s * rate_hz)):
                outlet.push_chunk(rows[first:end], zero + end / rate_hz)
        sent_s = due_s


def load(count, packet_s):
    """The monitor's and the senders' share of a core, samples lost, and the slowest bed's delay."""
    names = [uuid.uuid4().hex for _ in range(count)]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        beds = "".join(f'[[bed]]\nname = "{at}"\nstreams = ["{name}"]\n' for at, name in enumerate(names))
        (folder / "beds.toml").write_text(beds)
        monitor, url = stack.enter_context(
            serving("monitor", "--config", folder / "beds.toml", "--record", folder)
        )
        sender = multiprocessing.get_context("spawn").Process(target=send, args=(names, packet_s))
        sender.start()
        stack.callback(sender.kill)
        wait_until(lambda: min(bed["time_s"] for bed in beds_at(url)) > 10, 60, 1)
        processes = psutil.Process(monitor.pid), psutil.Process(sender.pid)
        before, began = beds_at(url), time.monotonic()
        for process in processes:
            process.cpu_percent()
        time.sleep(WATCHED_S)
        shares = [process.cpu_percent() for process in processes]
        least_s = min(now["time_s"] - then["time_s"] for now, then in zip(beds_at(url), before, strict=True))
        behind_s = max(0, time.monotonic() - began - least_s)
        return *shares, total(url, "samples_in_gaps_total") + total(url, "samples_dropped_total"), behind_s


def bed_rows():
    yield "One bed of 19 channels, no viewer", f"{load(1, 0.02)[0]:.1f}% of a core", "3%"


def beds_rows():
    count = int(os.environ.get("BEDS", "50"))
    try:
        ours, senders, lost, behind_s = load(count, 0.1)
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
            wait_until(lambda: beds_at(url)[0]["measures"].get("msc_hfd", {}).get("value"), 120, 0.25)
            return f"page in {serving_s:.1f} s, coherence in {time.perf_counter() - began:.1f} s"

    yield "`--help`", f"{min(help_s() for _ in range(3)):.2f} s", "0.3 s"
    yield "`demo`, compiled before", demo_s(), "page in 4 s"
    with tempfile.TemporaryDirectory() as empty:
        yield "`demo`, first start", demo_s(NUMBA_CACHE_DIR=empty), "page in 20 s"
