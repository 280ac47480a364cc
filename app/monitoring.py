"""Watching and recording the beds of a configuration."""

from contextlib import ExitStack

from breathwatch.cli.console import say
from breathwatch.configuration import Configuration
from breathwatch.files.night_file import open_night
from breathwatch.monitor.bed import Bed
from breathwatch.monitor.outlets import Outlets
from breathwatch.monitor.watch import Watch
from breathwatch.serving import Serving, listening, serve
from breathwatch.stream import lsl


def run_monitor(
    configuration: Configuration, serving: Serving, *, lsl_out: bool, strict_channels: bool
) -> None:
    lsl.add_known_peers(configuration.known_peers)
    lsl.load()
    with listening(serving) as sockets, ExitStack() as stack:
        watches = []
        for described in configuration.beds:
            bed = Bed(described.name, choices=described.choices, settings=described.settings)
            night = open_night(configuration.record, bed.name) if configuration.record else None
            if night:
                doing = "Continuing the night in" if night.earlier else "Recording to"
                say(f"{bed.name}: {doing} {night.path}")
            watches.append(watch := Watch(bed, described.streams, night=night))
            if lsl_out:
                watch.listeners.append(Outlets(bed).send)
            stack.enter_context(watch)
        serve(watches, serving, sockets, strict_channels=strict_channels)
