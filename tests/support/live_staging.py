"""A real night staged as it grows, and how far that agrees with its scorer."""

import csv

import edfio

from breathwatch import open_recording
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.staging.live_stages import LiveStages
from support.waiting import wait_until


def unscored(path, folder, minutes=None):
    """A copy of a recording, or of its start, without the stages that would outrank automatic ones."""
    edf = edfio.Edf(edfio.read_edf(path).signals)
    if minutes:
        edf.slice_between_seconds(0, 60 * minutes)
    edf.write(folder / path.name)
    return folder / path.name


def settle(stages, bed):
    """Ask for the job that is due, if any, and wait until it is taken."""
    wait_until(lambda: stages.look(bed.analyser.analysed_s) or not stages.busy, 240)


def growing(path, process, block_s=5.0):
    """Gives a bed and its stages after each block of a recording."""
    recording = open_recording(path)
    bed = Bed("bed", stage=True)
    stages = LiveStages(bed.night, bed.analyser.stage_inputs, process)
    bed.analyser.attach(recording.channels)
    for block in recording.blocks(bed.analyser.wanted, block_s=block_s):
        bed.analyser.feed(block)
        yield bed, stages


def first_staged(path, process):
    """Each epoch as it was first shown, and the bed and its stages at the end."""
    first = {}
    for bed, stages in growing(path, process):
        settle(stages, bed)
        first = {row.onset_s: row for row in bed.night.automatic_stages.rows} | first
    return sorted(first.values()), bed, stages


def agreement(rows, path):
    """The share of epochs that have the scorer's stage at their middle."""
    bouts = list(csv.DictReader(path.with_suffix(".stages.csv").read_text().splitlines()))

    def scored(time_s):
        return [bout["stage"] for bout in bouts if float(bout["onset_s"]) <= time_s][-1]

    return sum(row.stage == scored(row.onset_s + row.duration_s / 2) for row in rows) / len(rows)
