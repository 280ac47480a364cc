"""`analyze --no-report` on the real night tiled to 8 h and 80 h, beside the peer script."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import COMMAND, REAL_NIGHT

from breathwatch import Pipeline, Role, open_recording

# A process of its own waits for the command, since a child's peak memory starts from its parent's.
LAUNCHER = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def write_tiled(path, hours):
    whole = REAL_NIGHT.read_bytes()
    size, records, record_s = int(whole[184:192]), int(whole[236:244]), float(whole[244:252])
    wanted = round(hours * 3600 / record_s)
    with path.open("wb") as file:
        file.write(whole[:236] + f"{wanted:<8}".encode() + whole[244:size])
        for done in range(0, wanted, records):
            file.write(whole[size : size + min(records, wanted - done) * (len(whole) - size) // records])
    return path


def measured(*command):
    """Seconds, peak megabytes and the words printed."""
    began = time.perf_counter()
    *said, peak_kb = subprocess.check_output([sys.executable, "-c", LAUNCHER, *command], text=True).split()
    return time.perf_counter() - began, int(peak_kb) * 1024 / 1e6, said


def rows():
    channels = open_recording(REAL_NIGHT).channels
    label_of = {sensor.role: channels[sensor.channel].label for sensor in Pipeline(channels).sensors[::-1]}
    labels = label_of[Role.EEG], label_of.get(Role.NASAL_PRESSURE) or label_of[Role.FLOW]
    with tempfile.TemporaryDirectory() as folder:

        def analyze(path):
            return measured(*COMMAND, "analyze", path, "--no-report", "--out", tempfile.mkdtemp(dir=folder))

        minute = write_tiled(Path(folder, "minute.edf"), 1 / 60)
        start_s = min(analyze(minute)[0] for _ in range(2))
        night = write_tiled(Path(folder, "night.edf"), 8)
        our_s, our_mb, _ = analyze(night)
        peer = (sys.executable, Path(__file__).with_name("peer.py"), night, *labels)
        peer_s, peer_mb, (work_s,) = min(measured(*peer) for _ in range(2))
        yield (
            "`analyze`, 8 h",
            f"{our_s:.1f} s and {our_mb:.0f} MB, {peer_s / our_s:.1f}× the peer "
            f"({peer_s:.1f} s, {peer_mb:.0f} MB); "
            f"{float(work_s) / (our_s - start_s):.1f}× without start-up",
            "4×, 350 MB",
        )
        long_s, long_mb, _ = analyze(write_tiled(night, 80))
        yield (
            "`analyze`, 80 h",
            f"{long_s / our_s:.1f}× the time and {long_mb / our_mb:.2f}× the memory of 8 h",
            "10×, 1.5×",
        )
