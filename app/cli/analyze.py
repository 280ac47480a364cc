"""`breathwatch analyze`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from breathwatch.cli import options
from breathwatch.runtime.console import complain, progress_bar, say
from breathwatch.runtime.errors import InputError
from breathwatch.stored.jobs import jobs_of
from breathwatch.stored.span_times import span_time_of

if TYPE_CHECKING:
    from breathwatch.batch.outcomes import Analysed, Outcome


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
    from breathwatch.batch.finding import find_nights, namesakes, say_unused_scorings
    from breathwatch.batch.nights_table import write_batch
    from breathwatch.batch.outcomes import Request, outcomes_of
    from breathwatch.config.configuration import load_configuration
    from breathwatch.files.edits import EditFile
    from breathwatch.report.cohort import COHORT_FILES
    from breathwatch.runtime.stopping import stop_like_ctrl_c
    from breathwatch.stored.results_folder import files_in, refuse_inputs

    twice = namesakes([path for path in files if not path.is_dir()])
    if twice:
        raise _shared_name(twice[0])
    request = Request(
        out=out,
        start=span_time_of(start, "--from"),
        end=span_time_of(end, "--to"),
        option_files=tuple(filter(None, (config, model, load_configuration(config).bed(bed).model))),
        is_batch=len(files) > 1 or files[0].is_dir(),
        paired=any(path.is_dir() for path in (*files, *(scoring or ()))),
        resume=resume,
    )
    nights = find_nights(files, scoring or ())
    for path in () if request.paired or scoring else files:
        say_unused_scorings(path)
    outcomes: dict[Path, Outcome] = {path: _shared_name(path) for path in namesakes(list(nights))}
    work = [
        replace(job, scoring=nights[job.path] or None, edits=not no_edits)
        for job in jobs_of(list(nights), None, channel, bmi, model, config, bed, not no_report, stage)
        if job.path not in outcomes
    ]
    written = [file for path in nights for file in files_in(out / path.stem)]
    written += [out / name for name in ("nights.csv", *COHORT_FILES) if request.is_batch]
    inputs = [file for path, scored in nights.items() for file in (path, EditFile(path).path, *scored)]
    refuse_inputs(written, [*inputs, *request.option_files])
    for refusal in outcomes.values():
        complain(str(refusal))
    stop_like_ctrl_c()
    try:
        with progress_bar("Analysing") as progress:
            for job, outcome in outcomes_of(work, request, jobs, progress):
                outcomes[job.path] = outcome
                if isinstance(outcome, InputError):
                    complain(str(outcome))
                else:
                    _describe(job.path, out, outcome)
    except KeyboardInterrupt:
        if request.is_batch:
            complain(f"stopped after {len(outcomes)} of {len(nights)} nights: add --resume to go on")
        raise
    finally:
        if request.is_batch:
            stopped = InputError("the batch was stopped before this night was done: add --resume to go on")
            outcomes = {path: outcomes.get(path, stopped) for path in nights}
            write_batch({p: o if isinstance(o, InputError) else o.summary for p, o in outcomes.items()}, out)
            _conclude(outcomes, out, reports=not no_report)
    if any(isinstance(outcome, InputError) or outcome.is_incomplete for outcome in outcomes.values()):
        raise Exit(2)


def _shared_name(path: Path) -> InputError:
    return InputError(f"several files are called {path.stem.lower()!r} and would share a folder: rename one")


def _conclude(outcomes: Mapping[Path, "Outcome"], out: Path, *, reports: bool) -> None:
    from breathwatch.report.cohort import PAGE, Member, agreement_sentences, write_cohort

    members = [
        Member(path=path, error=str(outcome))
        if isinstance(outcome, InputError)
        else Member(path=path, summary=outcome.summary, comparison=outcome.comparison, has_report=reports)
        for path, outcome in outcomes.items()
    ]
    write_cohort(members, out)
    say()
    for at, sentence in enumerate(agreement_sentences(members)):
        say(f"  {sentence}" if at else sentence)
    done = sum(bool(member.summary) for member in members)
    say(f"{done} of {len(members)} nights have results: see {out / PAGE} and {out / 'nights.csv'}")


def _describe(path: Path, out: Path, done: "Analysed") -> None:
    from breathwatch.files.scoring.account import sentences
    from breathwatch.night.uncounted import BEFORE_SIGNAL
    from breathwatch.report.headline import headline
    from breathwatch.report.phrases import shown

    summary = done.summary
    how = "already analysed" if done.skipped else "analysed"
    from_s = max((span["end_s"] for span in summary["uncounted"] if span["why"] == BEFORE_SIGNAL), default=0)
    say(f"{path.name}: {(summary['duration_s'] - from_s) / 60:.0f} min {how} into {out / path.stem}")
    for used in summary["channels"]:
        say(f"  {used['role']}: {used['label']}{' (guessed)' if used['guessed'] else ''}")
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
