"""What `breathwatch streams` prints: each channel with the number and the role that a monitor gives it."""

from collections.abc import Iterator, Sequence

from breathwatch.config.starter import channels_of
from breathwatch.stream.description import StreamDescription
from breathwatch.stream.roles.candidates import label_roles


def listing(streams: Sequence[StreamDescription]) -> Iterator[str]:
    for device in sorted({(stream.device, stream.from_monitor) for stream in streams}):
        own = [stream for stream in streams if (stream.device, stream.from_monitor) == device]
        yield from _device(sorted(own, key=lambda s: (not s.nominal_rate_hz, s.name, s.source_id)))


def _device(streams: Sequence[StreamDescription]) -> Iterator[str]:
    """A monitor lists streams by name, those without a rate last, and a replay's channels as in its file."""
    channels = [channels_of(stream) for stream in streams]
    places = sorted(
        (streams[at].positions[column], at, column)
        for at in range(len(streams))
        for column in range(len(channels[at]))
    )
    numbers = {(at, column): number for number, (_, at, column) in enumerate(places)}
    roles = label_roles([channels[at][column] for _, at, column in places])
    for at, stream in enumerate(streams):
        rate = f"{stream.nominal_rate_hz:g} Hz" if stream.nominal_rate_hz else "no declared rate"
        yield f"{stream.name} on {stream.hostname}: {stream.type or 'no type'}, {rate}, {stream.origin}"
        for column, channel in enumerate(channels[at]):
            number = numbers[at, column]
            role = None if stream.from_monitor else roles[number]
            yield f"  #{number:<3} {channel.label:<20} {channel.unit:<12} {role or ''}".rstrip()
    signals = [stream for stream, own in zip(streams, channels, strict=True) if own]
    if len(signals) > 1 and not signals[0].from_monitor:
        yield (
            "These numbers hold for a monitor that finds all these streams at its start. "
            f"A label, or a number within a stream as in {signals[-1].name + '#0'!r}, always holds."
        )
