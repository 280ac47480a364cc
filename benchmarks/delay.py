"""How old an FD is when it is published and when a browser has it, in real time with recording on."""

import math
import tempfile
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import numpy as np
from common import Row
from device import devices
from drawn import drawn_ages_s
from sample_night import BY_ROLE, NIGHT

from breathwatch import Conditioner, Role, open_recording
from breathwatch.files.xdf.night_file import open_night
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.staging.process import StagingProcess
from breathwatch.monitor.watch.watch import Watch
from breathwatch.night.staging.automatic import Snapshot
from breathwatch.stored.reading import Job
from breathwatch.stream.lsl import liblsl
from support.waiting import wait_until

WINDOWS = 200
SKIPPED = 10
EEG_HZ = BY_ROLE[Role.EEG].rate_hz
NIGHT_EPOCHS = 960
HALF_WINDOW_S = 1.0  # An FD is dated at the middle of its window.
LOOK_AHEAD_S = (math.ceil(Conditioner(EEG_HZ).look_ahead_s * EEG_HZ) - 1) / EEG_HZ
"""From a window's end to the sample that completes it, which is the last that its filters need."""

# Notes the first frame that the browser draws with each new FD.
WATCH_FRAMES = """() => {
    const source = Bokeh.documents[0].get_model_by_name("hfd");
    globalThis.frames_seen = [];
    source.streaming.connect(() => {
        const x = source.data.x.at(-1);
        requestAnimationFrame(() => frames_seen.push([x, Date.now() / 1000]));
    });
}"""


def row(work, delays_s, target_ms=None):
    median_ms, worst_ms = 1000 * np.percentile(delays_s, [50, 99])
    measured = f"Median {median_ms:.0f} ms, p99 {worst_ms:.0f} ms"
    if not target_ms:
        return Row(work, measured)
    return Row(work, measured, target=f"p99 {target_ms} ms", met=worst_ms < target_ms)


def published_s(name, folder, staging=None):
    delays_s = []

    def note(results):
        fd = results.series.get("hfd")
        if fd is not None:
            ends = [watch.aligner.stamp_of(time_s + HALF_WINDOW_S) for time_s in fd.time_s]
            sent = np.round(np.array(ends) * EEG_HZ) / EEG_HZ  # The bed's grid is within half a sample.
            delays_s.extend(liblsl.load().local_clock() - sent)

    with Watch(
        Bed("bed", stage=bool(staging)), [name], file=open_night(folder, "bed"), staging=staging
    ) as watch:
        wait_until(lambda: watch.bed.night.time_s > 5, 120)
        watch.bed.subscribe(note)
        wait_until(lambda: len(delays_s) >= SKIPPED + WINDOWS, WINDOWS, every_s=1)
    return delays_s


def whole_night_snapshot():
    """The sample night's epochs, repeated to 8 h."""
    recording = open_recording(NIGHT)
    analyser = Job.of(NIGHT, stage=True).analyser()
    analyser.attach_recording(recording)
    for block in recording.blocks(analyser.wanted, block_s=60):
        analyser.feed(block)
    analyser.finish()
    pieces = analyser.stage_inputs.snapshot(analyser.night).pieces
    # Copies, since pickle would send a repeated epoch only once.
    return Snapshot(
        {
            role: dict(enumerate(map(deepcopy, islice(cycle(each.values()), NIGHT_EPOCHS))))
            for role, each in pieces.items()
        }
    )


def while_staging_s(name, folder, snapshot):
    """The bed is too young to be staged, so its process is also given a whole night, without a pause."""
    done = threading.Event()

    def keep_staging():
        jobs = 0
        while not done.is_set():
            assert len(staging.submit(lambda: snapshot).result()) == NIGHT_EPOCHS
            jobs += 1
        return jobs

    with StagingProcess() as staging, ThreadPoolExecutor(1) as thread:
        jobs = thread.submit(keep_staging)
        try:
            delays_s = published_s(name, folder, staging)
        finally:
            done.set()
        assert jobs.result() > 1
    return delays_s


def in_browser_s(name, folder):
    return drawn_ages_s(name, folder, "hfd", WATCH_FRAMES, SKIPPED + WINDOWS) - HALF_WINDOW_S


def rows():
    def measured(delays_s):
        name = uuid.uuid4().hex
        with tempfile.TemporaryDirectory() as folder, devices([name], 1 / EEG_HZ):
            return np.array(delays_s(name, Path(folder))[SKIPPED:])

    since_end_s = measured(published_s)
    yield row("From the sample that completes a window to its FD", since_end_s - LOOK_AHEAD_S, 50)
    yield row("The same from the window's end, so with the filters' wait", since_end_s)
    staged_s = measured(partial(while_staging_s, snapshot=whole_night_snapshot()))
    yield row("From that sample to its FD with `--stage`, while 8 h are staged", staged_s - LOOK_AHEAD_S, 50)
    yield row("From the window's end to the browser", measured(in_browser_s), 300)
