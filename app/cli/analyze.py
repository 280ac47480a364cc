"""`breathwatch analyze`."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from breathwatch.cli import options
from breathwatch.cli.console import complain, progress_bar, say
from breathwatch.cli.jobs import jobs_of
from breathwatch.cli.span_times import Moment, moment_of, span_in
from breathwatch.stream.errors import InputError

if TYPE_CHECKING:
    from breathwatch.analysis import Job

Outcome = tuple["Job", dict[str, Any] | InputError, list[str]]
"""With what is to be said of the edits and of the time left out."""


@dataclass(frozen=True)
class _Request:
    """What holds for every night."""

    out: Path
    start: Moment | None
    end: Moment | None

    @property
    def is_span(self) -> bool:
        return bool(self.start or self.end)


def analyze(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings.")],
    out: Annotated[Path, Option(metavar="DIR", help="Results go to DIR/<file stem>/.")],
    scoring: options.Scoring = None,
    channel: options.Channels = None,
    bmi: options.Bmi = None,
    model: options.Model = None,
    config: options.Config = None,
    bed: Annotated[str | None, Option(metavar="NAME", help="Which bed of the TOML file.")] = None,
    no_report: Annotated[bool, Option("--no-report", help="Write the tables only.")] = False,
    jobs: Annotated[int, Option(min=1, help="How many nights to analyse at once.")] = 1,
    start: Annotated[
        str | None, Option("--from", metavar="T", help="Leave out all before: seconds, or a time of day.")
    ] = None,
    end: Annotated[
        str | None, Option("--to", metavar="T", help="Leave out all after: seconds, or a time of day.")
    ] = None,
    no_edits: Annotated[bool, Option("--no-edits", help="Do not apply the edits made in review.")] = False,
) -> None:
    """Analyse stored nights at full speed."""
    from breathwatch.analysis import write_batch
    from breathwatch.configuration import load_configuration
    from breathwatch.files.edits import EditFile
    from breathwatch.results_folder import files_in, refuse_inputs

    if twice := [stem for stem, count in Counter(path.stem.lower() for path in files).items() if count > 1]:
        raise InputError(f"several files are called {twice[0]!r} and would share a folder: rename one")
    request = _Request(out, moment_of(start, "--from"), moment_of(end, "--to"))
    work = jobs_of(files, scoring, channel, bmi, model, config, bed, not no_report)
    work = [replace(job, edits=not no_edits) for job in work]
    written = [file for path in files for file in files_in(out / path.stem)]
    described = load_configuration(config).bed(bed)
    inputs = [*files, *(scoring or ()), *filter(None, (config, model, described.model))]
    inputs += [EditFile(path).path for path in files]
    refuse_inputs([*written, out / "nights.csv"] if len(files) > 1 else written, inputs)
    outcomes = {}
    with progress_bar("Analysing") as progress:
        for job, outcome, remarks in (
            _one_by_one(work, request, progress) if jobs == 1 else _in_parallel(work, request, jobs, progress)
        ):
            outcomes[job.path] = outcome
            if isinstance(outcome, InputError):
                complain(str(outcome))
            else:
                _describe(job, out, outcome, remarks)
    if len(files) > 1:
        write_batch(outcomes, out)
    if any(isinstance(outcome, InputError) or _is_incomplete(outcome) for outcome in outcomes.values()):
        raise Exit(2)


def _is_incomplete(summary: Mapping[str, Any]) -> bool:
    """Whether an estimator of ours failed. That of a user's own measure is the user's to judge."""
    return any(failure.partition(" failed: ")[0] not in summary["custom"] for failure in summary["failures"])


def _attempt(
    job: "Job", request: _Request, progress: Callable[[float], None] = lambda share: None
) -> Outcome:
    try:
        return _analysed(job, request, progress)
    except InputError as error:
        return job, error, []
    except Exception as error:  # One night's fault must not cost the rest of a batch.
        return (
            job,
            InputError(f"{job.path} could not be analysed ({error!r}): please report this as a bug"),
            [],
        )


def _analysed(job: "Job", request: _Request, progress: Callable[[float], None]) -> Outcome:
    from breathwatch.analysis import read_night, write_results
    from breathwatch.files.edits import EditFile
    from breathwatch.night.counting_remarks import edit_remarks, uncounted_remarks
    from breathwatch.night.edited import narrowed
    from breathwatch.results_folder import refuse_other_results, refuse_whole_night

    folder = request.out / job.path.stem
    if job.path.is_file():
        refuse_other_results(folder, job.path)
    if request.is_span:
        refuse_whole_night(folder)
    night, remarks = read_night(job, progress), []
    if request.is_span:
        start_s, end_s = span_in(night, request.start, request.end)
        night = narrowed(night, start_s, end_s)
        remarks.append(
            f"The results are of {night.clock(start_s)} to {night.clock(end_s)} alone "
            f"({start_s:.0f} to {end_s:.0f} s); span.json and span.svg have its spectra."
        )
    summary = write_results(night, folder, report=job.report, recording=job.path)
    return (
        job,
        summary,
        [*remarks, *edit_remarks(night, EditFile(job.path).path.name), *uncounted_remarks(night)],
    )


def _one_by_one(
    work: Sequence["Job"], request: _Request, progress: Callable[[float], None]
) -> Iterator[Outcome]:
    def within(done: int) -> Callable[[float], None]:
        return lambda share: progress((done + share) / len(work))

    return (_attempt(job, request, within(done)) for done, job in enumerate(work))


def _in_parallel(
    work: Sequence["Job"], request: _Request, jobs: int, progress: Callable[[float], None]
) -> Iterator[Outcome]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    with ProcessPoolExecutor(min(jobs, len(work)), mp_context=get_context("spawn")) as pool:
        for done, outcome in enumerate(pool.map(_attempt, work, [request] * len(work)), 1):
            progress(done / len(work))
            yield outcome


def _describe(job: "Job", out: Path, summary: Mapping[str, Any], remarks: Sequence[str]) -> None:
    from breathwatch.files.scoring.account import sentences
    from breathwatch.night.remarks import channel_remarks

    say(f"{job.path.name}: {summary['duration_s'] / 60:.0f} min analysed into {out / job.path.stem}")
    for used in summary["channels"]:
        say(f"  {used['role']}: {used['label']}{' (guessed)' if used['guessed'] else ''}")
    for text in channel_remarks(notice["text"] for notice in summary["notices"]):
        say(f"  {text}")
    for account in summary["scoring"]:
        for sentence in sentences(account):
            say(f"  {sentence}")
    for remark in remarks:
        say(f"  {remark}")
    for repair in summary["repairs"]:
        say(f"  Repaired: {repair}")
    for failure in summary["failures"]:
        complain(f"{job.path.name}: {failure}; its measures have no value for a part of the night")
