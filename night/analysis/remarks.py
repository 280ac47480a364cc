"""What a user should hear about the choice of channels."""

from collections.abc import Sequence

from breathwatch.stream.channels import Channel, Sensor
from breathwatch.stream.role import BREATHING_ROLES, Role
from breathwatch.stream.roles.assignment import Choice, assign_roles, list_channels, sensor_label
from breathwatch.stream.roles.candidates import Seen, label_roles


def guess_remark(channel: Channel, role: Role) -> str:
    doubt = ""
    if role is Role.FLOW:
        doubt = "; if it is a belt, obstructive apneas are missed"
    return (
        f"{channel.label!r} is taken as {role}, which is a guess from its signal alone{doubt}. "
        f"Confirm or change that with --channel ROLE=LABEL."
    )


def remarks(channels: Sequence[Channel], sensors: Sequence[Sensor], seen: Seen) -> list[str]:
    """Where the signals overruled or replaced the labels."""
    labelled = label_roles(channels)
    said = []
    first = {sensor.role: sensor for sensor in reversed(sensors) if sensor.guessed}
    by_label = {sensor.role: sensor for sensor in reversed(assign_roles(channels))}
    for role, sensor in reversed(first.items()):
        passed = by_label.get(role)
        if passed and _is_idle(passed, seen) and seen.get(sensor.channel):
            said.append(
                f"{channels[passed.channel].label!r} is idle for most of the night, "
                f"so {sensor_label(channels, sensor)!r} is taken as {role}. "
                f"Change that with --channel ROLE=LABEL."
            )
        if labelled[sensor.channel] is None:
            said.append(guess_remark(channels[sensor.channel], role))
    return said


def _is_idle(sensor: Sensor, seen: Seen) -> bool:
    return sensor.channel in seen and seen[sensor.channel] is None


def lacking_remarks(
    channels: Sequence[Channel], choices: Sequence[Choice], sensors: Sequence[Sensor]
) -> list[str]:
    """That there is no breathing or no EEG, unless the user asked for none."""
    settled = {sensor.role for sensor in sensors} | {choice.role for choice in choices if choice.channel}
    kinds = (("breathing", Role.FLOW, BREATHING_ROLES), ("EEG", Role.EEG, (Role.EEG,)))
    return [
        f"No {name} channel was found among {list_channels(channels)}. "
        f"If there is one, name it with --channel {role}=LABEL."
        for name, role, roles in kinds
        if not settled & set(roles)
    ]
