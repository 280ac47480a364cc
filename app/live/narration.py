"""What the console says while beds are watched: one plain line for each change."""

import time
from collections import deque
from collections.abc import Iterator

from breathwatch.dashboard.watched_beds import WatchedBeds
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.moment import Moment
from breathwatch.monitor.bed.status import status_of
from breathwatch.monitor.watch.watch import Watch
from breathwatch.night.log import Alert
from breathwatch.runtime.console import say
from breathwatch.stream.roles.assignment import sensor_label

_LATE_STREAMS_S = 4.0  # A channel named on the command line may be in a stream that opens this much later.


def _roles(bed: Bed) -> str:
    roles = []
    for sensor in bed.night.sensors:
        guessed = " (guessed)" if sensor.guessed else ""
        roles.append(f"{sensor.role}={sensor_label(bed.night.channels, sensor)}{guessed}")
    return ", ".join(roles)


class _BedNews:
    """A bed's alerts as they are raised and end, and its headline when more than its numbers change."""

    def __init__(self, bed: Bed) -> None:
        self.bed = bed
        self._gist = ""
        self._changed: deque[Alert] = deque()
        self._over: dict[str, bool] = {}
        bed.alerts.subscribe(self._changed.append)
        self._changed.extendleft(reversed(bed.alerts.active()))

    def alert_lines(self) -> Iterator[str]:
        while self._changed:
            alert = self._changed.popleft()
            over = alert.ended_s is not None
            was_over = self._over.get(alert.id)
            # Acknowledging changes an alert too, even one from before a restart.
            if was_over is None and alert.acknowledged_s is not None and over:
                continue
            if was_over is None or (over and not was_over):
                self._over[alert.id] = over
                time_s = alert.time_s if alert.ended_s is None else alert.ended_s
                clock = self.bed.night.clock(time_s)
                opening = "Alert over" if over else "Alert"
                yield f"{opening} at {clock}: {alert.text}"

    def lines(self) -> Iterator[str]:
        yield from self.alert_lines()
        status = status_of(Moment.now(self.bed))
        if status.gist != self._gist:
            self._gist = status.gist
            if status.text != self.bed.activity:
                yield status.text


class Narrator:
    """If `strict`, a channel that is not found at the start is an error."""

    def __init__(self, watched_beds: WatchedBeds, *, strict: bool) -> None:
        self._watched_beds = watched_beds
        self._strict = strict
        self._said: dict[tuple[str, str], str] = {}
        self._sound_at: dict[str, float] = {}
        self._beds = [_BedNews(watch.bed) for watch in watched_beds.watches]

    def update(self) -> None:
        watched_beds = self._watched_beds
        news = [(watch.bed.name, *item) for watch in watched_beds.watches for item in self._news(watch)]
        news += [(publisher.name, "broker", publisher.status) for publisher in watched_beds.publishers]
        if watched_beds.subscriber:
            news.append(("ward", "broker", watched_beds.subscriber.status))
        for name, topic, text in news:
            if text and text != self._said.get((name, topic)):
                self._said[name, topic] = text
                say(f"{name}: {text}")
        for at, watch in enumerate(watched_beds.watches):
            if self._beds[at].bed is not watch.bed:  # A new night, or a demo's seek.
                for line in self._beds[at].alert_lines():
                    say(f"{watch.bed.name}: {line}")
                self._beds[at] = _BedNews(watch.bed)
            for line in self._beds[at].lines():
                say(f"{watch.bed.name}: {line}")

    def _news(self, watch: Watch) -> Iterator[tuple[str, str]]:
        bed = watch.bed
        now = time.monotonic()
        fault = watch.recording_fault
        yield "activity", bed.activity
        yield "roles", _roles(bed)
        if fault:
            yield "fault", fault.what
        elif (bed.name, "fault") in self._said:
            yield "fault", "The recording is being saved again."
        problem = bed.analyser.problem
        if problem is None:
            self._sound_at[bed.name] = now
            if bed.night.time_s:  # Once it runs, a night is never ended.
                self._strict = False
        elif now - self._sound_at.setdefault(bed.name, now) > _LATE_STREAMS_S:
            if self._strict:
                raise problem
            yield "problem", str(problem)
