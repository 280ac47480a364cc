"""Putting channels to use: the user's choices first, guesses for the rest."""

import difflib
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from breathwatch.runtime.errors import ChannelError, InputError
from breathwatch.stream.channels import Channel, Sensor
from breathwatch.stream.role import ANALYSED_ROLES, STAGING_ROLES, Role
from breathwatch.stream.roles.candidates import Candidates, Seen, is_from_belts
from breathwatch.stream.roles.electrodes import CENTRAL
from breathwatch.stream.roles.guessing import guess_staging_role, is_fast_enough, minimum_rate_hz

NO_CHANNEL = "none"
_MOST_SPARES = 3  # Of one role in one stream: each is read all night.


@dataclass(frozen=True, kw_only=True)
class Choice:
    """What a user said about a role."""

    role: Role
    channel: str | None = None
    """A label, `#INDEX`, `STREAM#INDEX`, `A-B` for a derivation, or `none`. None keeps the guess."""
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


def assign_roles(
    channels: Sequence[Channel], choices: Sequence[Choice] = (), seen: Seen | None = None
) -> tuple[Sensor, ...]:
    """One sensor for each analysed role that has a channel; for the EEG, each central one, best first."""
    named = [choice for choice in choices if choice.channel is not None]
    sensors = [_chosen(channels, choice, choice.channel) for choice in named if choice.channel != NO_CHANNEL]
    candidates = Candidates(channels, {sensor.channel for sensor in sensors}, seen)
    for role in set(ANALYSED_ROLES) - {choice.role for choice in named}:
        choice = next((choice for choice in choices if choice.role is role), Choice(role=role))
        found = candidates.of(role)
        best = _best_derivations(channels, candidates, found) if role is Role.EEG else found[:1]
        sensors += [_guessed(channels, candidates, choice, index) for index in best]
    sensors = sorted(dict.fromkeys(sensors), key=lambda sensor: list(Role).index(sensor.role))
    _check_repeats(channels, sensors)
    return tuple(sensor for sensor in sensors if sensor.role not in STAGING_ROLES)


def staging_sensors(
    channels: Sequence[Channel], choices: Sequence[Choice] = (), *, guess: bool = True
) -> list[Sensor]:
    """The EOG and the chin EMG: the one that was named and is there, or else all that could be, in order."""
    sensors = []
    for role in STAGING_ROLES:
        choice = next((choice for choice in choices if choice.role is role), Choice(role=role))
        with suppress(InputError):  # `assign_roles` tells of it.
            if choice.channel is None and guess:
                found = [i for i, channel in enumerate(channels) if guess_staging_role(channel) is role]
                sensors += [_sensor(channels, choice, index) for index in found[:_MOST_SPARES]]
            elif choice.channel not in (None, NO_CHANNEL):
                sensors.append(_chosen(channels, choice, choice.channel))
    return sensors


def spare_sensors(
    channels: Sequence[Channel],
    choices: Sequence[Choice],
    sensors: Sequence[Sensor],
    seen: Seen | None = None,
) -> list[Sensor]:
    """Who could take over a role: any other candidate for a guess, else its label in another stream."""
    used = {sensor.channel for sensor in (*sensors, *staging_sensors(channels, choices, guess=False))}
    spares = []
    candidates = Candidates(channels, used, seen)
    by_index = {choice.role for choice in choices if re.search("#[0-9]+$", choice.channel or "")}
    for role in dict.fromkeys(sensor.role for sensor in sensors if sensor.role not in by_index):
        own = [sensor for sensor in sensors if sensor.role is role]
        if own[0].guessed:
            references = {sensor.reference for sensor in sensors}
            found = [i for i in candidates.of(role) if i not in references and not is_from_belts(channels[i])]
            streams = [channels[index].stream for index in found]
            spares += [
                _guessed(channels, candidates, Choice(role=role), index)
                for at, index in enumerate(found)
                if streams[:at].count(streams[at]) < _MOST_SPARES
            ]
            continue
        alone = [channels[sensor.channel] for sensor in own if sensor.reference is None]
        spares += [
            Sensor(role=role, channel=index)
            for index, channel in enumerate(channels)
            if channel.label in {each.label for each in alone} and is_fast_enough(channel, role)
            if index not in used and channel.stream not in {each.stream for each in alone}
        ]
    return sorted(spares, key=lambda sensor: channels[sensor.channel].stream)


