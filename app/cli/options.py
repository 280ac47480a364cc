"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from breathwatch.simulators.patient import Scenario
from breathwatch.stream.role import Role

if TYPE_CHECKING:
    from breathwatch.stream.roles.assignment import Choice

DEFAULT_PORT = 5006
LOOPBACK = "127.0.0.1"

Channels = Annotated[
    list[str] | None,
    Option(
        "--channel",
        metavar="ROLE=LABEL",
        help="Use this channel (a label, #INDEX from 0, A-B or none) for a role, in place of the guess. "
        f"Roles: {', '.join(Role)}. Repeatable.",
    ),
]
Bmi = Annotated[float | None, Option(help="Body mass index in kg/m2, for zDFDr.")]
Scoring = Annotated[
    list[Path] | None,
    Option(
        metavar="FILE",
        help="Stages and events (EDF+, XML or text), in place of the recording's own. Repeatable.",
    ),
]
Scorings = Annotated[
    list[Path] | None,
    Option(
        metavar="FILE or FOLDER",
        help="Stages and events (EDF+, XML or text), in place of the recording's own. Repeatable. "
        "In a folder, each night takes the files that are named after it.",
    ),
]
ScoringConfig = Annotated[
    Path | None, Option(metavar="FILE", help="A TOML file; only its table on reading scorings is used.")
]
Model = Annotated[Path | None, Option(metavar="FILE", help="Weights from `breathwatch train`.")]
Stage = Annotated[bool, Option("--stage", help="Stage sleep automatically; needs the staging extra.")]
Config = Annotated[Path | None, Option(metavar="FILE", help="A TOML file that describes the bed.")]
Peers = Annotated[
    list[str] | None, Option("--peer", metavar="HOST", help="Ask this host for streams directly. Repeatable.")
]
Port = Annotated[int, Option(min=0, max=65535, help="Port of the page; 0 takes a free one.")]
Host = Annotated[str, Option(help="Address to serve on.")]
PublicUrl = Annotated[
    str | None,
    Option(metavar="URL", help="The page's address behind a reverse proxy, as https://lab.example/bed3/."),
]
NoBrowser = Annotated[bool, Option("--no-browser", help="Do not open the page in a browser.")]
SecretFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="The login secret, in place of BREATHWATCH_SECRET. Needed beyond loopback."),
]
TlsCertificate = Annotated[Path | None, Option(metavar="FILE", help="Serve HTTPS with this certificate.")]
TlsKey = Annotated[Path | None, Option(metavar="FILE", help="The certificate's private key.")]
Mqtt = Annotated[str | None, Option(metavar="URL", help="Publish to mqtt://[USER@]HOST[:PORT], or mqtts://.")]
MqttPasswordFile = Annotated[
    Path | None, Option(metavar="FILE", help="The broker's password, in place of BREATHWATCH_MQTT_PASSWORD.")
]
MqttAuthority = Annotated[Path | None, Option(metavar="FILE", help="Trust this authority for mqtts://.")]
Speed = Annotated[float, Option(help="Seconds of signal a second.")]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same simulated night.")]
ScenarioOption = Annotated[Scenario, Option(help="What is the matter with the simulated patient.")]


def choices_of(channels: list[str] | None) -> tuple["Choice", ...]:
    from breathwatch.stream.roles.assignment import Choice

    return tuple(Choice.parse(text) for text in channels or ())
