"""From each channel's quality to `signal_loss` events."""

import math
from collections.abc import Mapping

import numpy as np

from breathwatch.estimators.breathing import signal
from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.holes import SHORT_HOLE_S
from breathwatch.estimators.pressure import quality
from breathwatch.estimators.series import TICK_S, Reason, Series
from breathwatch.pipeline.branch import Input
from breathwatch.pipeline.inputs.queues import ChannelQueue
from breathwatch.pipeline.results import Results
from breathwatch.stream.role import BREATHING_ROLES, Role

_SHORTEST_S = 5.0  # A shorter loss is an artefact, and a shorter recovery does not end one.
_GAP_MARGIN_S = 3.0  # Filters spread a gap by less than this.


def loss_detail(label: str, reason: Reason) -> str:
    """The `detail` of the event in which a channel is lost for this reason."""
    return f"{label}: {reason.text}"


def _noticed_after_s(role: Role, reason: Reason) -> float:
    """How long a fault has lasted by the time that it is recognised."""
    if reason not in (Reason.FLAT, Reason.RAILED):
        return 0.0
    if role in BREATHING_ROLES:
        return signal.FLAT_S
    if role is Role.EEG:
        return 0.0
    return quality.FLAT_S


class _ChannelLosses:
    """The losses of one channel. Samples that never arrived are a gap, and a short hole is neither."""

    def __init__(self, given: Input, queue: ChannelQueue) -> None:
        self._input = given
        self._queue = queue
        self._reason: Reason | None = None
        self._hole_onset_s = -math.inf  # Of the newest ticks without data.
        self._hole_end_s = -math.inf
        self._onset_s = float(given.start_s)
        self._end_s = self._onset_s

    def update(self, judged: Series, since_s: Mapping[float, float]) -> list[Event]:
        """`since_s` gives, by the time at which a loss was recognised, when it had begun."""
        events = []
        reasons = judged.reasons
        if reasons.any():
            lost = (reasons != 0) & (reasons != Reason.MOVEMENT) & (reasons != Reason.WARMING_UP)
            for at in np.flatnonzero(lost).tolist():
                time_s = (judged.first + at) * TICK_S
                events += self._add(time_s, Reason(reasons[at]), since_s.get(time_s))
        if self._reason and judged.end * TICK_S >= self._end_s + _SHORTEST_S:
            events += self.finish()
        return events

    def _add(self, time_s: float, reason: Reason, since_s: float | None) -> list[Event]:
        if reason is Reason.NO_DATA:
            if time_s > self._hole_end_s:
                self._hole_onset_s = time_s
            self._hole_end_s = time_s + TICK_S
            if self._in_gap(time_s) or time_s - self._hole_onset_s <= SHORT_HOLE_S:
                return []
            if since_s is None:
                since_s = self._hole_onset_s
        ended = []
        if time_s >= self._end_s + _SHORTEST_S:
            ended = self.finish()
        if self._reason is None:
            if since_s is None:
                since_s = time_s - _noticed_after_s(self._input.sensor.role, reason)
            self._reason = reason
            self._onset_s = max(self._end_s, since_s)
        self._end_s = time_s + TICK_S
        return ended

    def _in_gap(self, time_s: float) -> bool:
        if self._queue.began_s > self._queue.start_s and time_s < self._queue.began_s + _GAP_MARGIN_S:
            return True
        for onset_s, end_s in reversed(self._queue.gaps):
            if onset_s - TICK_S <= time_s:
                return time_s < end_s + _GAP_MARGIN_S
        return False

    def ongoing(self) -> list[Event]:
        if self._reason is None or self._end_s - self._onset_s < _SHORTEST_S:
            return []
        detail = loss_detail(self._input.channel.label, self._reason)
        return [Event(self._onset_s, self._end_s - self._onset_s, EventKind.SIGNAL_LOSS, detail)]

    def finish(self) -> list[Event]:
        events = self.ongoing()
        self._reason = None
        return events


class Losses:
    """Reads the quality that the branches found."""

    def __init__(self) -> None:
        self._inputs: dict[Input, _ChannelLosses] = {}

    def follow(self, queues: Mapping[Input, ChannelQueue], results: Results) -> None:
        """Take the sensors in use from here on, and end the losses of the others."""
        for given, losses in self._inputs.items():
            if given not in queues:
                results.events += losses.finish()
        self._inputs = {
            given: self._inputs.get(given) or _ChannelLosses(given, queue) for given, queue in queues.items()
        }

    def update(self, results: Results) -> None:
        for given, losses in self._inputs.items():
            channel = given.sensor.channel
            series = results.quality.get(channel)
            if series is not None:
                since_s = {
                    each.end_s: each.onset_s for each in results.withdrawals if each.channel == channel
                }
                results.events += losses.update(series, since_s)

    def ongoing(self) -> list[Event]:
        return [event for losses in self._inputs.values() for event in losses.ongoing()]
