"""A first TOML file for the devices in sight."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace

from breathwatch.stream.channels import Channel, Sensor
from breathwatch.stream.description import StreamDescription
from breathwatch.stream.role import Role
from breathwatch.stream.roles.assignment import assign_roles, spare_sensors

_HEAD = """\
# Start with: breathwatch monitor --config <this file>

# record = "nights"               # Folder for recordings, relative to this file.
# known_peers = ["sleep-pc-2"]    # Hosts to ask directly, where the network blocks discovery.
"""
_TAIL = """\
# A sensor can also be a table:
#   eeg = { channel = "C3", minus = "M2" }
#   chest = { channel = "AUX 1", inverted = true, litres_per_unit = 0.002 }

# Your own words for stages and events, in markers and scoring files:
# [scoring.terms]
# "Resp 1" = "obstructive_apnea"
"""


def channels_of(stream: StreamDescription) -> list[Channel]:
    """A stream with no declared rate is given the benefit of the doubt."""
    rate_hz = stream.nominal_rate_hz or math.inf
    if stream.carries_markers:
        return []
    return [replace(channel, rate_hz=rate_hz) for channel in stream.channels]


def starter_text(streams: Sequence[StreamDescription]) -> str:
    """A bed for each device, with the roles as they are guessed."""
    devices = sorted({stream.device for stream in streams})
    beds = [
        _bed(f"bed {at}", [s for s in streams if s.device == device]) for at, device in enumerate(devices, 1)
    ]
    return "\n".join([_HEAD, *beds, _TAIL])


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _indices(sensor: Sensor) -> list[int]:
    return [index for index in (sensor.channel, sensor.reference) if index is not None]


def _bed(name: str, streams: Sequence[StreamDescription]) -> str:
    channels = [channel for stream in streams for channel in channels_of(stream)]
    labels = [channel.label for channel in channels]
    sensors = assign_roles(channels)
    spared = {spare.role for spare in spare_sensors(channels, (), sensors)}
    names = sorted({f"{stream.replay_name or stream.name}@{stream.hostname}" for stream in streams})
    lines = ["[[bed]]", f"name = {_quoted(name)}", f"streams = {_quoted(names)}", "# bmi = 27.5", ""]
    lines += ["[bed.channels]", f"# In sight: {_quoted(labels[:100])}"]
    for role in Role:
        own = [_indices(sensor) for sensor in sensors if sensor.role is role]
        chosen = ["-".join(labels[index] for index in indices) for indices in own]
        unique = all(labels.count(labels[index]) == 1 for indices in own for index in indices)
        value = chosen if len(chosen) > 1 else "".join(chosen)
        line = f"{role} = {_quoted(value)}"
        # A role that is named keeps its channel even when that is idle, so one with spares is left to guess.
        if chosen and unique and role not in spared:
            lines.append(line)
        else:
            lines.append(f"# {line}")
    return "\n".join(lines) + "\n"
