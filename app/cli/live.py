"""`breathwatch demo` and `breathwatch monitor`."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from breathwatch.cli import options
from breathwatch.simulators.patient import PatientSettings, Scenario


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
    from breathwatch.configuration import BedConfiguration, with_patient
    from breathwatch.demo import run_demo
    from breathwatch.files.recordings import open_recording
    from breathwatch.monitor.settings import Settings
    from breathwatch.serving import Serving
    from breathwatch.simulators.patient import SimulatedNight

    described = BedConfiguration(
        choices=options.choices_of(channel), settings=with_patient(Settings(), bmi, model)
    )
    recording = (
        open_recording(file)
        if file
        else SimulatedNight(PatientSettings.of(scenario), seed=seed, duration_s=math.inf)
    )
    run_demo(
        {"demo": recording},
        scoring,
        described,
        speed,
        Serving(host=host, port=port, open_browser=not no_browser),
    )


def monitor(
    stream: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A stream to take; by default, the one device in sight."),
    ] = None,
    bed: Annotated[str | None, Option(metavar="NAME", help="Name of the bed.")] = None,
    config: options.Config = None,
    record: Annotated[
        Path | None, Option(metavar="DIR", help="Folder for recordings; ~/breathwatch by default.")
    ] = None,
    no_record: Annotated[bool, Option("--no-record", help="Save nothing.")] = False,
    lsl_out: Annotated[bool, Option("--lsl-out", help="Publish measures and events as LSL streams.")] = False,
    peer: options.Peers = None,
    channel: options.Channels = None,
    bmi: options.Bmi = None,
    model: options.Model = None,
    port: options.Port = options.DEFAULT_PORT,
    host: options.Host = options.LOOPBACK,
    no_browser: options.NoBrowser = False,
) -> None:
    """Watch a bedside device over LSL, and record the night."""
    from dataclasses import replace

    from breathwatch.configuration import load_configuration, with_patient
    from breathwatch.monitoring import run_monitor
    from breathwatch.serving import Serving

    file = load_configuration(config)
    one = file.bed(bed).overridden(options.choices_of(channel))
    one = replace(one, streams=tuple(stream or one.streams), settings=with_patient(one.settings, bmi, model))
    folder = None if no_record else record or file.record or Path.home() / "breathwatch"
    configuration = replace(file, beds=(one,), record=folder, known_peers=(*file.known_peers, *(peer or ())))
    serving = Serving(host=host, port=port, open_browser=not no_browser)
    run_monitor(configuration, serving, lsl_out=lsl_out, strict_channels=bool(channel or model))
