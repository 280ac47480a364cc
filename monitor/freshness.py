"""By the wall clock: when each channel delivered and each measure advanced, and how late the analysis is."""

import math
import time
from collections.abc import Iterable, Sequence

from breathwatch.pipeline.results import Results
from breathwatch.stream.channels import Channel, Chunk

STALE_S = 2.5
"""Wall time without a new value after which the last one is no longer shown."""
BEHIND_S = 5.0
"""A bed whose analysis is later than this shows no values."""


class Freshness:
    def __init__(self) -> None:
        self.behind_s = 0.0
        """How long the oldest packet that is not yet analysed has waited."""
        self._behind_at = -math.inf
        self._heard_at: dict[int, float] = {}
        self._reached_s: dict[int, float] = {}
        self._period_s: dict[int, float] = {}
        self._advanced_at: dict[object, float] = {}
        self._paused = False
        self._any_heard_at = math.inf

    def note_chunks(self, chunks: Iterable[Chunk], channels: Sequence[Channel]) -> None:
        now = time.monotonic()
        for chunk in chunks:
            if len(chunk.samples):
                period_s = 1 / channels[chunk.channel].rate_hz
                self._period_s[chunk.channel] = period_s
                self._heard_at[chunk.channel] = now
                self._any_heard_at = now
                self._reached_s[chunk.channel] = chunk.start_s + len(chunk.samples) * period_s

    def note_results(self, results: Results, in_use: Iterable[int]) -> None:
        now = time.monotonic()
        self._advanced_at.update({name: now for name, series in results.series.items() if len(series)})
        for channel in in_use:
            # First samples are held to check their rate.
            self._heard_at.setdefault(channel, now + 2 * STALE_S)

    def set_behind(self, behind_s: float) -> None:
        self.behind_s = behind_s
        if behind_s > BEHIND_S:
            self._behind_at = time.monotonic()

    @property
    def is_behind(self) -> bool:
        return self.behind_s > BEHIND_S

    @property
    def was_just_behind(self) -> bool:
        """Now, or so lately that the channels may not have been heard since."""
        return self.is_behind or time.monotonic() - self._behind_at < STALE_S

    def note(self, key: object) -> None:
        """Something that is no measure has advanced."""
        self._advanced_at[key] = time.monotonic()

    def expire(self) -> None:
        """No measure is current until it advances again."""
        self._advanced_at = dict.fromkeys(self._advanced_at, -math.inf)

    def pause(self, paused: bool) -> None:
        """While a demo is paused its values stand, and do not go stale."""
        self._heard_at = dict.fromkeys(self._heard_at, time.monotonic())
        self._advanced_at = dict.fromkeys(self._advanced_at, time.monotonic())
        self._paused = paused

    @property
    def quiet_s(self) -> float:
        """How long every channel has been silent; zero while any delivers."""
        if not self._older(self._any_heard_at, STALE_S):
            return 0.0
        return time.monotonic() - self._any_heard_at

    def period_s(self, channel: int) -> float:
        """Between two samples, if that is too long for a channel to be judged as the others are."""
        period_s = self._period_s.get(channel, 0.0)
        if period_s > 1:
            return period_s
        return 0.0

    def reached_s(self, channel: int) -> float:
        """The end of a channel's last sample."""
        return self._reached_s.get(channel, 0.0)

    def silent(self, channel: int) -> bool:
        """Whether a channel in use has stopped delivering."""
        return self._older(self._heard_at.get(channel, -math.inf), STALE_S + self.period_s(channel))

    def lost(self, channel: int) -> bool:
        """Whether a channel has been silent for longer than a hiccup of the network lasts."""
        return self._older(self._heard_at.get(channel, math.inf), 2 * STALE_S + self.period_s(channel))

    def stalled(self, measure: object, every_s: float = 0.0) -> bool:
        """Whether a measure that once advanced has stopped."""
        return self._older(self._advanced_at.get(measure, math.inf), STALE_S + every_s)

    def _older(self, moment: float, allowed_s: float) -> bool:
        return not self._paused and time.monotonic() - moment > allowed_s
