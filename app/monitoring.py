"""Watching and recording the beds of a configuration."""

from contextlib import ExitStack

from breathwatch.analysis import write_results
from breathwatch.cli.console import complain, say
from breathwatch.configuration import Configuration
from breathwatch.files.night_file import open_night
from breathwatch.monitor.outlets import Outlets
from breathwatch.monitor.site import Site
from breathwatch.monitor.watch import Watch
from breathwatch.serving import Serving, listening, serve
from breathwatch.stream import lsl
from breathwatch.stream.errors import InputError


def run_monitor(
    configuration: Configuration, serving: Serving, *, lsl_out: bool, strict_channels: bool
) -> None:
    lsl.add_known_peers(configuration.known_peers)
    lsl.load()
    with listening(serving) as sockets, ExitStack() as stack:
        watches = []
        for described in configuration.beds:
            bed = described.bed()
            night = open_night(configuration.record, bed.name) if configuration.record else None
            if night:
                doing = "Continuing the night in" if night.earlier else "Recording to"
                say(f"{bed.name}: {doing} {night.path}")
            watches.append(watch := Watch(bed, described.streams, night=night))
            if lsl_out:
                watch.listeners.append(Outlets(bed).send)
            stack.callback(_report, watch)
            stack.enter_context(watch)
        serve(Site(watches), serving, sockets, strict_channels=strict_channels)


def _report(watch: Watch) -> None:
    """Write the night's report and tables beside its recording."""
    if watch.recorder and watch.ready and watch.bed.time_s:
        folder = watch.recorder.path.with_suffix("")
        try:
            folder.mkdir(mode=0o700, exist_ok=True)
            write_results(watch.bed, folder, report=True)
            say(f"{watch.bed.name}: The report is {folder / 'report.html'}")
        except (InputError, OSError) as error:
            complain(f"{watch.bed.name} has no report ({error}): run `breathwatch analyze` on its recording")
