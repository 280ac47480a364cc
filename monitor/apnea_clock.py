"""How long the patient has not breathed, by the best breathing sensor that is alive."""

import math
import time
from typing import NamedTuple

from breathwatch.estimators.series import TICK_S, Reason
from breathwatch.estimators.timeline import Timeline
from breathwatch.monitor.freshness import STALE_S, Freshness
from breathwatch.pipeline.branches.breathing.branch import SOURCES
from breathwatch.pipeline.results import Results
from breathwatch.stream.role import AIRFLOW_ROLES

_SHAKEN = round(45 / TICK_S)  # A sensor's zero line takes up to this long to settle after a fault.
_KEPT = _SHAKEN + round(120 / TICK_S)
_DOUBTFUL_S = 15.0  # From here a pause may be judged a lost sensor, and that verdict is worth a short wait.
_HARMLESS = (Reason.OK, Reason.MOVEMENT)


class Breathing(NamedTuple):
    """One tick."""

    tick: int
    source: str
    still_s: float
    """NaN if no source can be believed."""
    reason: Reason


class _Source:
    def __init__(self, first: int) -> None:
        self.first, self.pauses, self.verdicts = first, Timeline(first), Timeline(first)

    def is_shaken(self, tick: int, still_s: float) -> bool:
        """Whether a fault or a jolt may have cut short the pause that it shows."""
        end = tick + 1 - round(still_s / TICK_S)
        return any(
            (
                each.between(max(self.first, end - _SHAKEN), min(end, each.end)).reasons
                > int(Reason.WARMING_UP)
            ).any()
            for each in (self.pauses, self.verdicts)
        )

    def at(self, tick: int) -> tuple[float, Reason]:
        """What it showed at a tick, or at its newest if it has not come so far."""
        still_s, reason = self.pauses.at(min(tick, self.pauses.end - 1))
        _, verdict = self.verdicts.at(min(tick, self.verdicts.end - 1))
        return still_s, reason if verdict in _HARMLESS else verdict


class ApneaClock:
    """Follows the lead source at its own pace, so no other signal can delay an apnea.

    A source that has stopped delivering is passed over. Apart from that, the wall clock plays no part.
    """

    def __init__(self, freshness: Freshness) -> None:
        self.now = Breathing(-1, "", math.nan, Reason.WARMING_UP)
        """The newest tick. Any thread may read it."""
        self._freshness = freshness
        self._keys: tuple[str, ...] = ()
        self._sources: dict[str, _Source] = {}
        self._waiting_since: float | None = None

    @property
    def stale(self) -> bool:
        return self._freshness.stalled(("pauses", self.now.source))

    def update(self, results: Results) -> list[Breathing]:
        """The ticks that can now be told."""
        self._keys = tuple(results.details.get(SOURCES, self._keys))
        for key, series in results.pauses.items():
            (self._sources.get(key) or self._sources.setdefault(key, _Source(series.first))).pauses.put(
                series
            )
        for key in results.verdicts.keys() & self._sources.keys():
            self._sources[key].verdicts.put(results.verdicts[key])
        sources = {key: self._sources[key] for key in self._keys if key in self._sources}
        alive = {key: each for key, each in sources.items() if not self._freshness.stalled(("pauses", key))}
        ticks = []
        while alive and (breathing := self._next(alive)):
            ticks.append(breathing)
            self.now = breathing
        self._sources = sources
        for source in sources.values():
            source.pauses.release(min(self.now.tick, source.pauses.end) - _KEPT)
            source.verdicts.release(min(self.now.tick, source.verdicts.end) - _KEPT)
        return ticks

    def _next(self, sources: dict[str, _Source]) -> Breathing | None:
        tick = max(self.now.tick + 1, min(source.first for source in sources.values()))
        first_fault: Breathing | None = None
        for key, source in sources.items():
            still_s, reason = source.at(tick)
            if source.pauses.end <= tick and not reason:
                return None
            if not reason:
                return (
                    None
                    if self._awaits_verdict(source, tick, still_s)
                    else self._told(tick, key, still_s, sources)
                )
            if first_fault is None and source.pauses.end > tick:
                first_fault = Breathing(tick, key, math.nan, reason)
        return first_fault

    def _awaits_verdict(self, source: _Source, tick: int, still_s: float) -> bool:
        """In a fast replay other streams are behind for a moment. One that stays behind is not waited for."""
        if still_s < _DOUBTFUL_S or source.verdicts.end > tick:
            self._waiting_since = None
            return False
        self._waiting_since = self._waiting_since or time.monotonic()
        return time.monotonic() - self._waiting_since < STALE_S / 2

    def _told(self, tick: int, key: str, still_s: float, sources: dict[str, _Source]) -> Breathing:
        """Air that moves through the mouth is no apnea. A sensor that was disturbed does not hide one."""
        for other in (sources[role] for role in AIRFLOW_ROLES if still_s and role in sources and role != key):
            other_s, reason = other.at(tick)
            if not reason and key in AIRFLOW_ROLES:
                still_s = min(still_s, other_s + max(0, tick + 1 - other.pauses.end) * TICK_S)
        for other in sources.values():
            other_s, reason = other.at(tick)
            if (
                not reason
                and other_s > still_s
                and sources[key].is_shaken(tick, still_s)
                and not other.is_shaken(tick, other_s)
            ):
                still_s = other_s
        return Breathing(tick, key, still_s, Reason.OK)
