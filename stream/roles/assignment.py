"""Putting channels to use: the user's choices first, guesses for the rest."""

import difflib
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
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
    sensors = [_chosen(channels, choice) for choice in named if choice.channel != NO_CHANNEL]
    candidates = Candidates(channels, {sensor.channel for sensor in sensors}, seen)
    for role in set(ANALYSED_ROLES) - {choice.role for choice in named}:
        choice = _choice_for(role, choices)
        found = candidates.of(role)
        if role is Role.EEG:
            best = _best_derivations(channels, candidates, found)
        else:
            best = found[:1]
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
        choice = _choice_for(role, choices)
        with suppress(InputError):  # `assign_roles` tells of it.
            if choice.channel is None and guess:
                found = [i for i, channel in enumerate(channels) if guess_staging_role(channel) is role]
                sensors += [_sensor(channels, choice, index) for index in found[:_MOST_SPARES]]
            elif choice.channel not in (None, NO_CHANNEL):
                sensors.append(_chosen(channels, choice))
    return sensors


def spare_sensors(
    channels: Sequence[Channel],
    choices: Sequence[Choice],
    sensors: Sequence[Sensor],
    seen: Seen | None = None,
) -> list[Sensor]:
    """Who could take over a role: any other candidate for a guess, else its label in another stream."""
    used = {sensor.channel for sensor in (*sensors, *staging_sensors(channels, choices, guess=False))}
    references = {sensor.reference for sensor in sensors}
    candidates = Candidates(channels, used, seen)
    by_index = {choice.role for choice in choices if re.search("#[0-9]+$", choice.channel or "")}
    spares = []
    for role in dict.fromkeys(sensor.role for sensor in sensors if sensor.role not in by_index):
        own = [sensor for sensor in sensors if sensor.role is role]
        if own[0].guessed:
            free = [index for index in candidates.of(role) if index not in references]
            for index in _first_of_each_stream(channels, free):
                spares.append(_guessed(channels, candidates, Choice(role=role), index))
        else:
            for index in _namesakes(channels, own):
                if index not in used and is_fast_enough(channels[index], role):
                    spares.append(Sensor(role=role, channel=index))
    return sorted(spares, key=lambda sensor: channels[sensor.channel].stream)


def _first_of_each_stream(channels: Sequence[Channel], indices: Sequence[int]) -> Iterator[int]:
    """As many as are kept as spares. A flow that is made from belts is never one."""
    counts: Counter[str] = Counter()
    for index in indices:
        channel = channels[index]
        if counts[channel.stream] < _MOST_SPARES and not is_from_belts(channel):
            counts[channel.stream] += 1
            yield index


def _namesakes(channels: Sequence[Channel], sensors: Sequence[Sensor]) -> Iterator[int]:
    """The channels of other streams that have the label of a sensor without a reference."""
    alone = [channels[sensor.channel] for sensor in sensors if sensor.reference is None]
    labels = {channel.label for channel in alone}
    streams = {channel.stream for channel in alone}
    for index, channel in enumerate(channels):
        if channel.label in labels and channel.stream not in streams:
            yield index


def sensor_label(channels: Sequence[Channel], sensor: Sensor) -> str:
    label = channels[sensor.channel].label
    if sensor.reference is None:
        return label
    return f"{label} minus {channels[sensor.reference].label}"


def list_channels(channels: Sequence[Channel], most: int = 24) -> str:
    listed = ", ".join(f"#{index} {channel.label!r}" for index, channel in enumerate(channels[:most]))
    if len(channels) > most:
        listed += f" and {len(channels) - most} more"
    return listed


def _choice_for(role: Role, choices: Sequence[Choice]) -> Choice:
    """The first that was made, or else one that leaves all to the guess."""
    for choice in choices:
        if choice.role is role:
            return choice
    return Choice(role=role)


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
    if choice.role is Role.EEG and not choice.minus:
        reference = candidates.electrodes.reference(index)
        if reference is not None:
            return _sensor(channels, choice, index, minus=f"#{reference}")
    return _sensor(channels, choice, index)


def _chosen(channels: Sequence[Channel], choice: Choice) -> Sensor:
    name = choice.channel
    assert name is not None
    if choice.minus is None and not _matches(channels, name):
        for dash in re.finditer("-", name):
            left = name[: dash.start()]
            right = name[dash.end() :]
            if _matches(channels, left) and _matches(channels, right):
                return _sensor(channels, choice, _find(channels, left), minus=right)
    return _sensor(channels, choice, _find(channels, name))


def _sensor(channels: Sequence[Channel], choice: Choice, index: int, *, minus: str | None = None) -> Sensor:
    channel = channels[index]
    minus = minus or choice.minus
    if not is_fast_enough(channel, choice.role):
        raise ChannelError(
            f"{channel.label!r} has {channel.rate_hz:g} Hz, and {choice.role} needs "
            f"{minimum_rate_hz(choice.role):g} Hz or more",
            "choose another channel",
        )
    reference = None
    if minus is not None:
        reference = _find(channels, minus)
        if reference == index or channels[reference].rate_hz != channel.rate_hz:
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
    if exact:
        return exact
    within = re.fullmatch(r"(.+)#([0-9]{1,6})", name)
    if within:
        stream = within[1].strip()
        column = int(within[2])
        own = [index for index, channel in enumerate(channels) if channel.stream == stream]
        if column < len(own):
            return [own[column]]
    return [index for index, channel in enumerate(channels) if channel.label.lower() == name.lower()]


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
