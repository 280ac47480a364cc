"""Channel choices that mean the same in the next night, which lists only the streams still there."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from breathwatch.stream.channels import Channel
from breathwatch.stream.roles.assignment import Choice


def carried(choices: Iterable[Choice], channels: Sequence[Channel]) -> tuple[Choice, ...]:
    return tuple(
        replace(each, channel=_by_stream(each.channel, channels), minus=_by_stream(each.minus, channels))
        for each in choices
    )


def _by_stream(name: str | None, channels: Sequence[Channel]) -> str | None:
    """`#INDEX` as `STREAM#INDEX`."""
    if not (name and re.fullmatch("#[0-9]+", name)):
        return name
    index = int(name[1:])
    if index >= len(channels):
        return name
    stream = channels[index].stream
    return f"{stream}#{sum(channel.stream == stream for channel in channels[:index])}"
