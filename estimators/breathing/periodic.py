"""Periodic breathing: ventilation that has oscillated for three cycles or more."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.breathing.periodic_flag import Look, PeriodicFlag
from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import TICK_S, Reason, Series
from breathwatch.estimators.windows import as_series, whole


@dataclass(frozen=True, kw_only=True)
class PeriodicSettings:
    """When an oscillation of ventilation counts as periodic breathing."""

    shortest_cycle_s: float = 25.0
    """Shortest cycle of waxing and waning that is looked for. It must lie below `longest_cycle_s`."""
    longest_cycle_s: float = 150.0
    """Longest cycle of waxing and waning that is looked for."""
    cycles: int = 3
    """How many consecutive cycles must fit one oscillation before an episode begins."""
    depth: float = 0.3
    """The modulation depth, (peak - trough) / (peak + trough), from which an oscillation is found."""
    trough_share: float = 0.85
    """In each of an episode's first cycles, ventilation must dip below this share of its mean. A run of sighs
    does not."""
    irregularity: float = 1.4
    """Largest ratio between the lengths of an episode's first cycles, judged by their phases."""
    drift: float = 1.9
    """Once an episode has begun, the largest ratio of a cycle to the one before."""

    def __post_init__(self) -> None:
        if not 0 < self.shortest_cycle_s < self.longest_cycle_s < 600:
            raise ValueError("shortest_cycle_s must be positive, and longest_cycle_s above it and under 600")
        for name in ("depth", "trough_share"):
            value = getattr(self, name)
            if not 0 < value < 1:
                raise ValueError(f"{name} must lie between 0 and 1, not {value}")
        for name in ("irregularity", "drift"):
            value = getattr(self, name)
            if not value > 1:
                raise ValueError(f"{name} must exceed 1, not {value}")
        if not self.cycles >= 3:
            raise ValueError(f"cycles must be 3 or more, not {self.cycles}")
        object.__setattr__(self, "cycles", whole(self.cycles, "cycles must be a whole number"))


class _Episode:
    def __init__(self, time_s: float, period_s: float, trough_s: float, cycles: int) -> None:
        self.troughs_s = [max(0.0, trough_s - back * period_s) for back in range(cycles - 1, 0, -1)]
        self.onset_s = max(0.0, time_s - cycles * period_s, self.troughs_s[0] - period_s / 2)
        self.end_s = self.troughs_s[-1]
        self.depths: list[float] = []
        self.strengths: list[float] = []

    def event(self, until_s: float) -> Event:
        lengths_s = [later - earlier for earlier, later in pairwise(self.troughs_s)]
        figures = {
            "cycles": max(len(self.troughs_s), round((until_s - self.onset_s) / median(lengths_s))),
            "cycle_s": median(lengths_s),
            "modulation_depth": median(self.depths),
            "strength": fmean(self.strengths),
        }
        return Event(self.onset_s, until_s - self.onset_s, EventKind.PERIODIC_BREATHING, figures=figures)


class PeriodicBreathing:
    """1 from when three cycles of ventilation fit one sinusoid, until none has fitted for most of a cycle.

    Args:
        settings: The range of cycles, and how deep and regular they must be. None takes the defaults.

    >>> ventilation = 6 + 2 * np.cos(2 * np.pi * np.arange(600) * TICK_S / 60)
    >>> flags, episodes = PeriodicBreathing().update(ventilation)
    >>> float(flags.time_s[flags.values == 1][0]) < 190
    True
    """

    def __init__(self, settings: PeriodicSettings | None = None) -> None:
        settings = settings or PeriodicSettings()
        self.settings = settings
        self._flag = PeriodicFlag(
            shortest_cycle_s=settings.shortest_cycle_s,
            longest_cycle_s=settings.longest_cycle_s,
            cycles=settings.cycles,
            depth=settings.depth,
            trough_share=settings.trough_share,
            irregularity=settings.irregularity,
            drift=settings.drift,
        )
        self.reset()

    def reset(self) -> None:
        """Forget all input, so that the next begins at time zero."""
        self._flag.reset()
        self._episode: _Episode | None = None
        self._next = 0
        self._ended_s = 0.0
        self.cycles: list[tuple[float, float]] = []
        """Onset and duration of the cycles that the last update added to an episode, from dip to dip."""
        self.depth = Series.of(0, np.empty(0))
        """For the ticks of the last update: (peak - trough) / (peak + trough) of the average cycle."""
        self.strength = Series.of(0, np.empty(0))
        """For the same ticks: the share of the variance that the cycles' average sinusoid explains."""

    def update(self, ventilation: Series | ArrayLike) -> tuple[Series, list[Event]]:
        """Follow some more ventilation. This also renews `depth`, `strength` and `cycles`.

        Args:
            ventilation: The next values, one per tick of 0.5 s, in any unit. NaN is a missing one.

        Returns:
            The flag for each of these ticks, and the episodes that ended. The flag is 1 or 0, and NaN until
            75 s of ventilation have come or an episode begins.
        """
        series = as_series(ventilation)
        first = self._next
        self._next = first + len(series)
        self.cycles = []
        (flags, depths, strengths), looks = self._flag.update(first, series)
        reasons = np.isnan(flags) * np.maximum(series.reasons, np.uint8(Reason.WARMING_UP))
        calm = reasons + (flags == 0) * np.uint8(Reason.NOT_PERIODIC)
        self.depth = Series(first, depths, calm)
        self.strength = Series(first, strengths, calm)
        ended = []
        for look in looks:
            if look.period_s:
                self._note(look)
            else:
                ended += self.finish()
        return Series(first, flags, reasons), ended

    def ongoing(self) -> list[Event]:
        """The episode under way. It changes nothing.

        Returns:
            That episode up to the newest tick, or an empty list.
        """
        if not self._episode:
            return []
        return [self._episode.event((self._next - 1) * TICK_S)]

    def finish(self) -> list[Event]:
        """End the episode under way, as at the end of a recording.

        Returns:
            That episode up to where it last waxed or waned, or an empty list.
        """
        episode = self._episode
        self._episode = None
        if not episode:
            return []
        self._ended_s = episode.end_s
        return [episode.event(episode.end_s)]

    def _note(self, look: Look) -> None:
        """Begin an episode, or go on with it."""
        time_s = look.tick * TICK_S
        period_s = look.period_s
        trough_s = time_s + look.trough_s
        episode = self._episode
        if episode is None:
            episode = _Episode(time_s, period_s, trough_s, self.settings.cycles)
            episode.onset_s = max(episode.onset_s, self._ended_s)
            self._episode = episode
            for earlier_s, later_s in pairwise(episode.troughs_s):
                if earlier_s >= self._ended_s:
                    self.cycles.append((earlier_s, later_s - earlier_s))
        if not look.fits:
            return
        # A fit outlasts the oscillation, which is over when it fails to wax or to wane in turn.
        due_s = time_s - max(look.waned_s, look.waxed_s) + period_s / 2
        episode.end_s = max(episode.end_s, min(time_s, due_s))
        episode.depths.append(look.depth)
        episode.strengths.append(look.strength)
        before_s = episode.troughs_s[-1]
        length_s = trough_s - before_s
        dipped = look.waned_s < period_s / 4 - look.trough_s
        # A trough is placed best when it lies in the middle of the newest cycle.
        if dipped and look.trough_s <= -period_s / 2 and length_s > 0.6 * period_s:
            episode.troughs_s.append(trough_s)
            if length_s < 1.5 * period_s:
                self.cycles.append((before_s, length_s))
