"""When, by the wall clock, each channel last delivered and each measure last advanced."""

import math
import time
from collections.abc import Iterable

from breathwatch.pipeline.results import Results
from breathwatch.stream.channels import Chunk

STALE_S = 2.5
"""Wall time without a new value after which the last one is no longer shown."""


class Freshness:
    def __init__(self) -> None:
        self._heard_at: dict[int, float] = {}
        self._advanced_at: dict[str, float] = {}
        self._paused = False

    def note_chunks(self, chunks: Iterable[Chunk]) -> None:
        now = time.monotonic()
        for chunk in chunks:
            if len(chunk.samples):
                self._heard_at[chunk.channel] = now

    def note_results(self, results: Results) -> None:
        now = time.monotonic()
        self._advanced_at.update({name: now for name, series in results.series.items() if len(series)})

    def pause(self, paused: bool) -> None:
        """While a demo is paused its values stand, and do not go stale."""
        self._heard_at = dict.fromkeys(self._heard_at, time.monotonic())
        self._paused = paused

    def silent(self, channel: int) -> bool:
        """Whether a channel in use has stopped delivering."""
        return not self._paused and time.monotonic() - self._heard_at.get(channel, -math.inf) > STALE_S

    def lost(self, channel: int) -> bool:
        """Whether a channel has been silent for longer than a hiccup of the network lasts."""
        return self.silent(channel) and time.monotonic() - self._heard_at.get(channel, math.inf) > 2 * STALE_S

    def stalled(self, measure: str) -> bool:
        """Whether a measure that once advanced has stopped."""
        return time.monotonic() - self._advanced_at.get(measure, math.inf) > STALE_S
