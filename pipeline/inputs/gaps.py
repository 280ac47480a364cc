"""From the samples that never arrived to `gap` events."""

import math
from collections.abc import Iterable

from breathwatch.estimators.events import Event, EventKind
from breathwatch.pipeline.inputs.queues import ChannelQueue, is_short

ALL_CHANNELS = "all channels"

_Gap = tuple[float, float, str]  # The onset, the end and the channel's label.


class Gaps:
    """Reports the gaps of the channels in use, as one event where those of several overlap.

    A short hole is no gap.
    """

    def __init__(self) -> None:
        self._reported: dict[ChannelQueue, int] = {}
        self._since_s: dict[ChannelQueue, float] = {}
        self._left: list[_Gap] = []  # By channels that are no longer in use.

    def follow(self, queues: Iterable[ChannelQueue]) -> None:
        """Take the channels in use from here on."""
        reported = {queue: self._reported.get(queue, 0) for queue in queues}
        for queue in self._reported.keys() - reported.keys():
            self._left += self._fresh(queue, until_s=queue.taken_s)
        self._since_s = {queue: self._since_s.get(queue, queue.taken_s) for queue in reported}
        self._reported = reported

    def open(self) -> list[Event]:
        """The gaps not yet reported."""
        gaps = list(self._left)
        for queue in self._reported:
            if queue.gaps:
                gaps += self._fresh(queue)
        groups: list[tuple[float, float, set[str]]] = []
        for onset_s, end_s, label in sorted(gaps):
            labels = {label}
            if groups and onset_s <= groups[-1][1]:
                onset_s, earlier_end_s, others = groups.pop()
                end_s = max(end_s, earlier_end_s)
                labels = labels | others
            groups.append((onset_s, end_s, labels))
        return [Event(onset, end - onset, EventKind.GAP, self._name(labels)) for onset, end, labels in groups]

    def closed(self, *, final: bool = False) -> list[Event]:
        """The gaps that every channel has now passed."""
        events = self.open()
        if not events:
            return events
        passed_s = math.inf
        if self._reported and not final:
            passed_s = min(queue.received_s for queue in self._reported) - 1e-6
        events = [event for event in events if event.end_s < passed_s]
        if events:
            closed_s = events[-1].end_s
            self._left = [gap for gap in self._left if gap[0] >= closed_s]
            for queue, count in self._reported.items():
                self._reported[queue] += sum(onset_s < closed_s for onset_s, _ in queue.gaps[count:])
        return events

    def _fresh(self, queue: ChannelQueue, *, until_s: float = math.inf) -> list[_Gap]:
        since_s = self._since_s[queue]
        label = queue.channel.label
        gaps = (
            (max(onset_s, since_s), min(end_s, until_s))
            for onset_s, end_s in queue.gaps[self._reported[queue] :]
            if not is_short(onset_s, end_s)
        )
        return [(onset_s, end_s, label) for onset_s, end_s in gaps if onset_s < end_s]

    def _name(self, labels: set[str]) -> str:
        in_use = list(dict.fromkeys(queue.channel.label for queue in self._reported))
        if labels.issuperset(in_use):
            return ALL_CHANNELS
        return ", ".join([label for label in in_use if label in labels] + sorted(labels.difference(in_use)))
