"""From each channel's quality to `signal_loss` events."""

from collections.abc import Mapping, Sequence

import numpy as np

from breathwatch.estimators.breathing import liveness, signal
from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.pressure import quality
from breathwatch.estimators.series import TICK_S, Floats, Reason, Series
from breathwatch.pipeline.branches.base import Branch, Input
from breathwatch.pipeline.queues import ChannelQueue
from breathwatch.pipeline.results import Results
from breathwatch.stream.role import BREATHING_ROLES, Role

_SHORTEST_S = 5.0  # A shorter loss is an artefact, and a shorter recovery does not end one.
_GAP_MARGIN_S = 3.0  # Filters spread a gap by less than this.


def _noticed_after_s(role: Role, reason: Reason) -> float:
    """How long a fault has lasted by the time that it is recognised."""
    if reason is Reason.NO_SIGNAL:
        return liveness.SILENT_S
    if reason not in (Reason.FLAT, Reason.RAILED):
        return 0.0
    return signal.FLAT_S if role in BREATHING_ROLES else 0.0 if role is Role.EEG else quality.FLAT_S


class _Losses:
    """The losses of one channel. Samples that never arrived are a gap, and are not reported twice."""

    def __init__(self, given: Input, queue: ChannelQueue) -> None:
        self._input, self._queue = given, queue
        self._reason: Reason | None = None
        self._onset_s = self._end_s = 0.0

    def update(self, quality: Series) -> list[Event]:
        events = []
        if quality.reasons.any():
            for at in np.flatnonzero((quality.reasons != 0) & (quality.reasons != Reason.MOVEMENT)).tolist():
                events += self._add((quality.first + at) * TICK_S, Reason(quality.reasons[at]))
        if self._reason and quality.end * TICK_S >= self._end_s + _SHORTEST_S:
            events += self.finish()
        return events

    def _add(self, time_s: float, reason: Reason) -> list[Event]:
        if reason is Reason.NO_DATA and self._in_gap(time_s):
            return []
        ended = self.finish() if time_s >= self._end_s + _SHORTEST_S else []
        if self._reason is None:
            late_s = _noticed_after_s(self._input.sensor.role, reason)
            self._reason, self._onset_s = reason, max(self._end_s, time_s - late_s)
        self._end_s = time_s + TICK_S
        return ended

    def _in_gap(self, time_s: float) -> bool:
        for onset_s, end_s in reversed(self._queue.gaps):
            if onset_s - TICK_S <= time_s:
                return time_s < end_s + _GAP_MARGIN_S
        return False

    def ongoing(self) -> list[Event]:
        if self._reason is None or self._end_s - self._onset_s < _SHORTEST_S:
            return []
        detail = f"{self._input.channel.label}: {self._reason.text}"
        return [Event(self._onset_s, self._end_s - self._onset_s, EventKind.SIGNAL_LOSS, detail)]

    def finish(self) -> list[Event]:
        events, self._reason = self.ongoing(), None
        return events


class LossBranch(Branch):
    """Runs last, and reads the quality that the other branches found."""

    def __init__(self, inputs: Sequence[Input], queues: Mapping[int, ChannelQueue]) -> None:
        self._channels = {each.sensor.channel: _Losses(each, queues[each.sensor.channel]) for each in inputs}

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        for channel, series in results.quality.items():
            results.events += self._channels[channel].update(series)

    def finish(self, results: Results) -> None:
        results.events += [event for losses in self._channels.values() for event in losses.finish()]

    def ongoing(self) -> list[Event]:
        return [event for losses in self._channels.values() for event in losses.ongoing()]
