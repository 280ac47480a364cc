"""Periodic breathing: ventilation that has oscillated for three cycles or more."""

import math
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median

import numpy as np
from numpy.typing import ArrayLike, NDArray

from breathwatch.estimators.breathing.oscillation import (
    FIT,
    depth_of,
    fit,
    periods_between,
    shallowest_dip,
    waves_of,
)
from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.jit import Record, kernel, mean_of, record
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series
from breathwatch.estimators.windows import as_series, whole

_CAP, _CAP_OVER_S = 2.5, 180.0  # Times the running mean, so that a sigh or an artefact weighs little.
_SMOOTHING_S = 5  # About a breath, and at most a fifth of the shortest cycle.
_BRIDGE_S = 20.0  # Missing signal for longer ends an episode.
_WARM_UP_S = 75  # Three of the shortest cycles.
_EVERY_S = 4
_ON_STRENGTH = 0.45
_ON_FOR_S = 8.0
_BY_CHANCE_S = 8.0  # Short cycles hold few breaths and fit by chance, so they need this over the period more.
_FEWEST_BREATHS_S = 25  # Cycles are set shorter than this only for patients who breathe faster.
_ON_DEPTH = 2 / 3  # Of the setting: smoothing and a wandering cycle take this much from a fitted amplitude.
# An episode goes on with much less, since its cycle wanders and one apnea can be skipped.
_OFF_STRENGTH = 0.28
_OFF_DEPTH = 0.33
_OFF_FOR_S = 16.0
_OFF_CYCLES = 0.6
_LOOK = np.dtype(
    [
        (name, np.float64)
        for name in ("tick", "fits", "period_s", "strength", "depth", "trough_s", "waned_s", "waxed_s")
    ]
)


@dataclass(frozen=True, kw_only=True)
class PeriodicSettings:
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


@kernel
def _remember(value: float, seconds: Floats, last: Floats, state: Record) -> None:
    """Add a second of ventilation to the capped and smoothed history, whose newest value comes last."""
    state["seconds"] += 1
    capped = value
    if state["seconds"] > len(last) and state["mean"] > 0:
        capped = min(value, _CAP * state["mean"])
    state["mean"] += (value - state["mean"]) / min(state["seconds"], _CAP_OVER_S)
    last[int(state["seconds"]) % len(last)] = capped
    total = 0.0
    for each in last:
        total += each
    if state["end"] == len(seconds):
        half = len(seconds) // 2
        for i in range(half):
            seconds[i] = seconds[half + i]
        state["end"] = half
    seconds[int(state["end"])] = total / min(state["seconds"], len(last))
    if seconds[int(state["end"])] < state["level"] * (1 - state["depth"] / 2):
        state["waned"] = state["seconds"]
    elif seconds[int(state["end"])] > state["level"] * (1 + state["depth"] / 2):
        state["waxed"] = state["seconds"]
    state["end"] += 1


@kernel
def _look(
    seconds: Floats,
    periods: NDArray[np.int64],
    waves: Floats,
    parts: Floats,
    fits: NDArray[np.void],
    rules: Record,
    state: Record,
    look: np.void,
) -> None:
    """Find the period that fits best, and switch the flag."""
    end = int(state["end"])
    found = fits[0]
    on = state["period_s"] > 0
    look["fits"] = 0.0
    look["strength"] = 0.0
    best = 0
    phase = 0.0
    for at in range(len(periods)):
        period = periods[at]
        if len(parts) * period > state["seconds"] or (
            on and not 1 / rules["drift"] <= period / state["period_s"] <= rules["drift"]
        ):
            continue
        recent = seconds[end - len(parts) * period : end]
        fit(recent, period, waves[at], parts, found)
        if on:
            good = found["strength"] >= _OFF_STRENGTH and found["weakest"] >= _OFF_DEPTH * rules["depth"]
        else:
            good = (
                found["strength"] >= _ON_STRENGTH + _BY_CHANCE_S / max(period, _FEWEST_BREATHS_S)
                and found["weakest"] >= _ON_DEPTH * rules["depth"]
            )
            good = (
                good
                and found["alignment"] >= rules["alignment"]
                and shallowest_dip(recent, period) < rules["trough_share"]
            )
        if good and found["strength"] > look["strength"]:
            look["fits"], look["strength"], best, phase = 1.0, found["strength"], period, found["phase"]
    state["for_s"] = 0.0 if look["fits"] == on else state["for_s"] + _EVERY_S
    if look["fits"]:
        look["depth"] = depth_of(seconds[end - len(parts) * best : end], best)
        look["trough_s"] = best * ((phase / (2 * math.pi) + 0.5) % 1 - 1) - (rules["smoothing_s"] - 2) / 2
        state["level"] = mean_of(seconds[end - len(parts) * best : end])
        state["depth"], state["strength"] = look["depth"], look["strength"]
        if on or state["for_s"] >= _ON_FOR_S:
            state["period_s"] = best
            state["for_s"] = 0.0
    elif on and state["for_s"] >= max(_OFF_FOR_S, _OFF_CYCLES * state["period_s"]):
        state["period_s"] = 0.0
        state["for_s"] = 0.0
    look["period_s"] = state["period_s"]
    look["waned_s"] = state["seconds"] - state["waned"] + rules["smoothing_s"] / 2
    look["waxed_s"] = state["seconds"] - state["waxed"] + rules["smoothing_s"] / 2


