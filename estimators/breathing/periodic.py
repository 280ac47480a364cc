"""Periodic breathing: three or more regular cycles of deeply modulated ventilation."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import TICK_S, Reason, Series
from breathwatch.estimators.windows import as_series, whole

_SMOOTHING = 12  # Ticks averaged, so that one odd breath is not a dip.
_DELAY_S = (_SMOOTHING - 1) * TICK_S / 2
_BRIDGE_S = 20.0  # Missing signal for longer ends an episode.
_WARM_UP_S = 75.0  # Three of the shortest cycles.


@dataclass(frozen=True, kw_only=True)
class PeriodicSettings:
    shortest_cycle_s: float = 25.0
    longest_cycle_s: float = 125.0
    cycles: int = 3
    depth: float = 0.4
    """Least modulation depth, (peak - trough) / (peak + trough)."""
    trough_share: float = 0.6
    """A trough must fall below this share of its cycle's mean. The return from a sigh does not."""
    irregularity: float = 1.4
    """Largest ratio between the first cycles' lengths."""
    drift: float = 1.9
    """Once an episode has begun, the largest ratio of a cycle to the normal one."""

    def __post_init__(self) -> None:
        if not 0 < self.shortest_cycle_s < self.longest_cycle_s < 600:
            raise ValueError("shortest_cycle_s must be positive, and longest_cycle_s above it and under 600")
        if not (0 < self.depth < 1 and 0 < self.trough_share < 1):
            raise ValueError("depth and trough_share must lie between 0 and 1")
        if not (self.cycles >= 3 and self.irregularity > 1 and self.drift > 1):
            raise ValueError("cycles must be 3 or more, and irregularity and drift above 1")
        object.__setattr__(self, "cycles", whole(self.cycles, "cycles must be a whole number"))


class _Dip(NamedTuple):
    """Where ventilation passed the middle level, going down and coming up."""

    fall_s: float
    rise_s: float
    depth: float

    @property
    def centre_s(self) -> float:
        return (self.fall_s + self.rise_s) / 2


