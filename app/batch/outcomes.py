"""Analysing the nights of a command, one or many, whatever goes wrong with any."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from breathwatch.batch.capacity import workers_for
from breathwatch.batch.finished import fingerprint, finished, mark_finished
from breathwatch.batch.workers import Died, in_workers
from breathwatch.night.edits.counting_remarks import edit_remarks, uncounted_remarks
from breathwatch.night.edits.edited import narrowed
from breathwatch.night.night import Night
from breathwatch.pipeline.results import Topic
from breathwatch.report.agreement import Comparison, compare
from breathwatch.runtime.errors import InputError
from breathwatch.runtime.system import cores
from breathwatch.stored.reading import Job, Progress, read_night
from breathwatch.stored.results_folder import refuse_other_results, refuse_whole_night
from breathwatch.stored.span_times import SpanTime, span_in
from breathwatch.stored.writing import write_results


@dataclass(frozen=True, kw_only=True)
class Request:
    """What holds for every night."""

    out: Path
    start: SpanTime | None
    end: SpanTime | None
    option_files: tuple[Path, ...]
    """The configuration and the weights."""
    is_batch: bool
    resume: bool

    @property
    def is_span(self) -> bool:
        return bool(self.start or self.end)


@dataclass(frozen=True, kw_only=True)
class Analysed:
    summary: dict[str, Any]
    notices: list[str]
    """What is to be said of the choice of channels, and of automatic stages."""
    remarks: list[str]
    """What is to be said of the edits and of the time left out."""
    comparison: Comparison | None
    skipped: bool = False
    is_incomplete: bool = False
    """Whether an estimator of ours failed. That of a user's own measure is the user's to judge."""


Outcome = Analysed | InputError


def outcomes_of(
    work: Sequence[Job], request: Request, workers: int | None, progress: Progress
) -> Iterator[tuple[Job, Outcome]]:
    """As they end. Even with one worker, a batch runs outside this process, so that no night can kill it.

    Cores that no night has to itself are shared, through threads. A number of `workers` bounds the cores too.
    """
    attempt = partial(_attempt, request)
    at_once = min(len(work), workers or workers_for(work))
    work = [replace(job, threads=at_once < min(workers or math.inf, cores())) for job in work]
    if not request.is_batch:
        yield from ((job, attempt(job, progress)) for job in work)
        return
    for job, outcome in in_workers(attempt, work, at_once, progress):
        if isinstance(outcome, Died):
            advice = "if memory ran out, try fewer --jobs; else please report this as a bug"
            yield job, InputError(f"{job.path} could not be analysed, as {outcome}: {advice}")
        else:
            yield job, outcome


def _attempt(request: Request, job: Job, progress: Progress) -> Outcome:
    try:
        return _once(request, job, progress)
    except InputError as error:
        return error
    except Exception as error:  # One night's fault must not cost the rest of a batch.
        return InputError(f"{job.path} could not be analysed ({error!r}): please report this as a bug")


def _once(request: Request, job: Job, progress: Progress) -> Analysed:
    folder = request.out / job.path.stem
    made_from = None
    if request.is_batch or request.resume:
        made_from = fingerprint(job, (request.start, request.end), request.option_files)
    kept = finished(folder, made_from) if request.resume and made_from else None
    if kept:
        comparison = kept["comparison"] and Comparison(**kept["comparison"])
        return Analysed(
            summary=kept["summary"],
            notices=kept["notices"],
            remarks=kept["remarks"],
            comparison=comparison,
            skipped=True,
        )
    done = _analysed(request, job, progress)
    if made_from and not done.summary["failures"]:
        compared = done.comparison and asdict(done.comparison)
        mark_finished(
            folder, made_from, {"notices": done.notices, "remarks": done.remarks, "comparison": compared}
        )
    return done


def _analysed(request: Request, job: Job, progress: Progress) -> Analysed:
    folder = request.out / job.path.stem
    if job.path.is_file():
        refuse_other_results(folder, job.path)
    if request.is_span:
        refuse_whole_night(folder)
    empty = job.files.empty_lists()
    night = read_night(job, progress)
    remarks = [f"{path.name} lists no event." for path in empty]
    if request.is_span:
        start_s, end_s = span_in(night, request.start, request.end)
        night = narrowed(night, start_s, end_s)
        remarks.append(
            f"The results are of {night.clock(start_s)} to {night.clock(end_s)} alone "
            f"({start_s:.0f} to {end_s:.0f} s); span.json and span.svg have its spectra."
        )
    summary = write_results(night, folder, report=job.report, recording=job.path)
    remarks += [*edit_remarks(night, job.files.edit_file.path.name), *uncounted_remarks(night)]
    return Analysed(
        summary=summary,
        notices=[*_notices_on(Topic.ROLES, night), *_notices_on(Topic.STAGING, night)],
        remarks=remarks,
        comparison=compare(night, summary, none_scored=bool(empty)),
        is_incomplete=any(failure.part not in summary["custom"] for failure in night.failures),
    )


def _notices_on(topic: Topic, night: Night) -> list[str]:
    """By time, and each once."""
    texts = [notice.text for notice in sorted(night.history.notices()) if notice.topic is topic]
    return list(dict.fromkeys(texts))
