"""Analysing one stored night at full speed."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from breathwatch.configuration import with_patient
from breathwatch.files.recordings import is_xdf, open_recording
from breathwatch.files.scoring import annotations_for, read_scoring
from breathwatch.files.tables import write_rows
from breathwatch.files.xdf import XdfFile
from breathwatch.monitor.bed import Bed
from breathwatch.monitor.feeder import Feeder
from breathwatch.monitor.night_tables import write_tables
from breathwatch.monitor.pipeline import STEP_S
from breathwatch.monitor.settings import Settings
from breathwatch.monitor.summary.night import summarise
from breathwatch.stream.channels import Origin
from breathwatch.stream.errors import InputError
from breathwatch.stream.roles import Choice
from breathwatch.typed_tables import built

Progress = Callable[[float], None]
_NESTED = re.compile(
    r"event_counts|fd_by_\w+|agreement|qpc_\w+_apnea|pressure_thresholds|\w+_autocorrelation|average_cycle"
)


@dataclass(frozen=True, kw_only=True)
class Job:
    """Without choices or settings, a recording of ours is analysed with those that it was made with."""

    path: Path
    choices: tuple[Choice, ...] = ()
    settings: Settings | None = None
    bmi: float | None = None
    model: Path | None = None
    scoring: Path | None = None
    report: bool = True

    def bed(self, recorded: Settings | None = None) -> Bed:
        settings = with_patient(self.settings or recorded or Settings(), self.bmi, self.model)
        return Bed(self.path.stem, choices=self.choices, settings=settings, waveforms=False)


def read_night(job: Job, progress: Progress = lambda share: None, *, strict: bool = True) -> Bed:
    """A bed that has been fed a whole recording. Unless `strict`, it may have nothing to analyse."""
    bed = _read_xdf(job, progress) if is_xdf(job.path) else _read_edf(job, progress)
    # A live channel that never appeared did not stop the night, and does not stop its analysis.
    if strict and bed.problem and (job.choices or job.model or not bed.sensors):
        raise InputError(f"{job.path}: {bed.problem}")
    bed.finish()
    return bed


def _read_edf(job: Job, progress: Progress) -> Bed:
    recording, bed = open_recording(job.path), job.bed()
    bed.origin, bed.start_time, bed.repairs = recording.origin, recording.start_time, list(recording.repairs)
    bed.annotations += annotations_for(recording, job.scoring)
    bed.attach(recording.channels)
    for block in () if bed.problem else recording.blocks(bed.wanted, block_s=STEP_S):
        bed.feed(block)
        progress(bed.time_s / recording.duration_s)
    return bed


def _read_xdf(job: Job, progress: Progress) -> Bed:
    file = XdfFile(job.path)
    recorded = next((entry.facts.get("settings") for entry in file.journal if entry.kind == "setup"), None)
    bed = job.bed(built(Settings, recorded, "its recorded settings.", lenient=True) if recorded else None)
    feeder = Feeder(bed, file.zero_stamp)
    feeder.read(file, recorded_choices=not job.choices, progress=progress)
    feeder.feed(feeder.aligner.closings())
    if not bed.channels:
        raise InputError(f"{job.path} has no stream of regular samples: name a recording of signals")
    bed.flush()
    bed.repairs = file.repairs
    if not file.is_ours and bed.origin is Origin.DEVICE:
        bed.origin = Origin.REPLAYED
    if job.scoring:
        bed.annotations = list(read_scoring(job.scoring, bed.start_time, bed.time_s))
    return bed


def write_results(bed: Bed, folder: Path, *, report: bool) -> dict[str, Any]:
    """Write a night's tables and perhaps its report, and return its summary."""
    summary = summarise(bed)
    write_tables(bed, summary, folder)
    if report:
        from breathwatch.dashboard.report import write_report

        write_report(bed, summary, folder)
    return summary


def write_batch(outcomes: Mapping[Path, Mapping[str, Any] | InputError], folder: Path) -> None:
    """`nights.csv`: each night's plain indices, or why it has none."""
    summaries = [outcome for outcome in outcomes.values() if not isinstance(outcome, InputError)]
    columns = [
        key
        for key in next(iter(summaries), ())
        if not _NESTED.fullmatch(key) and not isinstance(summaries[0][key], dict | list)
    ]
    rows = [
        [path.name, *[None] * len(columns), str(outcome)]
        if isinstance(outcome, InputError)
        else [path.name, *(outcome[key] for key in columns), ""]
        for path, outcome in outcomes.items()
    ]
    write_rows(folder / "nights.csv", ["file", *columns, "error"], rows)
