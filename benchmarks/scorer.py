"""Our time and our events beside those of psgscoring, an offline scorer that others wrote."""

import csv
import json
import sys
import tempfile
from collections import Counter
from pathlib import Path

import edfio
from common import SHARED, Row
from processes import measured
from sample_night import BY_ROLE, NIGHT, write_tiled

from breathwatch import Role
from support.commands import COMMAND

LONGEST_S = 3600
RUNS = 3
PEER = (sys.executable, Path(__file__).with_name("peer_scorer.py"))
PEER_APNEAS = ("obstructive", "central", "mixed", "uncertain")
ROLES = {
    "flow_pressure": Role.NASAL_PRESSURE,
    "flow": Role.FLOW,
    "thorax": Role.CHEST,
    "abdomen": Role.ABDOMEN,
    "spo2": Role.SPO2,
}
SAMPLE_CHANNELS = {name: BY_ROLE[role].label for name, role in ROLES.items() if role in BY_ROLE}


def listed(path):
    with path.open(newline="") as file:
        return [
            (float(row["onset_s"]), float(row["duration_s"]), row["kind"]) for row in csv.DictReader(file)
        ]


def scored_sets():
    """A title, the kinds that its scorer marked, the peer's channels, and each file with its events."""
    if not SHARED:
        truth = edfio.read_edf(NIGHT.with_suffix(".scoring.edf")).annotations
        events = [(each.onset, each.duration, each.text.lower()) for each in truth]
        yield "the simulated night", ("apnea", "hypopnea"), SAMPLE_CHANNELS, {NIGHT: events}
        return
    yield "psg-obstructive", ("apnea",), SAMPLE_CHANNELS, {NIGHT: listed(NIGHT.with_suffix(".apneas.csv"))}
    for title, pattern, kinds, channels in (
        ("the last hour of 13 CPAP nights", "cpap/*.edf", ("apnea",), {"flow": "Flow"}),
        # It needs a flow channel, so the one belt stands in for that.
        ("the last hour of belt-night", "belt-night.edf", ("apnea", "hypopnea"), {"flow": "Resp chest"}),
    ):
        paths = sorted((SHARED / "nights").glob(pattern))
        yield title, kinds, channels, {path: listed(path.with_suffix(".events.csv")) for path in paths}


def kind_of(name):
    """The peer names an apnea by its type alone."""
    if "hypopnea" in name:
        return "hypopnea"
    if name.endswith("apnea") or name in PEER_APNEAS:
        return "apnea"
    return None


def spans(events, kinds):
    return sorted((at, at + long) for at, long, name in events if kind_of(name) in kinds)


def counted(found, scored):
    """An event matches one of the scorer's that it overlaps, and no other."""
    free = list(found)
    for start, end in scored:
        match = next((each for each in free if each[0] <= end and start <= each[1]), None)
        if match:
            free.remove(match)
    return Counter(found=len(found), scored=len(scored), matched=len(found) - len(free))


def f1(counts):
    return f"{2 * counts['matched'] / (counts['found'] + counts['scored']):.2f} ({counts['found']} found)"


def agreement(title, kinds, channels, scorings, folder):
    cut = {}
    for path, events in scorings.items():
        recording = edfio.read_edf(path)
        start_s = max(0, recording.duration - LONGEST_S)
        recording.slice_between_seconds(start_s, recording.duration)
        recording.write(folder / path.name)
        cut[folder / path.name] = [(a - start_s, b - start_s) for a, b in spans(events, kinds) if b > start_s]
    measured(*COMMAND, "analyze", *cut, "--no-report", "--out", folder / "out")
    measured(*PEER, json.dumps(channels), *cut)
    ours = Counter()
    theirs = Counter()
    for path, scored in cut.items():
        ours += counted(spans(listed(folder / "out" / path.stem / "events.csv"), kinds), scored)
        theirs += counted(spans(json.loads(path.with_suffix(".peer.json").read_text()), kinds), scored)
    what = " and ".join(f"{kind}s" for kind in kinds)
    return Row(f"F1 for the {ours['scored']} {what} of {title}", f"{f1(ours)}; psgscoring {f1(theirs)}")


def speed(folder):
    hour = write_tiled(folder / "hour.edf", 1)
    commands = (
        (*COMMAND, "analyze", hour, "--no-report", "--out", folder),
        (*PEER, json.dumps(SAMPLE_CHANNELS), hour),
    )
    ours, theirs = map(min, zip(*([measured(*each) for each in commands] for _ in range(RUNS)), strict=True))
    return Row(
        "`analyze`, 1 h, against psgscoring",
        f"{ours.seconds:.1f} s and {ours.mb:.0f} MB, {theirs.seconds / ours.seconds:.0f}× psgscoring "
        f"({theirs.seconds:.1f} s, {theirs.mb:.0f} MB; {float(theirs.said[-1]):.1f} s without imports)",
    )


def rows():
    with tempfile.TemporaryDirectory() as folder:
        yield speed(Path(folder))
    for each in scored_sets():
        with tempfile.TemporaryDirectory() as folder:
            yield agreement(*each, Path(folder))