def sensor_label(channels: Sequence[Channel], sensor: Sensor) -> str:
    label = channels[sensor.channel].label
    if sensor.reference is None:
        return label
    return f"{label} minus {channels[sensor.reference].label}"


def list_channels(channels: Sequence[Channel], most: int = 24) -> str:
    listed = ", ".join(f"#{index} {channel.label!r}" for index, channel in enumerate(channels[:most]))
    return listed + (f" and {len(channels) - most} more" if len(channels) > most else "")


def _source(channel: Channel) -> tuple[str, float]:
    return channel.stream, channel.rate_hz


def _best_derivations(channels: Sequence[Channel], candidates: Candidates, found: list[int]) -> list[int]:
    """The best, and the best at each other central site of its amplifier."""
    by_site: dict[str, int] = {}
    for index in found:
        site = candidates.electrodes.site(index)
        beside = _source(channels[index]) == _source(channels[found[0]])
        if index == found[0] or (site in CENTRAL and beside):
            by_site.setdefault(site, index)
    return list(by_site.values())[: len(CENTRAL)]


def _guessed(channels: Sequence[Channel], candidates: Candidates, choice: Choice, index: int) -> Sensor:
    reference = candidates.electrodes.reference(index) if choice.role is Role.EEG else None
    return _sensor(channels, choice, index, None if choice.minus or reference is None else f"#{reference}")


def _chosen(channels: Sequence[Channel], choice: Choice, name: str | None) -> Sensor:
    assert name is not None
    if choice.minus is None and not _matches(channels, name):
        for dash in re.finditer("-", name):
            left = name[: dash.start()]
            right = name[dash.end() :]
            if _matches(channels, left) and _matches(channels, right):
                return _sensor(channels, choice, _find(channels, left), right)
    return _sensor(channels, choice, _find(channels, name))


def _sensor(channels: Sequence[Channel], choice: Choice, index: int, minus: str | None = None) -> Sensor:
    channel = channels[index]
    minus = minus or choice.minus
    if not is_fast_enough(channel, choice.role):
        raise ChannelError(
            f"{channel.label!r} has {channel.rate_hz:g} Hz, and {choice.role} needs "
            f"{minimum_rate_hz(choice.role):g} Hz or more",
            "choose another channel",
        )
    reference = None if minus is None else _find(channels, minus)
    if reference is not None and (reference == index or channels[reference].rate_hz != channel.rate_hz):
        raise ChannelError(
            f"{minus!r} cannot be subtracted from {channel.label!r}", "name another channel of its rate"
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
        if int(name[1:]) < len(channels):
            return [int(name[1:])]
        return []
    exact = [index for index, channel in enumerate(channels) if channel.label == name]
    if not exact and (within := re.fullmatch(r"(.+)#([0-9]{1,6})", name)):
        own = [index for index, channel in enumerate(channels) if channel.stream == within[1].strip()]
        exact = own[int(within[2]) :][:1]
    return exact or [index for index, channel in enumerate(channels) if channel.label.lower() == name.lower()]


def _find(channels: Sequence[Channel], name: str) -> int:
    found = _matches(channels, name)
    # Where each stream has one, the later ones are spares.
    if found and len({channels[index].stream for index in found}) == len(found):
        return found[0]
    if found:
        raise ChannelError(
            f"{len(found)} channels are called {name!r}", f"choose by index, as in #{found[0]}"
        )
    close = difflib.get_close_matches(name, [channel.label for channel in channels], n=1)
    hint = f"did you mean {close[0]!r}? " if close else ""
    raise ChannelError(f"there is no channel {name!r}", f"{hint}choose from {list_channels(channels)}")


def _check_repeats(channels: Sequence[Channel], sensors: Sequence[Sensor]) -> None:
    for role in Role:
        same = [channels[sensor.channel] for sensor in sensors if sensor.role is role]
        if role is not Role.EEG and len(same) > 1:
            raise ChannelError(f"{role} was given {len(same)} channels", "name one")
        if len({channel.rate_hz for channel in same}) > 1:
            raise ChannelError("the EEG channels differ in rate", "name channels of one rate")
