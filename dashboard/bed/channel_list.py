"""The channel panel: what each channel is used for, and how to change that."""

from collections.abc import Sequence
from dataclasses import replace

from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.watch.watch import Watch
from breathwatch.night.night import Night
from breathwatch.report.phrases import lacked, sentence
from breathwatch.runtime.errors import InputError
from breathwatch.stream.channels import Channel, Sensor
from breathwatch.stream.role import BREATHING_ROLES, STAGING_ROLES, Role
from breathwatch.stream.roles.assignment import NO_CHANNEL, Choice, assign_roles

MOST_LISTED = 300


def channel_rows(watch: Watch) -> list[dict[str, object]]:
    bed = watch.bed
    staging = [sensor for sensor in bed.analyser.stage_sensors if sensor.role in STAGING_ROLES]
    sensors = {sensor.channel: sensor for sensor in (*staging, *bed.night.sensors)}
    channels = bed.night.channels
    measured_hz = {
        index: stream.measured_rate_hz for stream in watch.aligner.streams() for index in stream.channels
    }
    rows = []
    for index, channel in enumerate(channels[:MOST_LISTED]):
        row: dict[str, object] = {
            "cells": [f"#{index}", channel.label, channel.unit, _rate(channel, measured_hz.get(index))],
            "role": "",
            "how": "",
            "inverted": None,
            "minus": "",
            "references": [],
            "quality": "",
        }
        sensor = sensors.get(index)
        if sensor:
            row |= _use_of(sensor, channels)
            if sensor not in staging:
                row["quality"] = _quality(bed, index)
        rows.append(row)
    return rows


def _rate(channel: Channel, measured_hz: float | None) -> str:
    if measured_hz:
        return f"{measured_hz:.5g} Hz"
    return f"{channel.rate_hz:.5g} Hz declared"


def _use_of(sensor: Sensor, channels: Sequence[Channel]) -> dict[str, object]:
    rate_hz = channels[sensor.channel].rate_hz
    references = [
        (index, other.label)
        for index, other in enumerate(channels)
        if index != sensor.channel and other.rate_hz == rate_hz
    ]
    how = "guessed" if sensor.guessed else "chosen"
    use: dict[str, object] = {"role": sensor.role, "how": how, "references": references}
    if sensor.role in BREATHING_ROLES:
        use["inverted"] = bool(sensor.inverted)
    if sensor.reference is not None:
        use["minus"] = str(sensor.reference)
    return use


def _quality(bed: Bed, index: int) -> str:
    if bed.freshness.silent(index):
        fault = "no samples are arriving"
    else:
        fault = bed.night.history.latest_quality(index).text
    quality = "Good"
    if fault:
        quality = sentence(fault)
    lost = lacked(*bed.night.history.missing(index))
    if lost:
        return f"{sentence(quality)} {sentence(lost)}"
    return quality


def with_role(watch: Watch, index: int, role: Role | None, inverted: bool | None) -> Sequence[Choice]:
    """The bed's choices once a channel has a role, or none. Raises InputError if it cannot have it."""
    bed = watch.bed
    if not 0 <= index < len(bed.night.channels):
        raise InputError(f"there is no channel #{index}")
    old = _sensor_on(bed.night, index)
    choices = [choice for choice in watch.choices if choice.role != role]
    if old:
        choices = [choice for choice in choices if choice.role != old.role]
        others = [_as_choice(each) for each in bed.night.sensors if each.role is old.role and each is not old]
        if old.role is role:
            choices += [replace(_as_choice(old), inverted=inverted), *others]
        elif others:
            choices += others
        else:
            choices.append(Choice(role=old.role, channel=NO_CHANNEL))
    keeps_role = old is not None and old.role is role
    if role and not keeps_role:
        choices.append(Choice(role=role, channel=f"#{index}"))
    assign_roles(bed.night.channels, [choice for choice in choices if choice.role is role])
    return choices


def with_reference(watch: Watch, index: int, reference: int | None) -> Sequence[Choice]:
    """The bed's choices once another channel is subtracted from one in use, or none is."""
    night = watch.bed.night
    old = _sensor_on(night, index)
    if not old:
        raise InputError("give the channel a role first")
    own = []
    for sensor in night.sensors:
        if sensor is old:
            own.append(replace(_as_choice(sensor), minus=_by_number(reference)))
        elif sensor.role is old.role:
            own.append(_as_choice(sensor))
    assign_roles(night.channels, own)
    return [*(choice for choice in watch.choices if choice.role is not old.role), *own]


def _sensor_on(night: Night, index: int) -> Sensor | None:
    return next((sensor for sensor in night.sensors if sensor.channel == index), None)


def _by_number(index: int | None) -> str | None:
    if index is None:
        return None
    return f"#{index}"


def _as_choice(sensor: Sensor) -> Choice:
    return Choice(
        role=sensor.role,
        channel=f"#{sensor.channel}",
        minus=_by_number(sensor.reference),
        inverted=sensor.inverted,
        litres_per_unit=sensor.litres_per_unit,
    )
