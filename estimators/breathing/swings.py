"""How far a breathing sensor swings at each tick, and whether that is a rhythm or noise."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.breathing.signal import PER_TICK, RATE_HZ
from breathwatch.estimators.jit import Record, kernel, mean_of, record, vector_kernel
from breathwatch.estimators.ranking import RANKED, remember
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason

Rows: TypeAlias = NDArray[Any]
"""Rows with named fields, as the steps of the breathing chain hand them on."""

SWING = np.dtype(
    [
        ("level", np.float64),  # The tick's mean.
        ("swing", np.float64),  # Highest less lowest in the window. NaN until the window is full.
        ("reach", np.int32),  # The window holds this many ticks before this one.
        ("reason", np.uint8),
        ("rough", np.bool_),  # Much of the movement is too quick for ordinary breathing.
        ("noisy", np.bool_),  # Most of it is, and it has no rhythm.
        ("regular", np.bool_),  # The last cycles were alike, and slow enough to be breaths.
    ],
    align=True,
)

DELAY = PER_TICK
"""By how many samples `smooth` trails the signal: one tick."""
SHORTEST_WINDOW = round(5 / TICK_S)
LONGEST_WINDOW = round(10 / TICK_S)
CYCLES = 18
"""The usual cycle is the median of so many, which are timed twice in each breath."""

_BELL = np.exp(-0.5 * (np.arange(-DELAY, DELAY + 1) / (0.2 * RATE_HZ)) ** 2)  # Sigma is 0.2 s.
_TAPS = _BELL / _BELL.sum()
_FRESH = round(3.5 / TICK_S)  # After a hole, so much signal shows whether stillness goes on.
_WINDOW_CYCLES = 1.2
_ROUGH = 0.7  # What smoothing removes over what it leaves, as RMS. White noise has 2.3, and 48 a minute 0.7.
_NOISY = 1.0
_FASTEST = 1.38  # The same ratio for 62 a minute. A quicker rhythm is the heartbeat.
TURN = 0.3
"""Share of its swing by which a signal must come back from an extreme to have turned."""
_FADE = 1 - TICK_S / 20  # Of the swing that turns are measured by, so that it outlasts short stillness.
_ALIKE = 1.35  # Ratio of the quartiles of the cycles.
_PART = np.dtype([(name, np.float64) for name in ("tick", "high", "low", "mean", "spread", "removed")])


@vector_kernel
def smooth(tick: Floats, recent: Floats, out: Floats) -> None:
    """A Gaussian mean of one tick's samples, `DELAY` late. It starts afresh if `recent` ends in NaN."""
    if math.isnan(recent[-1]):
        recent[:] = tick[0]
    for i in range(2 * DELAY):
        recent[i] = recent[i + PER_TICK]
    for i in range(PER_TICK):
        recent[2 * DELAY + i] = tick[i]
        total = 0.0
        for tap in range(len(_TAPS)):
            total += _TAPS[tap] * recent[i + tap]
        out[i] = total


def smoothing_memory() -> Floats:
    return np.full(2 * DELAY + PER_TICK, np.nan)


@kernel
def _describe(smoothed: Floats, recent: Floats, part: Record) -> None:
    """What a window needs to know of one tick."""
    high = -math.inf
    low = math.inf
    mean = 0.0
    for value in smoothed:
        high = max(high, value)
        low = min(low, value)
        mean += value / PER_TICK
    spread = 0.0
    removed = 0.0
    for i in range(PER_TICK):
        spread += (smoothed[i] - mean) ** 2
        removed += (recent[DELAY + i] - smoothed[i]) ** 2
    part["high"] = high
    part["low"] = low
    part["mean"] = mean
    part["spread"] = spread
    part["removed"] = removed


@kernel
def _time_cycles(smoothed: Floats, cycles: Floats, state: Record) -> None:
    """Count the samples from each turn to the next but one."""
    for value in smoothed:
        state["since_turn"] += 1
        back = state["direction"] * (state["extreme"] - value)
        if not back > 0:
            state["extreme"] = value
        elif back > TURN * state["peak_swing"]:
            state["direction"] = -state["direction"]
            state["extreme"] = value
            if state["half"]:
                remember(state["half"] + state["since_turn"], int(state["cycles"]), cycles)
                state["cycles"] += 1
            state["half"] = state["since_turn"]
            state["since_turn"] = 0


