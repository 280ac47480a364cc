"""`breathwatch streams` and `breathwatch replay`: looking at the LSL network, and sending to it."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from breathwatch.cli import options
from breathwatch.runtime.console import say
from breathwatch.runtime.errors import InputError
from breathwatch.simulators.faults import Device, Fault, Layout


def streams(
    wait: Annotated[float, Option(min=0.1, max=600, help="Seconds to look for.")] = 2.0,
    write: Annotated[Path | None, Option(metavar="FILE", help="Write a starter TOML file.")] = None,
    peer: options.Peers = None,
) -> None:
    """List LSL streams, their channels and the roles guessed for them."""
    from breathwatch.cli.stream_list import listing
    from breathwatch.config.starter import starter_text
    from breathwatch.files.output import refuse_existing, replacing
    from breathwatch.stream.lsl import liblsl
    from breathwatch.stream.lsl.discovery import find_streams

    if write:
        refuse_existing(write)
    liblsl.add_known_peers(peer or ())
    found = find_streams(wait)
    if not found:
        raise InputError(f"no LSL stream is in sight: {liblsl.search_advice()}")
    for line in listing(found):
        say(line)
    if write:
        with replacing(write) as file:
            file.write(starter_text([stream for stream in found if not stream.from_monitor]).encode())
        say(f"Wrote {write}. Check its roles, then run: breathwatch monitor --config {write}")


def replay(
    file: Annotated[Path, Argument(metavar="FILE", help="A recording.")],
    scoring: options.Scoring = None,
    speed: options.Speed = 1.0,
    start: Annotated[float, Option(help="Seconds into the recording.")] = 0.0,
    loop: Annotated[bool, Option("--loop", help="Start again at the end.")] = False,
    name: Annotated[str, Option(help="Name of the streams.")] = "breathwatch-replay",
    wait: Annotated[bool, Option("--wait", help="Send nothing until every stream has a reader.")] = False,
    fault: Annotated[list[Fault] | None, Option(help="Imitate a device with this fault. Repeatable.")] = None,
    fault_every: Annotated[
        float, Option(help="Seconds of signal from one recurring fault to the next.")
    ] = 60.0,
    layout: Annotated[
        Layout, Option(help="A stream for each rate, or one wide stream typed EEG.")
    ] = Layout.BY_RATE,
    config: options.ScoringConfig = None,
) -> None:
    """Publish a recording as LSL streams, one for each rate."""
    from breathwatch.cli.scorings import read_aloud, scoring_files
    from breathwatch.files.recordings import open_recording
    from breathwatch.runtime.open_files import make_room
    from breathwatch.runtime.queued_output import never_wait_for_console
    from breathwatch.runtime.stopping import stop_like_ctrl_c
    from breathwatch.simulators.replay import Replay

    recording = open_recording(file)
    never_wait_for_console()
    for repair in recording.repairs:
        say(f"Repaired: {repair}")
    stop_like_ctrl_c()
    make_room(outlets=len({channel.rate_hz for channel in recording.channels}) + 1)
    marks = read_aloud(recording, scoring_files(scoring, config))
    device = Device(faults=tuple(fault or ()), layout=layout, every_s=fault_every)
    imitating = bool(fault) or layout is Layout.WIDE
    player = Replay(
        recording,
        name=name,
        speed=speed,
        start_s=start,
        loop=loop,
        wait_for_consumer=wait,
        device=device if imitating else None,
        annotations=(lambda: marks) if marks else None,
    )
    with player, suppress(KeyboardInterrupt):
        say(f"Replaying {file.name} at {speed:g}x as {', '.join(player.stream_names)}. Ctrl-C stops it.")
        while not player.wait(0.2):
            pass