@kernel
def _follow(
    ventilation: Floats,
    reasons: Codes,
    first: int,
    seconds: Floats,
    last: Floats,
    periods: NDArray[np.int64],
    waves: Floats,
    parts: Floats,
    fits: NDArray[np.void],
    rules: Record,
    state: Record,
    out: Floats,
    looks: NDArray[np.void],
) -> int:
    """Fill the rows of `out` with flag, depth and strength. Gives how many looks concern episodes."""
    count = 0
    for j in range(len(ventilation)):
        value = ventilation[j]
        look = looks[count]
        was_on = state["period_s"] > 0
        state["missing_s"] = state["missing_s"] + TICK_S if math.isnan(value) else 0.0
        if reasons[j] == Reason.NO_SIGNAL.value or reasons[j] == Reason.DISCONNECTED.value:
            state["missing_s"] = math.inf  # What the sensor gave before is in doubt.
        look["tick"] = first + j
        look["fits"] = 0.0
        look["period_s"] = 0.0
        if state["missing_s"] > _BRIDGE_S or (state["missing_s"] and not state["seconds"]):
            state["seconds"] = 0.0
            state["period_s"] = 0.0
            state["for_s"] = 0.0
            last[:] = 0.0
            count += was_on
        elif (first + j) % 2:
            _remember(
                (state["held"] + (state["held"] if math.isnan(value) else value)) / 2, seconds, last, state
            )
            if state["seconds"] % _EVERY_S == 0:
                _look(seconds, periods, waves, parts, fits, rules, state, look)
                count += was_on or state["period_s"] > 0
        state["held"] = state["held"] if math.isnan(value) else value
        on = state["period_s"] > 0
        if on:
            out[0, j] = 1.0
        elif state["seconds"] >= _WARM_UP_S:
            out[0, j] = 0.0
        else:
            out[0, j] = math.nan
        out[1, j], out[2, j] = state["depth"] if on else math.nan, state["strength"] if on else math.nan
    return count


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
        return Event(self.onset_s, until_s - self.onset_s, EventKind.PERIODIC_BREATHING, "", figures)


