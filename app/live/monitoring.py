"""Watching and recording the beds of a configuration, and the ward of a broker."""

from contextlib import ExitStack
from typing import TYPE_CHECKING

from breathwatch.config.configuration import Configuration
from breathwatch.dashboard.watched_beds import WatchedBeds
from breathwatch.live.bed_nights import BedNights
from breathwatch.live.listening import Serving, listening
from breathwatch.live.serving import exit_if_failed, publishing, serve
from breathwatch.monitor.schedule.night_schedule import NightSchedule
from breathwatch.monitor.staging.process import StagingProcess
from breathwatch.runtime import system
from breathwatch.runtime.console import say
from breathwatch.runtime.open_files import make_room
from breathwatch.stream.lsl import liblsl
from breathwatch.ward.ward import Ward

if TYPE_CHECKING:
    from breathwatch.ward.broker import Broker

_USUAL_STREAMS = 8  # Of the one device in sight, which sends a stream for each rate.


def run_monitor(
    configuration: Configuration,
    serving: Serving,
    broker: "Broker | None",
    *,
    lsl_out: bool,
    strict_channels: bool,
    study: str = "",
    new_night: bool = False,
) -> None:
    streams = [len(each.streams) or _USUAL_STREAMS for each in configuration.beds]
    outlets = 2 * len(streams) if lsl_out else 0
    make_room(beds=len(streams), inlets=sum(streams), outlets=outlets)
    liblsl.add_known_peers(configuration.known_peers)
    liblsl.load()
    losses: list[str] = []
    with listening(serving) as sockets, StagingProcess() as staging, ExitStack() as stack:
        why_not = stack.enter_context(system.kept_awake())
        if why_not:
            say(f"This computer cannot be kept awake ({why_not}): make sure that it is set never to sleep.")
        beds = [
            BedNights(each, configuration, losses, lsl_out=lsl_out, staging=staging)
            for each in configuration.beds
        ]
        watched_beds = WatchedBeds([nights.first(study, new=new_night) for nights in beds])

        def follow() -> None:
            for publisher in watched_beds.publishers:
                publisher.follow()

        watched_beds.schedules.extend(
            NightSchedule(
                watched_beds.watches, at, nights, roll_over=configuration.roll_over, on_change=follow
            )
            for at, nights in enumerate(beds)
        )
        # On the way out: all beds stop at once, their last events are sent, and then reports are written.
        for schedule in watched_beds.schedules:
            stack.callback(schedule.conclude)
        stack.enter_context(publishing(watched_beds, broker, serving.url(sockets)))
        for schedule in watched_beds.schedules:
            stack.enter_context(schedule)
        for schedule in watched_beds.schedules:
            stack.callback(schedule.stop)
        serve(watched_beds, serving, sockets, strict_channels=strict_channels)
    exit_if_failed(losses)


def run_ward(broker: "Broker", serving: Serving) -> None:
    from breathwatch.ward.broker import Background
    from breathwatch.ward.subscriber import Subscriber

    ward = Ward()
    subscriber = Subscriber(broker, ward)
    with listening(serving) as sockets, Background(subscriber.run):
        serve(WatchedBeds([], ward=ward, subscriber=subscriber), serving, sockets)
    exit_if_failed()
