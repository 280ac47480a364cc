"""`breathwatch export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from breathwatch.cli import options
from breathwatch.runtime.console import progress_bar, say
from breathwatch.runtime.errors import InputError

if TYPE_CHECKING:
    from breathwatch.night.night import Night
    from breathwatch.stream.recording import Annotation


def export(
    night: Annotated[Path, Argument(metavar="NIGHT.xdf", help="A recording.")],
    out: Annotated[Path, Argument(metavar="OUT.edf", help="A new file.")],
    channel: options.Channels = None,
    true_date: Annotated[
        bool, Option("--true-date", help="Write the recording's date, not the anonymous 1 January 1985.")
    ] = False,
) -> None:
    """Write a recording as EDF+, with events, markers and notes as annotations."""
    from breathwatch.files.edf.writer import write_edf
    from breathwatch.files.output import refuse_existing
    from breathwatch.files.recordings import open_recording, start_date
    from breathwatch.night.edits.counting_remarks import edit_remarks
    from breathwatch.stored.reading import Job, read_night

    if out.exists() and night.exists() and out.samefile(night):
        raise InputError(f"{out} is the recording itself: choose another name for the export")
    refuse_existing(out)
    recording = open_recording(night)
    day = start_date(night) if true_date else None
    if true_date and day is None:
        raise InputError(f"{night} does not say on which day it was recorded: export it without --true-date")
    job = Job.of(night, choices=options.choices_of(channel))
    with progress_bar("Exporting") as progress:
        analysed = read_night(job, lambda share: progress(share / 2), strict=bool(channel))
        events, edits = _our_annotations(analysed)
        annotations = [*recording.annotations(), *events, *edits]
        changes = write_edf(
            recording, out, annotations, lambda share: progress((1 + share) / 2), start_date=day
        )
    for repair in recording.repairs:
        say(f"Repaired: {repair}")
    for change in (*changes, *edit_remarks(analysed, job.files.edit_file.path.name)):
        say(change)
    if day is None:
        say("The file is dated 1 January 1985, EDF's anonymous date; --true-date writes the recording's own.")
    if recording.start_time is None:
        say("The recording has no time of day, so the file starts at 00:00:00.")
    say(f"Wrote {len(recording.channels)} signals and {len(events)} events to {out}")


def _our_annotations(night: "Night") -> tuple[list["Annotation"], list["Annotation"]]:
    """The events, and what a reviewer did. The prefix keeps them from being read back as a scorer's."""
    from breathwatch.night.event_details import ADDED
    from breathwatch.night.uncounted import UncountedCause
    from breathwatch.stream.recording import Annotation

    events = [
        Annotation(event.onset_s, event.duration_s, f"breathwatch: {event.kind}") for event in night.events()
    ]
    reviewed: list[tuple[float, float, str]] = [
        (event.onset_s, event.end_s, ADDED) for event in night.events() if event.detail == ADDED
    ]
    reviewed += [span for span in night.uncounted() if span.why == UncountedCause.EXCLUDED]
    edits = [
        Annotation(onset_s, end_s - onset_s, f"breathwatch: {what}") for onset_s, end_s, what in reviewed
    ]
    return events, edits
