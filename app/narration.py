"""What the console says while beds are watched: one plain line for each change."""

import time
from collections.abc import Iterator

from breathwatch.cli.console import say
from breathwatch.dashboard.station import Station
from breathwatch.monitor.watch import Watch
from breathwatch.stream.errors import InputError
from breathwatch.stream.roles import sensor_label

_LATE_STREAMS_S = 4.0  # A channel named on the command line may be in a stream that opens this much later.


class Narrator:
    """If `strict`, a channel that is not found at the start is an error."""

    def __init__(self, station: Station, strict: bool) -> None:
        self._station, self._strict = station, strict
        self._said: dict[tuple[str, str], str] = {}
        self._sound_at: dict[str, float] = {}

    def update(self) -> None:
        station = self._station
        news = [(watch.bed.name, *item) for watch in station.watches for item in self._news(watch)]
        news += [(publisher.name, "broker", publisher.status) for publisher in station.publishers]
        news += [("ward", "broker", station.subscriber.status)] if station.subscriber else []
        for name, topic, text in news:
            if text and text != self._said.get((name, topic)):
                self._said[name, topic] = text
                say(f"{name}: {text}")

    def _news(self, watch: Watch) -> Iterator[tuple[str, str]]:
        bed, now, fault = watch.bed, time.monotonic(), watch.fault
        yield "activity", bed.activity
        yield (
            "roles",
            ", ".join(
                f"{s.role}={sensor_label(bed.night.channels, s)}{' (guessed)' * s.guessed}"
                for s in bed.night.sensors
            ),
        )
        if fault or (bed.name, "fault") in self._said:
            yield "fault", fault.partition(";")[0] if fault else "The recording is being saved again."
        if bed.analyser.problem is None:
            self._sound_at[bed.name] = now
            self._strict &= not bed.night.time_s  # Once it runs, a night is never ended.
        elif now - self._sound_at.setdefault(bed.name, now) > _LATE_STREAMS_S:
            if self._strict:
                raise InputError(bed.analyser.problem)
            yield "problem", bed.analyser.problem