class _Dips:
    """Finds deep dips in smoothed ventilation, tick by tick."""

    def __init__(self, settings: PeriodicSettings) -> None:
        self._settings = settings
        self._ratio = (1 - settings.depth) / (1 + settings.depth)
        self._longest = round(settings.longest_cycle_s / TICK_S)
        self._since_peak: list[float] = []
        self._trough = math.inf
        self._low = False

    def add(self, value: float, time_s: float) -> _Dip | None:
        levels = self._since_peak
        if not levels or (not self._low and value >= levels[0]):
            self._since_peak = [value]
            return None
        levels.append(value)
        if not self._low and len(levels) > 0.7 * self._longest:  # The peak is too old to be this cycle's.
            recent = levels[-self._longest // 2 :]
            self._since_peak = recent[recent.index(max(recent)) :]
        elif len(levels) > 1.5 * self._longest:
            self._since_peak, self._low, self._trough = [value], False, math.inf
        elif value < min(self._trough, self._ratio * levels[0]):
            self._low, self._trough = True, value
        elif self._low and value * self._ratio > self._trough and value > 0.3 * levels[0]:
            return self._finish(value, time_s)
        return None

    def _finish(self, value: float, time_s: float) -> _Dip | None:
        levels, trough = self._since_peak, self._trough
        self._since_peak, self._low, self._trough = [value], False, math.inf
        if trough > self._settings.trough_share * fmean(levels):
            return None
        fall = levels.index(trough)
        while levels[fall] < value and fall:
            fall -= 1
        depth = (levels[0] - trough) / (levels[0] + trough)
        return _Dip(time_s - (len(levels) - 1 - fall) * TICK_S, time_s, depth)


class PeriodicBreathing:
    """1 from the end of the third regular dip in ventilation until a further dip is overdue, else 0.

    >>> ventilation = 6 + 6 * np.cos(2 * np.pi * np.arange(600) * TICK_S / 60)
    >>> flags, episodes = PeriodicBreathing().update(ventilation)
    >>> float(flags.time_s[flags.values == 1][0]) < 180
    True
    """

    def __init__(self, settings: PeriodicSettings | None = None) -> None:
        self.settings = settings or PeriodicSettings()
        self.reset()

    def reset(self) -> None:
        self._finder = _Dips(self.settings)
        self._window: deque[float] = deque(maxlen=_SMOOTHING)
        self._dips: list[_Dip] = []
        self._overdue_s: float | None = None  # Set while an episode lasts.
        self._ended: list[Event] = []
        self.cycles: list[tuple[float, float]] = []
        """Onset and duration of the cycles that the last update added to an episode, from dip to dip."""
        self._next = 0
        self._valid_s = self._missing_s = 0.0

    def update(self, ventilation: Series | ArrayLike) -> tuple[Series, list[Event]]:
        """The flag for each tick, and the episodes that ended."""
        series, first = as_series(ventilation), self._next
        self._next, self.cycles = first + len(series), []
        flags = np.array([self._step(v, (first + i) * TICK_S) for i, v in enumerate(series.values.tolist())])
        reasons = np.isnan(flags) * np.maximum(series.reasons, np.uint8(Reason.WARMING_UP))
        ended, self._ended = self._ended, []
        return Series(first, flags, reasons), ended

    def ongoing(self) -> list[Event]:
        return [] if self._overdue_s is None else [self._episode((self._next - 1) * TICK_S)]

    def finish(self) -> list[Event]:
        self._end((self._next - 1) * TICK_S)
        ended, self._ended = self._ended, []
        return ended

    def _step(self, value: float, time_s: float) -> float:
        if value != value:
            self._missing_s += TICK_S
            if self._missing_s > _BRIDGE_S or not self._window:
                self._end(time_s - self._missing_s)
                self._finder, self._dips, self._valid_s = _Dips(self.settings), [], 0.0
                self._window.clear()
                return math.nan
            value = self._window[-1]
        else:
            self._valid_s, self._missing_s = self._valid_s + TICK_S, 0.0
        self._window.append(value)
        if dip := self._finder.add(sum(self._window) / len(self._window), time_s - _DELAY_S):
            self._add(dip)
        if self._overdue_s is not None and time_s > self._overdue_s:
            self._end(time_s)
        return 1.0 if self._overdue_s is not None else 0.0 if self._valid_s >= _WARM_UP_S else math.nan

    def _add(self, dip: _Dip) -> None:
        settings, dips = self.settings, self._dips
        shortest_s = settings.shortest_cycle_s
        if self._overdue_s is not None:
            shortest_s = max(0.8 * shortest_s, self._cycle_s(8) / settings.drift)
        if dips and dip.centre_s - dips[-1].centre_s < shortest_s:
            if self._overdue_s is None:  # Too fast to be a cycle, so the count starts again.
                self._dips = [dip]
            return
        dips.append(dip)
        if self._overdue_s is None:
            del dips[: -settings.cycles]
            lengths = np.diff([each.centre_s for each in dips]).tolist()
            if len(dips) < settings.cycles or max(lengths) > settings.longest_cycle_s:
                return
            if max(lengths) > settings.irregularity * min(lengths):
                return
        new = dips if self._overdue_s is None else dips[-2:]
        self.cycles += [(a.centre_s, b.centre_s - a.centre_s) for a, b in pairwise(new)]
        self._overdue_s = dip.rise_s + _DELAY_S + settings.drift * self._cycle_s(8)

    def _cycle_s(self, last: int = 0) -> float:
        return median(b.centre_s - a.centre_s for a, b in pairwise(self._dips[-last:]))

    def _episode(self, until_s: float) -> Event:
        dips, cycle_s = self._dips, self._cycle_s()
        figures = {
            "cycles": len(dips),
            "cycle_s": cycle_s,
            "modulation_depth": fmean(dip.depth for dip in dips),
        }
        return Event(dips[0].fall_s, until_s - dips[0].fall_s, EventKind.PERIODIC_BREATHING, "", figures)

    def _end(self, latest_s: float) -> None:
        if self._overdue_s is not None:
            last = self._dips[-1]
            self._ended.append(self._episode(min(latest_s, max(last.rise_s, last.fall_s + self._cycle_s()))))
            self._overdue_s, self._dips = None, []
