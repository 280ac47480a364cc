"""`breathwatch analyze`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from breathwatch.cli import options
from breathwatch.runtime.console import complain, progress_bar, say
from breathwatch.runtime.errors import InputError
from breathwatch.stored.span_times import span_time_of

if TYPE_CHECKING:
    from breathwatch.batch.outcomes import Analysed, Outcome, Request
    from breathwatch.stored.night_files import NightFiles
    from breathwatch.stored.reading import Job


def analyze(
    files: Annotated[
        list[Path], Argument(metavar="FILE or FOLDER...", help="Recordings, or folders of them.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="Results go to DIR/<file stem>/.")],
    scoring: options.Scorings = None,
    channel: options.Channels = None,
    bmi: options.Bmi = None,
    model: options.Model = None,
    config: options.Config = None,
    bed: Annotated[str | None, Option(metavar="NAME", help="Which bed of the TOML file.")] = None,
    no_report: Annotated[bool, Option("--no-report", help="Write the tables only.")] = False,
    jobs: Annotated[
        int | None,
        Option(min=1, help="How many cores to use, each for one night; by default all, within memory."),
    ] = None,
    start: Annotated[
        str | None, Option("--from", metavar="T", help="Leave out all before: seconds, or a time of day.")
    ] = None,
    end: Annotated[
        str | None, Option("--to", metavar="T", help="Leave out all after: seconds, or a time of day.")
    ] = None,
    no_edits: Annotated[bool, Option("--no-edits", help="Do not apply the edits made in review.")] = False,
    stage: options.Stage = False,
    resume: Annotated[
        bool,
        Option("--resume", help="Skip the nights that a batch has done from the same files and options."),
    ] = False,
) -> None:
    """Analyse stored nights at full speed."""
    from breathwatch.batch.outcomes import Request
    from breathwatch.cli.pairing import say_found
    from breathwatch.config.configuration import load_configuration
    from breathwatch.stored.jobs import job_maker
    from breathwatch.stored.night_files import find_nights
    from breathwatch.stored.results_folder import namesakes

    twice = namesakes([path for path in files if not path.is_dir()])
    if twice:
        raise _shared_name(twice[0])
    request = Request(
        out=out,
        start=span_time_of(start, "--from"),
        end=span_time_of(end, "--to"),
        option_files=tuple(
            path for path in (config, model, load_configuration(config).bed(bed).model) if path
        ),
        is_batch=len(files) > 1 or files[0].is_dir(),
        resume=resume,
    )
    found = find_nights(files, scoring or (), edits=not no_edits)
    say_found(files, found)
    job_of = job_maker(
        channels=channel or (),
        bmi=bmi,
        model=model,
        config=config,
        bed=bed,
        report=not no_report,
        stage=stage,
    )
    _refuse_overwriting(found.nights, request)
    outcomes = _analyse_all([job_of(night) for night in found.nights], request, jobs)
    if any(isinstance(outcome, InputError) or outcome.is_incomplete for outcome in outcomes):
        raise Exit(2)


def _refuse_overwriting(nights: Sequence["NightFiles"], request: "Request") -> None:
    from breathwatch.report.cohort import COHORT_FILES
    from breathwatch.stored.results_folder import files_in, refuse_inputs

    written = []
    inputs = []
    for night in nights:
        written += files_in(request.out / night.recording.stem)
        inputs += night.paths
    if request.is_batch:
        written += [request.out / name for name in ("nights.csv", *COHORT_FILES)]
    refuse_inputs(written, [*inputs, *request.option_files])


def _analyse_all(jobs: Sequence["Job"], request: "Request", workers: int | None) -> list["Outcome"]:
    """A batch gets its tables even if it is stopped."""
    from breathwatch.batch.outcomes import outcomes_of
    from breathwatch.runtime.stopping import stop_like_ctrl_c
    from breathwatch.stored.results_folder import namesakes

    paths = [job.path for job in jobs]
    outcomes: dict[Path, Outcome] = {path: _shared_name(path) for path in namesakes(paths)}
    for refusal in outcomes.values():
        complain(str(refusal))
    work = [job for job in jobs if job.path not in outcomes]
    stop_like_ctrl_c()
    try:
        with progress_bar("Analysing") as progress:
            for job, outcome in outcomes_of(work, request, workers, progress):
                outcomes[job.path] = outcome
                if isinstance(outcome, InputError):
                    complain(str(outcome))
                else:
                    _describe(job.path, request.out, outcome)
    except KeyboardInterrupt:
        if request.is_batch:
            complain(f"stopped after {len(outcomes)} of {len(jobs)} nights: add --resume to go on")
        raise
    finally:
        if request.is_batch:
            stopped = InputError("the batch was stopped before this night was done: add --resume to go on")
            outcomes = {path: outcomes.get(path, stopped) for path in paths}
            _conclude(outcomes, request.out, reports=jobs[0].report)
    return list(outcomes.values())


def _shared_name(path: Path) -> InputError:
    return InputError(f"several files are called {path.stem.lower()!r} and would share a folder: rename one")


def _conclude(outcomes: Mapping[Path, "Outcome"], out: Path, *, reports: bool) -> None:
    from breathwatch.batch.nights_table import write_batch
    from breathwatch.report.cohort import PAGE, Member, agreement_sentences, write_cohort

    rows: dict[Path, Mapping[str, object] | InputError] = {}
    members = []
    for path, outcome in outcomes.items():
        if isinstance(outcome, InputError):
            rows[path] = outcome
            members.append(Member(path=path, error=str(outcome)))
        else:
            rows[path] = outcome.summary
            members.append(
                Member(path=path, summary=outcome.summary, comparison=outcome.comparison, has_report=reports)
            )
    write_batch(rows, out)
    write_cohort(members, out)
    say()
    for at, sentence in enumerate(agreement_sentences(members)):
        indent = "  " if at else ""
        say(indent + sentence)
    done = sum(bool(member.summary) for member in members)
    say(f"{done} of {len(members)} nights have results: see {out / PAGE} and {out / 'nights.csv'}")


def _describe(path: Path, out: Path, done: "Analysed") -> None:
    from breathwatch.files.scoring.account import sentences
    from breathwatch.night.uncounted import UncountedCause
    from breathwatch.report.headline import headline
    from breathwatch.report.phrases import shown

    summary = done.summary
    how = "already analysed" if done.skipped else "analysed"
    from_s = max(
        (span["end_s"] for span in summary["uncounted"] if span["why"] == UncountedCause.BEFORE_SIGNAL),
        default=0,
    )
    say(f"{path.name}: {(summary['duration_s'] - from_s) / 60:.0f} min {how} into {out / path.stem}")
    for used in summary["channels"]:
        guessed = " (guessed)" if used["guessed"] else ""
        say(f"  {used['role']}: {used['label']}{guessed}")
    for text in done.notices:
        say(f"  {text}")
    for account in summary["scoring"]:
        for sentence in sentences(account):
            say(f"  {sentence}")
    for remark in done.remarks:
        say(f"  {remark}")
    for repair in summary["repairs"]:
        say(f"  Repaired: {repair}")
    for line in headline(summary):
        say(f"  {line}")
    night = done.comparison
    if night:
        indices = f"{shown(night.our_index, '{:.1f}')} to their {shown(night.scorer_index, '{:.1f} /h')}"
        say(f"  Against the scorer: event F1 {shown(night.f1, '{:.2f}')}, {night.index} {indices}")
    for failure in summary["failures"]:
        complain(f"{path.name}: {failure}; its measures have no value for a part of the night")
