"""`analyze --no-report` on the sample night tiled to 8 h and 80 h, beside the peer script."""

import sys
import tempfile
from pathlib import Path
from statistics import median

from common import Row
from processes import measured
from sample_night import BY_ROLE, write_tiled

from breathwatch import Role
from support.commands import COMMAND

RUNS = 7


def rows():
    labels = BY_ROLE[Role.EEG].label, (BY_ROLE.get(Role.NASAL_PRESSURE) or BY_ROLE[Role.FLOW]).label
    with tempfile.TemporaryDirectory() as folder:

        def analyze(path, *options):
            out = tempfile.mkdtemp(dir=folder)
            return measured(*COMMAND, "analyze", path, "--no-report", "--out", out, *options)

        minute = write_tiled(Path(folder, "minute.edf"), 1 / 60)
        night = write_tiled(Path(folder, "night.edf"), 8)
        peer = (sys.executable, Path(__file__).with_name("peer.py"), night, *labels)
        # They take turns, so that a slow spell of the machine falls on both.
        runs = [
            (analyze(minute), analyze(night), analyze(night, "--jobs", "1"), measured(*peer))
            for _ in range(RUNS)
        ]
        start, ours, alone, theirs = (sorted(each)[RUNS // 2] for each in zip(*runs, strict=True))
        ratio = theirs.seconds / ours.seconds
        yield Row(
            "`analyze`, 8 h",
            f"{ours.seconds:.1f} s and {ours.mb:.0f} MB, {ratio:.1f}× the peer "
            f"({theirs.seconds:.1f} s, {theirs.mb:.0f} MB)",
            "6×, 250 MB",
            ratio >= 6 and ours.mb <= 250,
        )
        our_s = ours.seconds - start.seconds
        their_s = median(float(run[-1].said[0]) for run in runs)
        measured_text = f"{our_s:.2f} s, {their_s / our_s:.2f}× the peer ({their_s:.2f} s)"
        yield Row("The same without imports", measured_text, "1.3×", their_s / our_s >= 1.3)
        alone_s = alone.seconds - start.seconds
        yield Row(
            "The same on one core, with `--jobs 1`", f"{alone_s:.2f} s, {their_s / alone_s:.2f}× the peer"
        )
        write_tiled(night, 80)
        long = analyze(night)
        slower = long.seconds / ours.seconds
        larger = long.mb / ours.mb
        measured_text = f"{slower:.1f}× the time and {larger:.2f}× the memory of 8 h"
        yield Row("`analyze`, 80 h", measured_text, "10×, 1.5×", slower <= 10 and larger <= 1.5)
