"""The commands that serve pages: `demo`, `monitor` and `ward`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from breathwatch.cli import options
from breathwatch.runtime.errors import InputError
from breathwatch.runtime.queued_output import never_wait_for_console
from breathwatch.simulators.patient import PatientSettings, Scenario


def demo(
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="A recording to replay.")] = None,
    scoring: options.Scoring = None,
    scenario: options.ScenarioOption = Scenario.CHEYNE_STOKES,
    seed: options.Seed = 0,
    speed: options.Speed = 1.0,
    beds: Annotated[
        int, Option(min=1, max=50, help="Show a ward; its patients take the scenarios in turn.")
    ] = 1,
    channel: options.Channels = None,
    bmi: options.Bmi = None,
    model: options.Model = None,
    mqtt: options.Mqtt = None,
    mqtt_password_file: options.MqttPasswordFile = None,
    mqtt_ca: options.MqttAuthority = None,
    port: options.Port = options.DEFAULT_PORT,
    host: options.Host = options.LOOPBACK,
    no_browser: options.NoBrowser = False,
    secret_file: options.SecretFile = None,
    tls_cert: options.TlsCertificate = None,
    tls_key: options.TlsKey = None,
    config: options.ScoringConfig = None,
    stage: options.Stage = False,
    public_url: options.PublicUrl = None,
) -> None:
    """Watch a simulated patient, or a stored night, through LSL on this machine."""
    never_wait_for_console()
    from breathwatch.cli.scorings import read_aloud, scoring_files
    from breathwatch.config.configuration import BedConfiguration, with_patient
    from breathwatch.files.recordings import open_recording
    from breathwatch.live.demo import run_demo
    from breathwatch.live.listening import Serving
    from breathwatch.live.serving import broker_of
    from breathwatch.night.staging.automatic import require_staging
    from breathwatch.pipeline.settings.settings import Settings
    from breathwatch.simulators.patient import SimulatedNight

    serving = Serving.of(
        host,
        port,
        no_browser=no_browser,
        secret_file=secret_file,
        certificate=tls_cert,
        key=tls_key,
        public_url=public_url,
    )
    if stage:
        require_staging()
    described = BedConfiguration(
        choices=options.choices_of(channel), settings=with_patient(Settings(), bmi, model), stage=stage
    )
    stored = open_recording(file) if file else None
    scored = scoring_files(scoring, config)
    if stored:
        read_aloud(stored, scored)
    turns = [scenario, *(other for other in Scenario if other is not scenario)]
    recordings = {}
    for at in range(beds):
        name = f"demo {at + 1}" if beds > 1 else "demo"
        patient = PatientSettings.of(turns[at % len(turns)])
        recordings[name] = stored or SimulatedNight(patient, seed=seed + at, duration_s=math.inf)
    if scored.paths and not stored:
        read_aloud(next(iter(recordings.values())), scored)
    run_demo(recordings, scored, described, speed, serving, broker_of(mqtt, mqtt_password_file, mqtt_ca))


def monitor(
    stream: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A stream to take; by default, the one device in sight."),
    ] = None,
    bed: Annotated[
        str | None, Option(metavar="NAME", help="Name of the bed, or one bed of the TOML file.")
    ] = None,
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
    mqtt: options.Mqtt = None,
    mqtt_password_file: options.MqttPasswordFile = None,
    mqtt_ca: options.MqttAuthority = None,
    port: options.Port = options.DEFAULT_PORT,
    host: options.Host = options.LOOPBACK,
    no_browser: options.NoBrowser = False,
    secret_file: options.SecretFile = None,
    tls_cert: options.TlsCertificate = None,
    tls_key: options.TlsKey = None,
    study: Annotated[str, Option(metavar="ID", help="Names the night in its files and report.")] = "",
    new_night: Annotated[
        bool, Option("--new-night", help="Begin a new file, even if the last night is unfinished.")
    ] = False,
    roll_over: Annotated[
        str | None, Option(metavar="HH:MM", help="End the night and begin the next at this time each day.")
    ] = None,
    stage: options.Stage = False,
    public_url: options.PublicUrl = None,
) -> None:
    """Watch and record a bedside device over LSL, or every bed of a TOML file."""
    never_wait_for_console()
    from breathwatch.config.configuration import default_folder, load_configuration, with_patient
    from breathwatch.files.xdf.night_file import checked_study
    from breathwatch.live.listening import Serving
    from breathwatch.live.monitoring import run_monitor
    from breathwatch.live.serving import broker_of
    from breathwatch.monitor.schedule.roll_over import parse_roll_over
    from breathwatch.night.staging.automatic import require_staging

    serving = Serving.of(
        host,
        port,
        no_browser=no_browser,
        secret_file=secret_file,
        certificate=tls_cert,
        key=tls_key,
        public_url=public_url,
    )
    if stage:
        require_staging()
    file = load_configuration(config)
    beds = file.beds if bed is None else (file.bed(bed),)
    if len(beds) > 1 and (stream or bmi is not None):
        raise InputError(
            "--stream and --bmi belong to one bed: choose it with --bed, or write them in the file"
        )
    study = checked_study(study)
    if study and len(beds) > 1:
        raise InputError("--study belongs to one bed: choose it with --bed, or begin each night on its page")
    if roll_over is not None:
        file = replace(file, roll_over=parse_roll_over(roll_over, "--roll-over"))
    beds = tuple(
        replace(
            each.overridden(options.choices_of(channel)),
            streams=tuple(stream or each.streams),
            settings=with_patient(each.settings, bmi, model),
            stage=stage,
        )
        for each in beds
    )
    folder = None if no_record else record or file.record or default_folder()
    configuration = replace(file, beds=beds, record=folder, known_peers=(*file.known_peers, *(peer or ())))
    broker = broker_of(mqtt or file.mqtt, mqtt_password_file, mqtt_ca)
    run_monitor(
        configuration,
        serving,
        broker,
        lsl_out=lsl_out,
        strict_channels=len(beds) == 1 and bool(channel or model),
        study=study,
        new_night=new_night,
    )


def ward(
    mqtt: Annotated[str, Option(metavar="URL", help="The broker, as mqtt://[USER@]HOST[:PORT] or mqtts://.")],
    mqtt_password_file: options.MqttPasswordFile = None,
    mqtt_ca: options.MqttAuthority = None,
    port: options.Port = options.DEFAULT_PORT + 1,
    host: options.Host = options.LOOPBACK,
    no_browser: options.NoBrowser = False,
    secret_file: options.SecretFile = None,
    tls_cert: options.TlsCertificate = None,
    tls_key: options.TlsKey = None,
    public_url: options.PublicUrl = None,
) -> None:
    """Show every bed on an MQTT broker."""
    never_wait_for_console()
    from breathwatch.live.listening import Serving
    from breathwatch.live.monitoring import run_ward
    from breathwatch.live.serving import broker_of

    serving = Serving.of(
        host,
        port,
        no_browser=no_browser,
        secret_file=secret_file,
        certificate=tls_cert,
        key=tls_key,
        public_url=public_url,
    )
    broker = broker_of(mqtt, mqtt_password_file, mqtt_ca)
    if broker:
        run_ward(broker, serving)
