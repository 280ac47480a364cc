"""Putting channels to use: the user's choices first, guesses for the rest."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from breathwatch.stream.channels import Channel, Sensor
from breathwatch.stream.errors import InputError
from breathwatch.stream.guessing import electrode_rank, guess_role, litres_per_unit, minimum_rate_hz
from breathwatch.stream.role import Role

NO_CHANNEL = "none"
_CENTRAL_RANKS = 3


@dataclass(frozen=True, kw_only=True)
class Choice:
    """What a user said about a role."""

    role: Role
    channel: str | None = None
    """A label, `#INDEX`, `A-B` for a derivation, or `none`. None keeps the guess."""
    minus: str | None = None
    inverted: bool | None = None
    litres_per_unit: float | None = None

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "Choice":
        """From the fields that a journal keeps."""
        names = ("channel", "minus", "inverted", "litres_per_unit")
        return cls(role=Role(fields["role"]), **{name: fields.get(name) for name in names})

    @classmethod
    def parse(cls, text: str) -> "Choice":
        """Read `ROLE=LABEL`."""
        name, _, channel = text.partition("=")
        if not channel.strip():
            raise InputError(f"{text!r} names no channel: write ROLE=LABEL or ROLE=#INDEX, as in eeg=C4-M1")
        return cls(role=parse_role(name), channel=channel.strip())


def parse_role(name: str) -> Role:
    try:
        return Role(name.strip().lower().replace("-", "_"))
    except ValueError:
        raise InputError(f"there is no role {name!r}: use one of {', '.join(Role)}") from None


def assign_roles(channels: Sequence[Channel], choices: Sequence[Choice] = ()) -> tuple[Sensor, ...]:
    """One sensor for each role that has a channel; for the EEG, each candidate derivation, best first."""
    named = [choice for choice in choices if choice.channel is not None]
    sensors = [_chosen(channels, choice, choice.channel) for choice in named if choice.channel != NO_CHANNEL]
    taken = {sensor.channel for sensor in sensors}
    guesses = [None if index in taken else guess_role(channel) for index, channel in enumerate(channels)]
    for role in set(Role) - {choice.role for choice in named}:
        choice = next((choice for choice in choices if choice.role is role), Choice(role=role))
        candidates = [index for index, guess in enumerate(guesses) if guess is role]
        sensors += [_sensor(channels, choice, index) for index in _best(channels, role, candidates)]
    sensors = sorted(dict.fromkeys(sensors), key=lambda sensor: list(Role).index(sensor.role))
    _check_repeats(channels, sensors)
    return tuple(sensors)


def spare_sensors(
    channels: Sequence[Channel], choices: Sequence[Choice], sensors: Sequence[Sensor]
) -> list[Sensor]:
    """Channels of other streams that could take over a role: any for a guess, else those of its label."""
    used, spares = {index for sensor in sensors for index in (sensor.channel, sensor.reference)}, []
    by_index = {choice.role for choice in choices if (choice.channel or "").startswith("#")}
    for role in dict.fromkeys(sensor.role for sensor in sensors if sensor.role not in by_index):
        own = [sensor for sensor in sensors if sensor.role is role and sensor.reference is None]
        labels, streams = ({getattr(channels[s.channel], name) for s in own} for name in ("label", "stream"))
        for index, channel in enumerate(channels if own else ()):
            alike = guess_role(channel) is role if own[0].guessed else channel.label in labels
            fast = channel.rate_hz >= 0.99 * minimum_rate_hz(role)
            if alike and fast and index not in used and channel.stream not in streams:
                spares.append(Sensor(role=role, channel=index, guessed=own[0].guessed))
    return sorted(spares, key=lambda s: (channels[s.channel].stream, electrode_rank(channels[s.channel])))


def sensor_label(channels: Sequence[Channel], sensor: Sensor) -> str:
    label = channels[sensor.channel].label
    return label if sensor.reference is None else f"{label} minus {channels[sensor.reference].label}"


def list_channels(channels: Sequence[Channel], most: int = 24) -> str:
    listed = ", ".join(f"#{index} {channel.label!r}" for index, channel in enumerate(channels[:most]))
    return listed + (f" and {len(channels) - most} more" if len(channels) > most else "")


def _source(channel: Channel) -> tuple[str, float]:
    return channel.stream, channel.rate_hz


def _best(channels: Sequence[Channel], role: Role, candidates: list[int]) -> list[int]:
    if role is not Role.EEG or not candidates:
        return sorted(candidates, key=lambda index: litres_per_unit(channels[index], role) is None)[:1]
    first, *others = sorted(candidates, key=lambda index: electrode_rank(channels[index]))
    central = [index for index in others if electrode_rank(channels[index]) < _CENTRAL_RANKS]
    return [first, *(index for index in central if _source(channels[index]) == _source(channels[first]))][:3]


def _chosen(channels: Sequence[Channel], choice: Choice, name: str | None) -> Sensor:
    assert name is not None
    if choice.minus is None and not _matches(channels, name):
        for dash in re.finditer("-", name):
            left, right = name[: dash.start()], name[dash.end() :]
            if _matches(channels, left) and _matches(channels, right):
                return _sensor(channels, choice, _find(channels, left), right)
    return _sensor(channels, choice, _find(channels, name))


def _sensor(channels: Sequence[Channel], choice: Choice, index: int, minus: str | None = None) -> Sensor:
    channel, minus = channels[index], minus or choice.minus
    if channel.rate_hz < 0.99 * minimum_rate_hz(choice.role):
        raise InputError(
            f"{channel.label!r} has {channel.rate_hz:g} Hz, and {choice.role} needs "
            f"{minimum_rate_hz(choice.role):g} Hz or more: choose another channel"
        )
    reference = None if minus is None else _find(channels, minus)
    if reference is not None and (reference == index or channels[reference].rate_hz != channel.rate_hz):
        raise InputError(
            f"{minus!r} cannot be subtracted from {channel.label!r}: name another channel of its rate"
        )
    return Sensor(
        role=choice.role,
        channel=index,
        reference=reference,
        inverted=choice.inverted,
        litres_per_unit=choice.litres_per_unit,
        guessed=choice.channel is None,
    )


def _matches(channels: Sequence[Channel], name: str) -> list[int]:
    name = name.strip()
    if re.fullmatch(r"#[0-9]{1,6}", name):
        return [int(name[1:])] if int(name[1:]) < len(channels) else []
    exact = [index for index, channel in enumerate(channels) if channel.label == name]
    return exact or [index for index, channel in enumerate(channels) if channel.label.lower() == name.lower()]


def _find(channels: Sequence[Channel], name: str) -> int:
    found = _matches(channels, name)
    # Where each stream has one, the later ones are spares.
    if found and len({channels[index].stream for index in found}) == len(found):
        return found[0]
    if found:
        raise InputError(f"{len(found)} channels are called {name!r}: choose by index, as in #{found[0]}")
    close = difflib.get_close_matches(name, [channel.label for channel in channels], n=1)
    hint = f"did you mean {close[0]!r}? " if close else ""
    raise InputError(f"there is no channel {name!r}: {hint}choose from {list_channels(channels)}")


def _check_repeats(channels: Sequence[Channel], sensors: Sequence[Sensor]) -> None:
    for role in Role:
        same = [channels[sensor.channel] for sensor in sensors if sensor.role is role]
        if role is not Role.EEG and len(same) > 1:
            raise InputError(f"{role} was given {len(same)} channels: name one")
        if len({channel.rate_hz for channel in same}) > 1:
            raise InputError("the EEG channels differ in rate: name channels of one rate")
