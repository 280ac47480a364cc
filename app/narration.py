"""What the console says about a bed."""

import time

from breathwatch.cli.console import say
from breathwatch.monitor.watch import Watch
from breathwatch.stream.errors import InputError
from breathwatch.stream.roles import sensor_label

_LATE_STREAMS_S = 4.0  # A channel named on the command line may be in a stream that opens this much later.


class Narrator:
    """Says what a bed receives, which channels it uses and what is wrong, whenever that changes.

    If `strict`, a channel that is not found is an error.
    """

    def __init__(self, strict: bool) -> None:
        self._strict = strict
        self._said: dict[str, str] = {}
        self._sound_at = time.monotonic()

    def update(self, watch: Watch) -> None:
        bed, now, fault = watch.bed, time.monotonic(), watch.fault
        if bed.problem is None:
            self._sound_at = now
        problem = bed.problem if now - self._sound_at > _LATE_STREAMS_S else None
        if problem and self._strict:
            raise InputError(problem)
        self._strict &= bed.problem is not None or not bed.time_s  # Once it runs, a night is never ended.
        roles = (
            f"{s.role}={sensor_label(bed.channels, s)}{' (guessed)' if s.guessed else ''}"
            for s in bed.sensors
        )
        recovered = "The recording is being saved again." if "fault" in self._said else None
        news = {
            "activity": bed.activity,
            "roles": ", ".join(roles),
            "problem": problem,
            "fault": fault.partition(";")[0] if fault else recovered,
        }
        for topic, text in news.items():
            if text and text != self._said.get(topic):
                self._said[topic] = text
                say(f"{bed.name}: {text}")
