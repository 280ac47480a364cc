"""`breathwatch streams` and `breathwatch replay`: looking at the LSL network, and sending to it."""

import signal
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from breathwatch.cli import options
from breathwatch.cli.console import say
from breathwatch.stream.errors import InputError

if TYPE_CHECKING:
    from breathwatch.stream.description import StreamDescription


def streams(wait: Annotated[float, Option(min=0.1, max=600, help="Seconds to look for.")] = 2.0) -> None:
    """List LSL streams, their channels and the roles guessed for them."""
    from breathwatch.stream.discovery import find_streams

    found = find_streams(wait)
    if not found:
        raise InputError(
            "no LSL stream is in sight: start the device's LSL connector on this network and let it through "
            "the firewall, or try `breathwatch demo`"
        )
    for stream in found:
        _describe(stream)


def _describe(stream: "StreamDescription") -> None:
    from dataclasses import replace

    from breathwatch.stream.guessing import guess_role

    rate = f"{stream.nominal_rate_hz:g} Hz" if stream.nominal_rate_hz else "no declared rate"
    say(f"{stream.name} on {stream.hostname}: {stream.type or 'no type'}, {rate}, {stream.origin}")
    for column, channel in enumerate(() if stream.carries_markers else stream.channels):
        role = guess_role(replace(channel, rate_hz=stream.nominal_rate_hz or float("inf")))
        say(f"  #{column:<3} {channel.label:<20} {channel.unit:<12} {role or ''}".rstrip())


def replay(
    file: Annotated[Path, Argument(metavar="FILE", help="A recording.")],
    scoring: options.Scoring = None,
    speed: options.Speed = 1.0,
    start: Annotated[float, Option(help="Seconds into the recording.")] = 0.0,
    loop: Annotated[bool, Option("--loop", help="Start again at the end.")] = False,
    name: Annotated[str, Option(help="Name of the streams.")] = "breathwatch-replay",
    wait: Annotated[bool, Option("--wait", help="Send nothing until every stream has a reader.")] = False,
) -> None:
    """Publish a recording as LSL streams, one for each rate."""
    from breathwatch.files.recordings import open_recording
    from breathwatch.files.scoring import annotations_for
    from breathwatch.simulators.replay import Replay

    recording = open_recording(file)
    for repair in recording.repairs:
        say(f"Repaired: {repair}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    marks = annotations_for(recording, scoring)
    player = Replay(
        recording,
        name=name,
        speed=speed,
        start_s=start,
        loop=loop,
        wait_for_consumer=wait,
        annotations=(lambda: marks) if marks else None,
    )
    with player, suppress(KeyboardInterrupt):
        say(f"Replaying {file.name} at {speed:g}x as {', '.join(player.stream_names)}. Ctrl-C stops it.")
        while not player.wait(0.2):
            pass
