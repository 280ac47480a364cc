"""Analysing one stored night at full speed."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from breathwatch.files.recordings import open_recording
from breathwatch.files.scoring import annotations_for
from breathwatch.monitor.bed import Bed
from breathwatch.monitor.night_tables import write_tables
from breathwatch.monitor.settings import Settings
from breathwatch.monitor.summary.night import summarise
from breathwatch.stream.errors import InputError
from breathwatch.stream.roles import Choice

Progress = Callable[[float], None]


@dataclass(frozen=True, kw_only=True)
class Job:
    path: Path
    folder: Path
    choices: tuple[Choice, ...]
    settings: Settings
    scoring: Path | None


def read_night(
    path: Path, bed: Bed, progress: Progress | None = None, scoring: Path | None = None
) -> list[str]:
    """Feed a whole recording to a bed. Returns the repairs that reading it took."""
    recording = open_recording(path)
    bed.origin, bed.start_time = recording.origin, recording.start_time
    bed.annotations += annotations_for(recording, scoring)
    bed.attach(recording.channels)
    if bed.problem:
        raise InputError(f"{path}: {bed.problem}")
    for block in recording.blocks(bed.wanted):
        bed.feed(block)
        if progress:
            progress(bed.time_s / recording.duration_s)
    bed.finish()
    return list(recording.repairs)


def analyse(job: Job, progress: Progress | None = None) -> dict[str, Any]:
    """Write a night's tables, and return its summary."""
    bed = Bed(job.path.stem, choices=job.choices, settings=job.settings, waveforms=False)
    summary = summarise(bed, read_night(job.path, bed, progress, job.scoring))
    write_tables(bed, summary, job.folder)
    return summary
