"""An accelerated night through real LSL, recorded, from a sender that restarts and has every recurring fault.

The sender is a child process, so the memory measured is the monitor's.
"""

import argparse
import json
import multiprocessing
import tempfile
import uuid
from pathlib import Path

import numpy as np
import psutil
from common import Row

from breathwatch.files.xdf.night_file import open_night
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.watch.watch import Watch
from breathwatch.simulators.device_outlet import DRIFT
from breathwatch.simulators.faults import LASTS_S, Device, Fault
from breathwatch.simulators.patient import PatientSettings, SimulatedNight
from breathwatch.simulators.replay import Replay
from breathwatch.stored.reading import Job, read_night
from support.waiting import wait_until

OTHERS = [fault for fault in LASTS_S if fault is not Fault.RESTART]
FAULTS = (Fault.BUNCHED, Fault.DRIFT, *(fault for other in OTHERS for fault in (Fault.RESTART, other)))


def send(name, duration_s, restarts, speed):
    night = SimulatedNight(PatientSettings.of("obstructive"), seed=1, duration_s=duration_s)
    device = Device(faults=FAULTS, every_s=duration_s / (2 * restarts + 0.5))
    with Replay(night, name=name, speed=speed, wait_for_consumer=True, device=device) as replay:
        replay.wait()


def soak(hours, restarts, speed):
    duration_s = hours * 3600
    name = f"soak-{uuid.uuid4().hex[:8]}"
    bed = Bed("soak")
    process = psutil.Process()
    sender = multiprocessing.get_context("spawn").Process(
        target=send, args=(name, duration_s, restarts, speed), daemon=True
    )
    sizes = []
    limit_s = 120 + 10 * restarts + 3 * duration_s / speed
    with tempfile.TemporaryDirectory() as folder:
        night = open_night(Path(folder), bed.name)
        with Watch(bed, [name], file=night) as watch:
            wait_until(lambda: watch.ready, 120)
            sender.start()
            wait_until(
                lambda: (
                    sizes.append((bed.night.time_s, process.memory_info().rss / 1e6)) or not sender.is_alive()
                ),
                limit_s,
                every_s=0.05,
            )
        same = read_night(Job.of(night.path)).events() == bed.night.events()
    # Upper quartiles, since LSL's buffers come and go with each connection.
    early_mb, late_mb = (
        np.percentile([mb for time_s, mb in sizes if low < time_s / duration_s < high], 75)
        for low, high in ((1 / 16, 1 / 8), (15 / 16, 1))
    )
    streams = watch.aligner.streams()
    # Every place on a stream's grid holds a sample, a slow stream's held value, or lies in a gap.
    # The sender runs fast, so each slip is a skipped sample.
    placed_s = [
        (s.samples_received - s.samples_dropped - s.slips + s.samples_held + s.samples_in_gaps)
        / s.declared_rate_hz
        for s in streams
    ]
    return {
        "reconnects": min(stream.reconnects for stream in streams),
        "failures": watch.failures + sender.exitcode,
        "received": sum(stream.samples_received for stream in streams),
        "in gaps": sum(stream.samples_in_gaps for stream in streams),
        "dropped": sum(stream.samples_dropped for stream in streams) + watch.recorder.dropped,
        "unaccounted_s": round(max(abs(each - bed.night.time_s) for each in placed_s), 2),
        "sent before connecting, s": round(duration_s * (1 - DRIFT) - bed.night.time_s, 1),
        "growth_mb": round(late_mb - early_mb, 1),
        "recording gives the same events": same,
    }


def rows():
    found = soak(hours=8, restarts=100, speed=200)
    failures, unaccounted_s, growth_mb = (found[key] for key in ("failures", "unaccounted_s", "growth_mb"))
    yield Row(
        "8 h at 200×, 100 restarts, faults mixed in",
        f"{failures} failures; {unaccounted_s} s unaccounted for; grew {growth_mb:.0f} MB",
        "20 MB",
        not failures and unaccounted_s <= 2 and growth_mb < 20,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--restarts", type=int, default=100)
    parser.add_argument("--speed", type=float, default=200)
    print(json.dumps(soak(**vars(parser.parse_args()))))
