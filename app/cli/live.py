"""`breathwatch demo` and `breathwatch monitor`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from breathwatch.cli import options
from breathwatch.simulators.patient import Scenario


def demo(
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="A recording to replay.")] = None,
    scoring: options.Scoring = None,
    scenario: options.ScenarioOption = Scenario.CHEYNE_STOKES,
    seed: options.Seed = 0,
    speed: options.Speed = 1.0,
    channel: options.Channels = None,
    bmi: options.Bmi = None,
    model: options.Model = None,
    port: options.Port = options.DEFAULT_PORT,
    host: options.Host = options.LOOPBACK,
    no_browser: options.NoBrowser = False,
) -> None:
    """Watch a simulated patient, or a stored night, through LSL on this machine."""
    from breathwatch.demo import run_demo
    from breathwatch.serving import Serving

    serving = Serving(host=host, port=port, open_browser=not no_browser)
    choices, settings = options.choices_of(channel), options.settings_of(bmi, model)
    run_demo(
        file,
        serving,
        scoring=scoring,
        scenario=scenario,
        seed=seed,
        speed=speed,
        choices=choices,
        settings=settings,
    )


def monitor(
    stream: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A stream to take; by default, the one device in sight."),
    ] = None,
    bed: Annotated[str, Option(metavar="NAME", help="Name of the bed.")] = "bed",
    channel: options.Channels = None,
    bmi: options.Bmi = None,
    model: options.Model = None,
    port: options.Port = options.DEFAULT_PORT,
    host: options.Host = options.LOOPBACK,
    no_browser: options.NoBrowser = False,
) -> None:
    """Watch a bedside device over LSL."""
    from breathwatch.monitor.bed import Bed
    from breathwatch.monitor.watch import Watch
    from breathwatch.serving import Serving, listening, serve

    watched = Bed(bed, choices=options.choices_of(channel), settings=options.settings_of(bmi, model))
    serving = Serving(host=host, port=port, open_browser=not no_browser)
    with listening(serving) as sockets, Watch(watched, stream or ()):
        serve([watched], serving, sockets, strict_channels=bool(channel))
