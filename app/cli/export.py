"""`breathwatch export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from breathwatch.cli import options
from breathwatch.cli.console import progress_bar, say


def export(
    night: Annotated[Path, Argument(metavar="NIGHT.xdf", help="A recording.")],
    out: Annotated[Path, Argument(metavar="OUT.edf", help="A new file.")],
    channel: options.Channels = None,
) -> None:
    """Write a recording as EDF+, with events, markers and notes as annotations."""
    from breathwatch.analysis import Job, read_night
    from breathwatch.files.edf.writer import write_edf
    from breathwatch.files.output import refuse_existing
    from breathwatch.files.recordings import open_recording
    from breathwatch.stream.recording import Annotation

    refuse_existing(out)
    recording = open_recording(night)
    with progress_bar("Exporting") as progress:
        job = Job(path=night, choices=options.choices_of(channel))
        analysed = read_night(job, lambda share: progress(share / 2), strict=bool(channel))
        # The prefix keeps our events from being read back as a scorer's.
        events = [Annotation(e.onset_s, e.duration_s, f"breathwatch: {e.kind}") for e in analysed.events()]
        write_edf(
            recording, out, [*recording.annotations(), *events], lambda share: progress((1 + share) / 2)
        )
    for repair in recording.repairs:
        say(f"Repaired: {repair}")
    say(f"Wrote {len(recording.channels)} signals and {len(events)} events to {out}")
