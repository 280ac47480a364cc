"""Each hand-made shortcut against the library's own way."""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from uuid import uuid4

import numpy as np
from common import Row

from breathwatch.night.summary.number_tables import write_numbers
from breathwatch.stream.lsl import liblsl
from breathwatch.stream.lsl.pulling import Puller

NIGHT_S = 8 * 3600
BEDS = 50
PACKETS = 30
PACKET_S = 0.1

EEG = f"""
import numpy as np
from breathwatch.estimators.eeg import conditioning as c
eeg = c.Resampler(128, 200, pass_hz=45).update(np.random.default_rng(0).normal(size=128 * {NIGHT_S}))
"""
CASCADE = "c._cascade(eeg, c._AT_REST, np.nan)"
SOSFILT = "from scipy.signal import sosfilt; sosfilt(np.insert(c._SECTIONS, 3, 1, axis=1), eeg)"
KERNEL = "from breathwatch.estimators.breathing.airflow import Airflow"
PLAIN_CACHE = "from breathwatch.estimators import jit; del jit._quick_cache\n"
FIRST_CALL = "Airflow('pressure').update([0.0, 1.0])"


def best_s(*works):
    return np.min([[work() for work in works] for _ in range(3)], axis=0)


def in_new_process_s(setup, work, **environment):
    program = f"import timeit; print(timeit.timeit({work!r}, {setup!r}, number=1))"
    return float(subprocess.check_output([sys.executable, "-c", program], env=os.environ | environment))


def formatter():
    random = np.random.default_rng(0)
    count = 2 * NIGHT_S
    changing = random.normal(size=(8, count))
    held = random.normal(size=(23, count // 20)).repeat(20, axis=1)
    columns = np.vstack([np.arange(count) / 2, changing, held])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "series.csv")
        formats = ["%.3f"] + ["%.6g"] * 31
        ours, theirs = best_s(
            lambda: timeit.timeit(lambda: write_numbers(path, ["x"] * 32, [columns]), number=1),
            lambda: timeit.timeit(lambda: np.savetxt(path, columns.T, formats, ","), number=1),
        )
    return Row("Writing 8 h of `series.csv`", f"{ours:.2f} s; `np.savetxt` {theirs:.2f} s")


def cascade():
    ours, theirs = best_s(lambda: in_new_process_s(EEG, CASCADE), lambda: in_new_process_s(EEG, SOSFILT))
    return Row("Filtering 8 h of EEG", f"{ours:.2f} s; `sosfilt` with its import {theirs:.2f} s")


def cache():
    """Each cache has its own folder, since it would replace the other's files. The first turn fills it."""
    with tempfile.TemporaryDirectory() as quick, tempfile.TemporaryDirectory() as plain:
        ours, theirs = best_s(
            lambda: in_new_process_s(KERNEL, FIRST_CALL, NUMBA_CACHE_DIR=quick),
            lambda: in_new_process_s(PLAIN_CACHE + KERNEL, FIRST_CALL, NUMBA_CACHE_DIR=plain),
        )
    return Row("Loading the first cached kernel", f"{ours:.2f} s; numba's own cache {theirs:.2f} s")


def core_share(outlets, inlets, direct):
    """The processor time of the receiving threads, one for each bed, as a share of the time that passed."""
    packet = np.ones((25, 19), np.float32)

    def receive(inlet):
        puller = Puller(inlet, len(packet) / PACKET_S)
        start_s = time.thread_time()
        puller._direct = direct
        for _ in range(PACKETS):
            puller.wait(len(packet), PACKET_S * 2)
            puller.take()
        return time.thread_time() - start_s

    with ThreadPoolExecutor(BEDS) as pool:
        used_s = pool.map(receive, inlets)
        for _ in range(PACKETS):
            for outlet in outlets:
                outlet.push_chunk(packet)
            time.sleep(PACKET_S)
        return sum(used_s) / (PACKETS * PACKET_S)


def pulling():
    pylsl = liblsl.load()
    name = uuid4().hex
    outlets = [pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 19, 250, "float32", "")) for _ in range(BEDS)]
    found = pylsl.resolve_byprop("name", name, minimum=BEDS, timeout=10)
    assert len(found) == BEDS, f"only {len(found)} streams were found"
    inlets = [pylsl.StreamInlet(info, max_buflen=10, recover=False) for info in found]
    for inlet in inlets:
        inlet.open_stream(30)
    ours, theirs = (core_share(outlets, inlets, direct) for direct in (True, False))
    for inlet in inlets:
        inlet.close_stream()
    return Row(f"Pulling {BEDS} beds from liblsl", f"{ours:.1%} of a core; `pull_chunk` {theirs:.1%}")


def kept_at_a_loss(direct):
    """How many of 10 samples are taken if their sender goes during a wait for 20."""
    pylsl = liblsl.load()
    name = uuid4().hex
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 19, 250, "float32", ""))
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=10)[0], recover=False)
    inlet.open_stream(10)
    puller = Puller(inlet, 250)
    puller._direct = direct
    outlet.push_chunk(np.ones((10, 19), np.float32))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(puller.wait, 20, 5)
        time.sleep(0.5)
        del outlet
    try:
        taken = puller.take()
    except RuntimeError:
        return 0
    if not taken:
        return 0
    return len(taken[1])


def loss():
    ours = kept_at_a_loss(True)
    theirs = kept_at_a_loss(False)
    return Row("A sender lost during a pull", f"{ours} of its last 10 samples kept; `pull_chunk` {theirs}")


def rows():
    for measure in (formatter, cascade, cache, pulling, loss):
        yield measure()
