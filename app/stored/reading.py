"""Analysing one stored night at full speed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

from breathwatch.config.configuration import with_patient
from breathwatch.config.recorded_settings import recorded_settings
from breathwatch.files.recordings import is_xdf, open_recording
from breathwatch.files.scoring.reading import ScoringFiles
from breathwatch.files.scoring.rules import NO_RULES, ScoringRules
from breathwatch.files.scoring.terms import LIGHTS_OFF, LIGHTS_ON, mark_of
from breathwatch.files.xdf.file import XdfFile
from breathwatch.night.analysis.analyser import Analyser
from breathwatch.night.analysis.feeder import Feeder
from breathwatch.night.analysis.remarks import lacking_remarks
from breathwatch.night.edits.edited import edited
from breathwatch.night.night import Night
from breathwatch.night.staging.automatic import require_staging, stage_night
from breathwatch.pipeline.pipeline import STEP_S
from breathwatch.pipeline.results import Topic
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.runtime.errors import InputError
from breathwatch.stored.night_files import NightFiles, find_night
from breathwatch.stream.channels import Chunk, Origin
from breathwatch.stream.recording import Recording
from breathwatch.stream.roles.assignment import Choice

Progress = Callable[[float], None]
OnChunks = Callable[[Night, Sequence[Chunk]], None]


@dataclass(frozen=True, kw_only=True)
class Job:
    """Without choices or settings, a recording of ours is analysed with those that it was made with."""

    files: NightFiles
    choices: tuple[Choice, ...] = ()
    settings: Settings | None = None
    bmi: float | None = None
    model: Path | None = None
    scoring_rules: ScoringRules = NO_RULES
    report: bool = True
    stage: bool = False
    """Whether sleep is staged automatically, where no scoring file gives stages."""
    threads: bool = True
    """Whether some branches run in a second thread, and so on a second core."""

    @classmethod
    def of(cls, path: Path, *, scoring: Sequence[Path] = (), **options: Any) -> Self:
        """For one recording. `options` are the other fields."""
        return cls(files=find_night(path, scoring), **options)

    @property
    def path(self) -> Path:
        return self.files.recording

    def analyser(self, recorded: Settings | None = None, on_chunks: OnChunks | None = None) -> Analyser:
        if self.stage:
            require_staging()
        settings = with_patient(self.settings or recorded or Settings(), self.bmi, self.model)
        night = Night(self.path.stem, settings, waveforms=False)
        night.use_terms(self.scoring_rules)
        tap = partial(on_chunks, night) if on_chunks else lambda chunks: None
        return Analyser(
            night, self.choices, on_chunks=tap, stage=self.stage, stored=True, threads=self.threads
        )

    def add_scorings(self, night: Night, duration_s: float) -> None:
        """Put the scoring files, if there are any, in place of the night's own annotations.

        Its pauses stay, and so do its lights unless the files mark them too.
        """
        files = ScoringFiles.of(self.files.scorings_to_read(), self.scoring_rules)
        if not files.paths:
            return
        scored, accounts = files.read(night.start_time, duration_s)
        lights = {LIGHTS_OFF, LIGHTS_ON}
        replaced = lights if any(mark_of(each.text) in lights for each in scored) else set()
        kept = [each for each in night.marks() if mark_of(each.text) not in replaced]
        night.replace_annotations([*kept, *scored], accounts)


def read_night(
    job: Job,
    progress: Progress = lambda share: None,
    *,
    strict: bool = True,
    on_chunks: OnChunks | None = None,
    recording: Recording | None = None,
) -> Night:
    """A whole recording, analysed and edited. Unless `strict`, it may have nothing to analyse.

    A `recording` that is in memory takes the place of the job's file.
    """
    edits = job.files.read_edits()
    if recording or not is_xdf(job.path):
        analyser = _read_recording(job, recording or open_recording(job.path), progress, on_chunks)
    else:
        analyser = _read_xdf(job, progress, on_chunks)
    # A live channel that never appeared did not stop the night, and does not stop its analysis.
    if strict and analyser.problem and (job.choices or job.model or not analyser.night.sensors):
        raise InputError(f"{job.path}: {analyser.problem}")
    analyser.finish()
    for text in lacking_remarks(analyser.night.channels, analyser.choices, analyser.night.sensors):
        analyser.night.notify(text, 0.0, topic=Topic.ROLES)
    if analyser.stage_inputs:
        stage_night(analyser.night, analyser.stage_inputs, from_file=bool(job.files.scorings_to_read()))
    if edits:
        return edited(analyser.night, edits)
    return analyser.night


def _read_recording(
    job: Job, recording: Recording, progress: Progress, on_chunks: OnChunks | None
) -> Analyser:
    analyser = job.analyser(on_chunks=on_chunks)
    night = analyser.night
    night.set_source(recording.origin, recording.start_time, recording.repairs)
    night.annotate(recording.annotations())
    job.add_scorings(night, recording.duration_s)
    analyser.attach_recording(recording)
    if analyser.problem:
        return analyser
    for block in recording.blocks(analyser.wanted, block_s=STEP_S):
        analyser.feed(block)
        progress(night.time_s / recording.duration_s)
    return analyser


def _read_xdf(job: Job, progress: Progress, on_chunks: OnChunks | None) -> Analyser:
    file = XdfFile(job.path)
    setup = next((entry.facts for entry in file.journal if entry.kind == "setup"), {})
    recorded = None
    notices: list[str] = []
    if not job.settings:
        recorded, notices = recorded_settings(setup)
    analyser = job.analyser(recorded, on_chunks)
    night = analyser.night
    night.set_bed(str(setup.get("bed") or ""))
    for notice in notices:
        night.notify(notice)
    feeder = Feeder(analyser, file.zero_stamp)
    feeder.read(file, recorded_choices=not job.choices, progress=progress)
    feeder.feed(feeder.aligner.closings())
    if not night.channels:
        raise InputError(f"{job.path} has no stream of regular samples: name a recording of signals")
    analyser.flush()
    foreign = not file.is_ours and night.origin is Origin.DEVICE
    origin = Origin.REPLAYED if foreign else night.origin
    night.set_source(origin, night.start_time, file.repairs)
    job.add_scorings(night, night.time_s)
    return analyser