class PeriodicBreathing:
    """1 from when three cycles of ventilation fit one sinusoid, until none has fitted for most of a cycle.

    >>> ventilation = 6 + 2 * np.cos(2 * np.pi * np.arange(600) * TICK_S / 60)
    >>> flags, episodes = PeriodicBreathing().update(ventilation)
    >>> float(flags.time_s[flags.values == 1][0]) < 190
    True
    """

    def __init__(self, settings: PeriodicSettings | None = None) -> None:
        self.settings = settings = settings or PeriodicSettings()
        self._periods = periods_between(settings.shortest_cycle_s, settings.longest_cycle_s)
        self._waves = waves_of(self._periods)
        self._parts = np.zeros((settings.cycles, 2))
        self._fits = np.zeros(1, FIT)
        alignment = math.cos(math.pi * (1 - 1 / settings.irregularity))
        self._rules = record(
            depth=settings.depth,
            trough_share=settings.trough_share,
            alignment=alignment,
            drift=settings.drift,
            smoothing_s=min(_SMOOTHING_S, max(1, settings.shortest_cycle_s // 5)),
        )
        self.reset()

    def reset(self) -> None:
        self._seconds, self._last = (
            np.zeros(2 * self.settings.cycles * self._periods[-1]),
            np.zeros(int(self._rules["smoothing_s"])),
        )
        self._state = record(
            seconds=0,
            end=0,
            mean=0,
            held=0,
            missing_s=0,
            depth=0,
            strength=0,
            level=0,  # The mean of the cycles that last fitted.
            waned=0,  # The last second that lay half of the depth below that,
            waxed=0,  # and above it.
            period_s=0,  # Zero outside an episode.
            for_s=0,  # How long the fit has spoken against the flag.
        )
        self._episode: _Episode | None = None
        self._next = 0
        self._ended_s = 0.0
        self.cycles: list[tuple[float, float]] = []
        """Onset and duration of the cycles that the last update added to an episode, from dip to dip."""
        self.depth = self.strength = Series.of(0, np.empty(0))
        """For the ticks of the last update: (peak - trough) / (peak + trough), and the share of variance."""

    def update(self, ventilation: Series | ArrayLike) -> tuple[Series, list[Event]]:
        """The flag for each tick, and the episodes that ended."""
        series = as_series(ventilation)
        first = self._next
        self._next = first + len(series)
        self.cycles = []
        out = np.empty((3, len(series)))
        looks = np.zeros(len(series) // 4 + 3, _LOOK)
        tables = self._seconds, self._last, self._periods, self._waves, self._parts, self._fits
        values = np.ascontiguousarray(series.values)
        faults = np.ascontiguousarray(series.reasons)
        count = _follow(values, faults, first, *tables, self._rules, self._state, out, looks)
        reasons = np.isnan(out[0]) * np.maximum(series.reasons, np.uint8(Reason.WARMING_UP))
        calm = reasons + (out[0] == 0) * np.uint8(Reason.NOT_PERIODIC)
        self.depth = Series(first, out[1], calm)
        self.strength = Series(first, out[2], calm)
        return Series(first, out[0], reasons), [
            event for look in looks[:count].tolist() for event in self._note(*look)
        ]

    def ongoing(self) -> list[Event]:
        if not self._episode:
            return []
        return [self._episode.event((self._next - 1) * TICK_S)]

    def finish(self) -> list[Event]:
        episode = self._episode
        self._episode = None
        if not episode:
            return []
        self._ended_s = episode.end_s
        return [episode.event(episode.end_s)]

    def _note(
        self,
        tick: float,
        fits: float,
        period_s: float,
        strength: float,
        depth: float,
        trough_s: float,
        waned_s: float,
        waxed_s: float,
    ) -> list[Event]:
        """`trough_s` counts from the tick, and the last two back from it."""
        time_s = tick * TICK_S
        episode = self._episode
        if not period_s:
            return self.finish()
        if episode is None:
            self._episode = episode = _Episode(time_s, period_s, time_s + trough_s, self.settings.cycles)
            episode.onset_s = max(episode.onset_s, self._ended_s)
            self.cycles += [(a, b - a) for a, b in pairwise(episode.troughs_s) if a >= self._ended_s]
        if fits:
            # A fit outlasts the oscillation, which is over when it fails to wax or to wane in turn.
            due_s = time_s - max(waned_s, waxed_s) + period_s / 2
            episode.end_s = max(episode.end_s, min(time_s, due_s))
            episode.depths.append(depth)
            episode.strengths.append(strength)
            # A trough is placed best when it lies in the middle of the newest cycle.
            before_s = episode.troughs_s[-1]
            dipped = waned_s < period_s / 4 - trough_s
            if (
                dipped
                and trough_s <= -period_s / 2
                and (length_s := time_s + trough_s - before_s) > 0.6 * period_s
            ):
                episode.troughs_s.append(time_s + trough_s)
                self.cycles += [(before_s, length_s)] * (length_s < 1.5 * period_s)
        return []