@kernel
def _measure(tick: int, parts: Rows, cycles: Floats, state: Record, row: Record) -> None:
    """Fill a row from the newest parts. The window passes over holes, so it is never short of signal."""
    seen = int(state["seen"])
    counted = min(int(state["cycles"]), CYCLES)
    wanted = round(_WINDOW_CYCLES * cycles[RANKED, counted // 2] / PER_TICK)
    length = min(max(wanted, SHORTEST_WINDOW), LONGEST_WINDOW)
    count = min(length, seen)
    newest = parts[(seen - 1) % LONGEST_WINDOW]
    high = -math.inf
    low = math.inf
    offsets = spread = removed = 0.0
    for back in range(count):
        part = parts[(seen - 1 - back) % LONGEST_WINDOW]
        high = max(high, part["high"])
        low = min(low, part["low"])
        offset = part["mean"] - newest["mean"]
        offsets += offset
        spread += part["spread"] + PER_TICK * offset**2
        removed += part["removed"]
    spread -= PER_TICK * offsets**2 / count
    state["peak_swing"] = max(high - low, _FADE * state["peak_swing"])
    if count < length or state["fresh"] < _FRESH:
        return
    alike = cycles[RANKED, 3 * counted // 4] <= _ALIKE * cycles[RANKED, counted // 4]
    moves = high - low > 1e-9 * abs(high)  # Less is rounding.
    row["swing"] = high - low if moves else 0.0
    row["reach"] = tick + 1 - parts[(seen - count) % LONGEST_WINDOW]["tick"]
    row["rough"] = not (moves and removed < _ROUGH**2 * spread)
    has_rhythm = moves and counted > CYCLES // 2 and alike and removed < _FASTEST**2 * spread
    row["regular"] = has_rhythm and state["since_turn"] < 1.5 * cycles[RANKED, counted // 2]
    row["noisy"] = not (has_rhythm or (moves and removed < _NOISY**2 * spread))


@kernel
def _follow(
    ticks: Floats, reasons: Codes, recent: Floats, parts: Rows, cycles: Floats, state: Record, out: Rows
) -> None:
    smoothed = np.empty(PER_TICK)
    for j in range(len(out)):
        row = out[j]
        tick = int(state["tick"])
        state["tick"] += 1
        row["reason"] = reasons[j]
        row["level"] = mean_of(ticks[j])
        row["swing"] = math.nan
        if reasons[j]:
            state["hole"] += 1
            state["fresh"] = 0
            if state["hole"] > LONGEST_WINDOW or reasons[j] != Reason.NO_DATA.value:
                state["seen"] = 0
                recent[-1] = math.nan
            continue
        state["hole"] = 0
        state["fresh"] += 1
        smooth(ticks[j], recent, smoothed)
        part = parts[int(state["seen"]) % LONGEST_WINDOW]
        part["tick"] = tick
        _describe(smoothed, recent, part)
        state["seen"] += 1
        _measure(tick, parts, cycles, state, row)
        _time_cycles(smoothed, cycles, state)


class Swings:
    """For each tick of a sensor, its swing over the last 1.2 breaths, in a window of 5 to 10 s.

    A swing needs no zero line, and is the same upside down.

    >>> wave = np.sin(2 * np.pi * np.arange(400) / 80)
    >>> float(Swings().update(wave, np.zeros(40, np.uint8))["swing"][-1].round(1))
    1.9
    """

    def __init__(self) -> None:
        self._recent = smoothing_memory()
        self._parts = np.zeros(LONGEST_WINDOW, _PART)
        self._cycles = np.zeros((2, CYCLES))
        self._state = record(
            tick=0,
            seen=0,  # Ticks of signal since the window was last emptied.
            hole=0,  # Ticks without signal in a row.
            fresh=0,  # Ticks with signal in a row.
            peak_swing=0,
            direction=1,  # 1 on the way up, -1 on the way down.
            extreme=math.nan,  # The furthest value on this way.
            since_turn=0,
            half=0,  # Samples between the last two turns.
            cycles=0,
        )

    def update(self, signal: Floats, reasons: Codes) -> Rows:
        """Takes whole ticks at 20 Hz with a `Reason` each, and gives a row of `SWING` for each."""
        rows = np.zeros(len(reasons), SWING)
        ticks = signal.reshape(-1, PER_TICK)
        _follow(ticks, reasons, self._recent, self._parts, self._cycles, self._state, rows)
        return rows
