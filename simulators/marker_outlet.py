"""The LSL outlet that carries a recording's annotations."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from breathwatch.files.scoring.rules import EPOCH_S
from breathwatch.files.scoring.terms import stage_of
from breathwatch.simulators.outlets import describe
from breathwatch.stream.channels import Origin
from breathwatch.stream.clocks.markers import DURATION_LABEL
from breathwatch.stream.description import ReplayStamps
from breathwatch.stream.lsl import liblsl
from breathwatch.stream.recording import Annotation

_SETTLED_S = 90.0  # An endless night knows its events this long after they end.
_READING_SHARE = 0.03  # Of the time, at most, goes to asking an endless night again.


def _in_epochs(annotations: Sequence[Annotation]) -> Iterator[Annotation]:
    """Stages go out epoch by epoch, so that a reader that joins late learns the stage at once."""
    for each in annotations:
        count = 1
        if stage_of(each.text):
            count = math.ceil(each.duration_s / EPOCH_S - 1e-6)
        for epoch in range(count - 1):
            yield Annotation(each.onset_s + epoch * EPOCH_S, EPOCH_S, each.text)
        done_s = max(0, count - 1) * EPOCH_S
        yield Annotation(each.onset_s + done_s, each.duration_s - done_s, each.text)


class MarkerOutlet:
    """Sends each annotation as its text and its duration, stamped with its onset."""

    def __init__(
        self,
        annotations: Callable[[], Sequence[Annotation]],
        duration_s: float,
        *,
        name: str,
        source_id: str,
        replay_stamps: ReplayStamps,
        origin: Origin = Origin.REPLAYED,
    ) -> None:
        pylsl = liblsl.load()
        info = pylsl.StreamInfo(name, "Markers", 2, pylsl.IRREGULAR_RATE, "string", source_id)
        channels = info.desc().append_child("channels")
        for label in ("text", DURATION_LABEL):
            describe(channels.append_child("channel"), {"label": label})
        describe(
            info.desc().append_child("breathwatch"),
            {
                "origin": origin.value,
                "zero_stamp": replay_stamps.zero_stamp,
                "start_s": replay_stamps.start_s,
            },
        )
        self._outlet = pylsl.StreamOutlet(info)
        self._annotations = annotations
        self._duration_s = duration_s
        self._zero_stamp = replay_stamps.zero_stamp
        self._queue: deque[Annotation] = deque()
        self._start_s = replay_stamps.start_s
        self._queued_s = 0.0
        self._read_at = 0.0

    @property
    def has_consumer(self) -> bool:
        return bool(self._outlet.have_consumers())

    def close(self) -> None:
        self._outlet = None

    def push(self, until_s: float) -> None:
        """Send what begins before a time. Past the recording's end, its annotations come round again."""
        if math.isinf(self._duration_s):
            self._queue_settled(until_s - _SETTLED_S)
        while self._queued_s < until_s and self._duration_s < math.inf:
            inside = [each for each in _in_epochs(self._annotations()) if each.onset_s < self._duration_s]
            self._queue += sorted(replace(each, onset_s=each.onset_s + self._queued_s) for each in inside)
            self._queued_s += self._duration_s
        while self._queue and self._queue[0].onset_s < until_s:
            each = self._queue.popleft()
            if each.end_s >= self._start_s:
                self._outlet.push_sample(
                    [each.text, repr(float(each.duration_s))], self._zero_stamp + each.onset_s
                )

    def _queue_settled(self, settled_s: float) -> None:
        began = time.monotonic()
        if settled_s >= self._queued_s + EPOCH_S and began >= self._read_at:
            known = _in_epochs(self._annotations())
            self._queue += sorted(each for each in known if self._queued_s < each.end_s <= settled_s)
            self._queued_s = settled_s
            self._read_at = began + (time.monotonic() - began) / _READING_SHARE
