"""Watching and recording the beds of a configuration, and the ward of a broker."""

from contextlib import ExitStack
from typing import TYPE_CHECKING

from breathwatch.analysis import write_results
from breathwatch.cli.console import say
from breathwatch.configuration import BedConfiguration, Configuration
from breathwatch.dashboard.station import Station
from breathwatch.files.xdf.night_file import open_night
from breathwatch.monitor.outlets import Outlets
from breathwatch.monitor.watch import Watch, longest_wait_s
from breathwatch.serving import Serving, exit_if_failed, listening, publishing, serve
from breathwatch.stream import lsl
from breathwatch.stream.errors import InputError
from breathwatch.ward.ward import Ward

if TYPE_CHECKING:
    from breathwatch.ward.broker import Broker


def run_monitor(
    configuration: Configuration,
    serving: Serving,
    broker: "Broker | None",
    *,
    lsl_out: bool,
    strict_channels: bool,
) -> None:
    lsl.add_known_peers(configuration.known_peers)
    lsl.load()
    losses: list[str] = []
    with listening(serving) as sockets, ExitStack() as stack:
        station = Station([_watch(described, configuration, lsl_out) for described in configuration.beds])
        # On the way out: all beds stop at once, their last events are sent, and then reports are written.
        for watch in station.watches:
            stack.callback(_conclude, watch, losses)
        stack.enter_context(publishing(station, broker, serving.url(sockets)))
        for watch in station.watches:
            stack.enter_context(watch)
        for watch in station.watches:
            stack.callback(watch.stop)
        serve(station, serving, sockets, strict_channels=strict_channels)
    exit_if_failed(losses)


def _watch(described: BedConfiguration, configuration: Configuration, lsl_out: bool) -> Watch:
    bed = described.bed()
    file = open_night(configuration.record, bed.name) if configuration.record else None
    if file:
        doing = "Continuing the night in" if file.earlier else "Recording to"
        say(f"{bed.name}: {doing} {file.path}")
    watch = Watch(bed, described.streams, file=file, longest_wait_s=longest_wait_s(len(configuration.beds)))
    if lsl_out:
        bed.subscribe(Outlets(bed).send, "Sending to LSL")
    return watch


def _conclude(watch: Watch, losses: list[str]) -> None:
    """Write the night's report and tables beside its recording, and add a line for all that is lost."""
    name, recorder = watch.bed.name, watch.recorder
    if not recorder:
        return
    losses += [f"{name}: {loss}" for loss in recorder.losses()]
    if recorder.rescued:
        say(f"{name}: What {recorder.path} lacks is saved in {recorder.rescued}. Move it to a lasting place.")
    if not (watch.ready and watch.bed.night.time_s):
        return
    folder, advice = recorder.path.with_suffix(""), "run `breathwatch analyze` on its recording"
    if not watch.analysis.worker.finished:
        losses.append(f"{name} has no report (the analysis did not finish): {advice}")
        return
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        write_results(watch.bed.night, folder, report=True)
        say(f"{name}: The report is {folder / 'report.html'}")
    except (InputError, OSError) as error:
        losses.append(f"{name} has no report ({error}): {advice}")
    if watch.backlog.skipped_samples:
        say(f"{name}: The analysis skipped part of the night. For a whole report, {advice}.")


def run_ward(broker: "Broker", serving: Serving) -> None:
    from breathwatch.ward.broker import Background
    from breathwatch.ward.subscriber import Subscriber

    subscriber = Subscriber(broker, ward := Ward())
    with listening(serving) as sockets, Background(subscriber.run):
        serve(Station([], ward=ward, subscriber=subscriber), serving, sockets)
    exit_if_failed()
