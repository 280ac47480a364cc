"""Whether ventilation oscillates at each tick, judged every few seconds by the period that fits best."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.breathing.oscillation import (
    FIT,
    depth_of,
    fit,
    periods_between,
    shallowest_dip,
    waves_of,
)
from breathwatch.estimators.jit import Record, kernel, mean_of, record
from breathwatch.estimators.series import TICK_S, Floats, Series, is_lost

_CAP = 2.5  # Times the running mean, so that a sigh or an artefact weighs little.
_CAP_OVER_S = 180.0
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


class Look(NamedTuple):
    """What one look at the last cycles found."""

    tick: float
    fits: float
    """1 if any period fitted, else 0."""
    period_s: float
    """Zero once the episode is over."""
    strength: float
    depth: float
    trough_s: float
    """Where the newest cycle is lowest, counted from the tick."""
    waned_s: float
    """How long ago ventilation last lay half of the depth below its mean,"""
    waxed_s: float
    """and above it."""


_LOOK = np.dtype([(name, np.float64) for name in Look._fields])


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
    smoothed = total / min(state["seconds"], len(last))
    seconds[int(state["end"])] = smoothed
    if smoothed < state["level"] * (1 - state["depth"] / 2):
        state["waned"] = state["seconds"]
    elif smoothed > state["level"] * (1 + state["depth"] / 2):
        state["waxed"] = state["seconds"]
    state["end"] += 1


@kernel
def _may_begin(found: Record, period: int, rules: Record) -> bool:
    return bool(
        found["strength"] >= _ON_STRENGTH + _BY_CHANCE_S / max(period, _FEWEST_BREATHS_S)
        and found["weakest"] >= _ON_DEPTH * rules["depth"]
        and found["alignment"] >= rules["alignment"]
    )


@kernel
def _switch(period: int, state: Record) -> None:
    """Turn the flag once the fit has spoken against it for long enough. `period` is zero if none fits."""
    on = state["period_s"] > 0
    fits = period > 0
    state["for_s"] = 0.0 if fits == on else state["for_s"] + _EVERY_S
    if fits:
        if on or state["for_s"] >= _ON_FOR_S:
            state["period_s"] = period
            state["for_s"] = 0.0
    elif on and state["for_s"] >= max(_OFF_FOR_S, _OFF_CYCLES * state["period_s"]):
        state["period_s"] = 0.0
        state["for_s"] = 0.0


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
        if len(parts) * period > state["seconds"]:
            continue
        if on and not 1 / rules["drift"] <= period / state["period_s"] <= rules["drift"]:
            continue
        recent = seconds[end - len(parts) * period : end]
        fit(recent, period, waves[at], parts, found)
        if on:
            good = found["strength"] >= _OFF_STRENGTH and found["weakest"] >= _OFF_DEPTH * rules["depth"]
        else:
            good = _may_begin(found, period, rules) and shallowest_dip(recent, period) < rules["trough_share"]
        if good and found["strength"] > look["strength"]:
            look["fits"] = 1.0
            look["strength"] = found["strength"]
            best = period
            phase = found["phase"]
    if look["fits"]:
        recent = seconds[end - len(parts) * best : end]
        look["depth"] = depth_of(recent, best)
        look["trough_s"] = best * ((phase / (2 * math.pi) + 0.5) % 1 - 1) - (rules["smoothing_s"] - 2) / 2
        state["level"] = mean_of(recent)
        state["depth"] = look["depth"]
        state["strength"] = look["strength"]
    _switch(best, state)
    look["period_s"] = state["period_s"]
    look["waned_s"] = state["seconds"] - state["waned"] + rules["smoothing_s"] / 2
    look["waxed_s"] = state["seconds"] - state["waxed"] + rules["smoothing_s"] / 2


@kernel
def _follow(
    ventilation: Floats,
    lost: NDArray[np.bool_],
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
        held = state["held"] if math.isnan(value) else value
        look = looks[count]
        was_on = state["period_s"] > 0
        state["missing_s"] = state["missing_s"] + TICK_S if math.isnan(value) else 0.0
        if lost[j]:
            state["missing_s"] = math.inf
        look["tick"] = first + j
        look["fits"] = 0.0
        look["period_s"] = 0.0
        if state["missing_s"] > _BRIDGE_S or (state["missing_s"] and not state["seconds"]):
            state["seconds"] = 0.0
            state["period_s"] = 0.0
            state["for_s"] = 0.0
            last[:] = 0.0
            if was_on:
                count += 1
        elif (first + j) % 2:
            _remember((state["held"] + held) / 2, seconds, last, state)
            if state["seconds"] % _EVERY_S == 0:
                _look(seconds, periods, waves, parts, fits, rules, state, look)
                if was_on or state["period_s"] > 0:
                    count += 1
        state["held"] = held
        if state["period_s"] > 0:
            out[0, j] = 1.0
            out[1, j] = state["depth"]
            out[2, j] = state["strength"]
        else:
            out[0, j] = 0.0 if state["seconds"] >= _WARM_UP_S else math.nan
            out[1, j] = out[2, j] = math.nan
    return count


class PeriodicFlag:
    """Switches on when some cycles fit one sinusoid. The parameters are those of `PeriodicSettings`."""

    def __init__(
        self,
        *,
        shortest_cycle_s: float,
        longest_cycle_s: float,
        cycles: int,
        depth: float,
        trough_share: float,
        irregularity: float,
        drift: float,
    ) -> None:
        self._periods = periods_between(shortest_cycle_s, longest_cycle_s)
        self._waves = waves_of(self._periods)
        self._parts = np.zeros((cycles, 2))
        self._fits = np.zeros(1, FIT)
        self._rules = record(
            depth=depth,
            trough_share=trough_share,
            alignment=math.cos(math.pi * (1 - 1 / irregularity)),
            drift=drift,
            smoothing_s=min(_SMOOTHING_S, max(1, shortest_cycle_s // 5)),
        )
        self.reset()

    def reset(self) -> None:
        self._seconds = np.zeros(2 * len(self._parts) * self._periods[-1])
        self._last = np.zeros(int(self._rules["smoothing_s"]))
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

    def update(self, first: int, ventilation: Series) -> tuple[Floats, list[Look]]:
        """Rows of flag, depth and strength from the tick `first` on, and the looks that concern episodes."""
        out = np.empty((3, len(ventilation)))
        looks = np.zeros(len(ventilation) // 4 + 3, _LOOK)
        tables = self._seconds, self._last, self._periods, self._waves, self._parts, self._fits
        values = np.ascontiguousarray(ventilation.values)
        lost = is_lost(ventilation.reasons)
        count = _follow(values, lost, first, *tables, self._rules, self._state, out, looks)
        return out, [Look(*look) for look in looks[:count].tolist()]
