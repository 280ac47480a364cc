"""`breathwatch analyze`."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from breathwatch.cli import options
from breathwatch.cli.console import complain, progress_bar, say
from breathwatch.stream.errors import InputError

if TYPE_CHECKING:
    from breathwatch.analysis import Job

Outcome = tuple["Job", dict[str, Any] | InputError]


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
) -> None:
    """Analyse stored nights at full speed."""
    from breathwatch.analysis import Job, write_batch
    from breathwatch.configuration import load_configuration
    from breathwatch.results_folder import files_in, refuse_inputs

    if twice := [stem for stem, count in Counter(path.stem.lower() for path in files).items() if count > 1]:
        raise InputError(f"several files are called {twice[0]!r} and would share a folder: rename one")
    if scoring and len(files) > 1:
        raise InputError("--scoring belongs to one night: analyse scored nights one at a time")
    configuration = load_configuration(config)
    described = configuration.bed(bed).overridden(options.choices_of(channel))
    settings = described.settings if configuration.describes_beds else None
    written = [file for path in files for file in files_in(out / path.stem)]
    inputs = [*files, *(scoring or ()), *filter(None, (config, model, described.model))]
    refuse_inputs([*written, out / "nights.csv"] if len(files) > 1 else written, inputs)
    work = [
        Job(
            path=path,
            choices=described.choices,
            settings=settings,
            bmi=bmi,
            model=model,
            scoring=scoring,
            scoring_rules=configuration.scoring,
            report=not no_report,
        )
        for path in files
    ]
    work[0].analyser()  # A bad BMI or model is refused once, not for every file.
    outcomes = {}
    with progress_bar("Analysing") as progress:
        for job, outcome in (
            _one_by_one(work, out, progress) if jobs == 1 else _in_parallel(work, out, jobs, progress)
        ):
            outcomes[job.path] = outcome
            if isinstance(outcome, InputError):
                complain(str(outcome))
            else:
                _describe(job, out, outcome)
    if len(files) > 1:
        write_batch(outcomes, out)
    if any(isinstance(outcome, InputError) or _is_incomplete(outcome) for outcome in outcomes.values()):
        raise Exit(2)


def _is_incomplete(summary: Mapping[str, Any]) -> bool:
    """Whether an estimator of ours failed. That of a user's own measure is the user's to judge."""
    return any(failure.partition(" failed: ")[0] not in summary["custom"] for failure in summary["failures"])


def _attempt(job: "Job", out: Path, progress: Callable[[float], None] = lambda share: None) -> Outcome:
    from breathwatch.analysis import read_night, write_results
    from breathwatch.results_folder import refuse_other_results

    try:
        folder = out / job.path.stem
        if job.path.is_file():
            refuse_other_results(folder, job.path)
        return job, write_results(read_night(job, progress), folder, report=job.report, recording=job.path)
    except InputError as error:
        return job, error
    except Exception as error:  # One night's fault must not cost the rest of a batch.
        return job, InputError(f"{job.path} could not be analysed ({error!r}): please report this as a bug")


def _one_by_one(work: Sequence["Job"], out: Path, progress: Callable[[float], None]) -> Iterator[Outcome]:
    def within(done: int) -> Callable[[float], None]:
        return lambda share: progress((done + share) / len(work))

    return (_attempt(job, out, within(done)) for done, job in enumerate(work))


def _in_parallel(
    work: Sequence["Job"], out: Path, jobs: int, progress: Callable[[float], None]
) -> Iterator[Outcome]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    with ProcessPoolExecutor(min(jobs, len(work)), mp_context=get_context("spawn")) as pool:
        for done, outcome in enumerate(pool.map(_attempt, work, [out] * len(work)), 1):
            progress(done / len(work))
            yield outcome


def _describe(job: "Job", out: Path, summary: Mapping[str, Any]) -> None:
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
    for repair in summary["repairs"]:
        say(f"  Repaired: {repair}")
    for failure in summary["failures"]:
        complain(f"{job.path.name}: {failure}; its measures have no value for a part of the night")
