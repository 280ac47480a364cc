"""The channel panel: what each channel is used for, and how to change that."""

from collections.abc import Sequence
from dataclasses import replace

from breathwatch.monitor.watch.watch import Watch
from breathwatch.report.phrases import lacked, sentence
from breathwatch.runtime.errors import InputError
from breathwatch.stream.channels import Sensor
from breathwatch.stream.role import BREATHING_ROLES, STAGING_ROLES, Role
from breathwatch.stream.roles.assignment import NO_CHANNEL, Choice, assign_roles

MOST_LISTED = 300


def channel_rows(watch: Watch) -> list[dict[str, object]]:
    bed = watch.bed
    staging = [sensor for sensor in bed.analyser.stage_sensors if sensor.role in STAGING_ROLES]
    sensors = {s.channel: s for s in (*staging, *bed.night.sensors)}
    channels = bed.night.channels
    measured = {i: stream.measured_rate_hz for stream in watch.aligner.streams() for i in stream.channels}
    rows: list[dict[str, object]] = []
    for index, channel in enumerate(channels[:MOST_LISTED]):
        sensor = sensors.get(index)
        rate_hz = measured.get(index)
        silent = bed.freshness.silent(index)
        fault = "no samples are arriving" if silent else bed.night.history.latest_quality(index).text
        lost = lacked(*bed.night.history.missing(index))
        quality = sentence(fault) if fault else "Good"
        if lost:
            quality = f"{sentence(quality)} {sentence(lost)}"
        rows.append(
            {
                "cells": [
                    f"#{index}",
                    channel.label,
                    channel.unit,
                    f"{rate_hz:.5g} Hz" if rate_hz else f"{channel.rate_hz:.5g} Hz declared",
                ],
                "role": sensor.role if sensor else "",
                "how": ("guessed" if sensor.guessed else "chosen") if sensor else "",
                "inverted": bool(sensor.inverted) if sensor and sensor.role in BREATHING_ROLES else None,
                "minus": "" if sensor is None or sensor.reference is None else str(sensor.reference),
                "references": [
                    (at, other.label)
                    for at, other in enumerate(channels if sensor else ())
                    if at != index and other.rate_hz == channel.rate_hz
                ],
                "quality": quality if sensor and sensor not in staging else "",
            }
        )
    return rows


def with_role(watch: Watch, index: int, role: Role | None, inverted: bool | None) -> Sequence[Choice]:
    """The bed's choices once a channel has a role, or none. Raises InputError if it cannot have it."""
    bed = watch.bed
    if not 0 <= index < len(bed.night.channels):
        raise InputError(f"there is no channel #{index}")
    old = next((sensor for sensor in bed.night.sensors if sensor.channel == index), None)
    choices = [choice for choice in watch.choices if choice.role not in (role, old and old.role)]
    kept = [
        _as_choice(sensor)
        for sensor in bed.night.sensors
        if old and sensor.role is old.role and sensor is not old
    ]
    if old and old.role is role:
        choices += [replace(_as_choice(old), inverted=inverted), *kept]
    else:
        choices += (kept or [Choice(role=old.role, channel=NO_CHANNEL)]) if old else []
        choices += [Choice(role=role, channel=f"#{index}")] if role else []
    assign_roles(bed.night.channels, [choice for choice in choices if choice.role is role])
    return choices


def with_reference(watch: Watch, index: int, reference: int | None) -> Sequence[Choice]:
    """The bed's choices once another channel is subtracted from one in use, or none is."""
    night, minus = watch.bed.night, None if reference is None else f"#{reference}"
    old = next((sensor for sensor in night.sensors if sensor.channel == index), None)
    if not old:
        raise InputError("give the channel a role first")
    own = [
        replace(_as_choice(sensor), minus=minus) if sensor is old else _as_choice(sensor)
        for sensor in night.sensors
        if sensor.role is old.role
    ]
    assign_roles(night.channels, own)
    return [*(choice for choice in watch.choices if choice.role is not old.role), *own]


def _as_choice(sensor: Sensor) -> Choice:
    return Choice(
        role=sensor.role,
        channel=f"#{sensor.channel}",
        minus=None if sensor.reference is None else f"#{sensor.reference}",
        inverted=sensor.inverted,
        litres_per_unit=sensor.litres_per_unit,
    )
