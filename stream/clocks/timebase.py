"""The night's clock, and how each sender's stamps relate to it."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from breathwatch.stream.description import ReplayStamps

ARRIVAL_TOLERANCE_S = 8.0
"""Arrival times come from clock offsets, up to 5 s old; stamps further off are on a wrong clock."""
LONGEST_UNWITNESSED_GAP_S = 1800.0
"""Where arrival times cannot tell a gap from a jump, a longer step is a jump, as of summer time."""
OVERLAP_TOLERANCE_S = 1.0
"""Stamps that go back by less are jitter."""
_MOST_CORRECTIONS = 8


class _Correction(NamedTuple):
    rate_hz: float
    time_s: float
    shift_s: float


@dataclass(frozen=True)
class StreamNotice:
    """Something that people should know about a stream."""

    time_s: float
    text: str
    rebased: bool = field(default=False, kw_only=True)
    """Whether it tells that samples were placed at other times than their stamps say."""


@dataclass
class Timebase:
    """What the clocks of a bed's streams share."""

    zero_stamp: float | None = None
    """The night's time zero on the receiver's clock."""
    time_s: float = 0.0
    """Time of the newest sample."""
    first_s: float = math.inf
    """Time of the earliest sample."""
    notices: list[StreamNotice] = field(default_factory=list)
    _corrections: list[_Correction] = field(default_factory=list)
    _replay_shifts_s: dict[ReplayStamps, float] = field(default_factory=dict)

    def night_time(self, local_stamp: float) -> float:
        """The first reading of the receiver's clock sets time zero."""
        if self.zero_stamp is None:
            self.zero_stamp = local_stamp - self.time_s
        return local_stamp - self.zero_stamp

    def replay_shift(self, replay_stamps: ReplayStamps) -> float:
        """What to add to a replay's times: nothing, unless it starts again at a part already heard."""
        if replay_stamps not in self._replay_shifts_s:
            shift_s = 0.0
            if replay_stamps.start_s < self.time_s:
                shift_s = math.ceil(self.time_s - replay_stamps.start_s) + 1.0
                text = "The replay started again; the night goes on."
                self.notices.append(StreamNotice(replay_stamps.start_s + shift_s, text))
            self._replay_shifts_s[replay_stamps] = shift_s
        return self._replay_shifts_s[replay_stamps]

    def correction(self, start_s: float, arrived_s: float | None, reached_s: float) -> float:
        """What to add to a new connection's times, given that its stream has reached `reached_s` before.

        A correction that another stream needed is preferred, so streams on one wrong clock stay aligned.
        """
        if arrived_s is None or reached_s > arrived_s + ARRIVAL_TOLERANCE_S:
            fallback_s = self.time_s
            low_s = -LONGEST_UNWITNESSED_GAP_S
            high_s = self.time_s + LONGEST_UNWITNESSED_GAP_S
        else:
            fallback_s = arrived_s
            low_s = arrived_s - ARRIVAL_TOLERANCE_S
            high_s = arrived_s + ARRIVAL_TOLERANCE_S
        if reached_s:
            low_s = max(low_s, reached_s - OVERLAP_TOLERANCE_S)
        known_s = [known.shift_s for known in sorted(self._corrections, reverse=True)]
        for correction_s in (0.0, *known_s):
            if low_s <= start_s + correction_s <= high_s:
                return correction_s
        correction_s = max(fallback_s, reached_s) - start_s
        self.remember(correction_s, start_s + correction_s)
        return correction_s

    def remember(self, correction_s: float, time_s: float, rate_hz: float = 0.0) -> None:
        """Offer a correction to later connections, since a sender that restarts keeps its wrong clock.

        The fastest stream's is tried first: it is the most exact, and the order of packets cannot change it.
        """
        known = [*self._corrections, _Correction(rate_hz, time_s, correction_s)]
        self._corrections = sorted(known, key=lambda each: each.time_s)[-_MOST_CORRECTIONS:]


def is_jump(start_s: float, expected_s: float, arrived_s: float | None) -> bool:
    """Whether samples stamped `start_s` show a change of clock, as opposed to jitter or a gap."""
    if start_s < expected_s - OVERLAP_TOLERANCE_S:
        return True
    if arrived_s is None or expected_s > arrived_s + ARRIVAL_TOLERANCE_S:
        return start_s > expected_s + LONGEST_UNWITNESSED_GAP_S
    return start_s > arrived_s + ARRIVAL_TOLERANCE_S and start_s > expected_s + OVERLAP_TOLERANCE_S
