"""Breaths: where each begins, and how much air it moves."""

import math
from typing import NamedTuple

import numpy as np

from breathwatch.estimators.breathing.settings import BreathSettings
from breathwatch.estimators.breathing.signal import PER_TICK, RATE_HZ
from breathwatch.estimators.breathing.swings import DELAY, TURN, Rows, smooth, smoothing_memory
from breathwatch.estimators.jit import Record, kernel, record
from breathwatch.estimators.ranking import RANKED, remember
from breathwatch.estimators.series import TICK_S, Floats


class Breath(NamedTuple):
    """One breath. Times are seconds from the first sample; volumes are litres if flow is in L/s."""

    known_s: float
    """How far the signal had come when this was settled."""
    onset_s: float
    """When its inspiration began."""
    duration_s: float
    """Up to the next breath; before stillness, a usual cycle or as long as expiration took."""
    volume: float
    """What goes in and out. If most of one goes by the mouth, the other alone."""
    exhaled: float
    """What went out."""
    peak_flow: float
    """The fastest inflow, as a volume per second."""
    usual_volume: float
    """The median volume of the last five breaths, this one included."""
    nadir_s: float
    """When its air stopped moving."""
    before_pause: bool
    """Whether stillness followed, and no breath in time."""


FINDING = np.dtype(list(Breath.__annotations__.items()), align=True)
"""A `Breath`. With no duration, it only says that a breath begins, or with `before_pause` that none has."""
RHYTHM = np.dtype([(name, np.float64) for name in ("rate_per_min", "tidal_volume", "since_breath_s")])


class Unsettled(NamedTuple):
    """The breathing since the last `Breath`."""

    time_s: float
    """How far the signal has come."""
    onset_s: float
    """Of the open breath. In stillness it is NaN."""
    volume: float
    """What has gone in so far."""
    peak_flow: float
    """The fastest inflow so far, as a volume per second."""
    inspired_s: float
    """Until when air went in,"""
    moved_s: float
    """and until when it moved at all."""
    cycle_s: float
    """Of a usual breath, by which one counts as missed."""
    median_s: float
    """Of the last breaths."""


# Of the reference. An inspiration begins this far above no flow, or above a belt's trough.
_FOOT_OF_FLOW = 0.08
_FOOT_OF_VOLUME = 0.05
_LOOK_BACK = round(5 * RATE_HZ)  # A slower rise is drift.
_WALK_BACK = round(2 * RATE_HZ)
_RECENT = 5  # Breaths. Their median is usual, and one apnea or sigh does not move it.
_FIRST_CYCLE_S = 4.0
_SHORTEST_WAIT_S = 6.0  # However fast the breathing was, a cycle this long is a breath and no stillness.
_LONGEST_S = 16.0  # No breath moves air for longer.
_KEPT = 512  # Samples, which hold such a breath and the wait after it.
_EMPTY = 0.9  # Share of a breath that has left when expiration counts as over.
_SEEN = 0.21  # Ratio of the peak flows in and out. Under it, twice running, air goes by the mouth.
# Rows of what is remembered of the recent breaths.
_CYCLES = 0
_VOLUMES = 1
# Rows of the history.
_LEVEL = 0  # The smoothed signal.
_AIR = 1  # The integral of airflow.


@kernel
def _usual(memory: Floats, count: float, otherwise: float) -> float:
    if count:
        return float(memory[RANKED, (min(int(count), _RECENT) - 1) // 2])
    return otherwise


@kernel
def _is_lopsided(state: Record) -> bool:
    """Whether flow has hardly gone to one side of zero, as when air goes that way by the mouth."""
    low = min(state["top"], -state["bottom"])
    high = max(state["top"], -state["bottom"])
    return bool(low < _SEEN * high and not state["is_volume"])


@kernel
def _tidal_volume(end: int, history: Floats, state: Record) -> float:
    """Of the open breath. What goes in comes out by the sample `end`, so any rest is leak or drift."""
    if state["lopsided"] and _is_lopsided(state):
        return float(state["fullest"] - min(state["began_at"], state["emptiest"]))
    onset = max(round(state["onset_s"] * RATE_HZ), end - _KEPT + _LOOK_BACK)
    slope = (history[_AIR, end % _KEPT] - history[_AIR, onset % _KEPT]) / max(1, end - onset)
    high = -math.inf
    low = math.inf
    for sample in range(onset, end + 1):
        air = history[_AIR, sample % _KEPT] - slope * (sample - onset)
        high = max(high, air)
        low = min(low, air)
    return high - low


@kernel
def _report(onset_s: float, state: Record, findings: Rows) -> Record:
    finding: Record = findings[int(state["found"])]
    state["found"] += 1
    finding["known_s"] = (state["sample"] + DELAY) / RATE_HZ
    finding["onset_s"] = onset_s
    return finding


@kernel
def _close(
    duration_s: float, history: Floats, volumes: Floats, state: Record, findings: Rows, then_still: bool
) -> None:
    end = min(int(state["sample"]) - 1, round((state["onset_s"] + duration_s) * RATE_HZ))
    volume = _tidal_volume(end, history, state)
    state["lopsided"] = _is_lopsided(state)
    kept = volume / max(state["fullest"] - state["began_at"], volume / 2)
    state["kept"] += (kept - state["kept"]) / 2
    if not state["unit"]:
        state["unit"] = volume
    scale = 1 / state["unit"] if math.isnan(state["litres"]) else state["litres"]
    state["volume"] = scale * volume
    remember(state["volume"], int(state["volumes"]), volumes)
    state["volumes"] += 1
    breath = _report(state["onset_s"], state, findings)
    breath["duration_s"] = duration_s
    breath["volume"] = state["volume"]
    breath["exhaled"] = scale * (state["fullest"] - state["emptiest"])
    breath["peak_flow"] = scale * state["peak_flow"]
    breath["usual_volume"] = _usual(volumes, state["volumes"], otherwise=0.0)
    breath["nadir_s"] = state["moved_s"]
    breath["before_pause"] = then_still


@kernel
def _lowest(history: Floats, row: int, first: int, last: int) -> float:
    lowest = math.inf
    for sample in range(first, last + 1):
        lowest = min(lowest, history[row, sample % _KEPT])
    return lowest


@kernel
def _arm(state: Record) -> None:
    state["rising"] = 0
    state["armed"] = state["sample"]
    state["trough"] = math.inf


@kernel
def _begin(foot: float, history: Floats, recent: Floats, state: Record, findings: Rows) -> None:
    """A rise has been seen. Date it, and close the breath before it."""
    now = int(state["sample"])
    armed = int(state["armed"])
    base = state["trough"] if state["is_volume"] else max(state["trough"], 0.0)
    onset = now
    while onset > max(armed, now - _WALK_BACK) and history[_LEVEL, onset % _KEPT] > base + foot:
        onset -= 1
    onset_s = onset / RATE_HZ
    if state["open"]:
        _close(onset_s - state["onset_s"], history, recent[_VOLUMES], state, findings, then_still=False)
    if state["onset_s"] >= state["resumed_s"]:
        remember(onset_s - state["onset_s"], int(state["cycles"]), recent[_CYCLES])
        state["cycles"] += 1
        shorter = min(int(state["cycles"]), _RECENT) // 4  # The lower quartile, as apneas lengthen cycles.
        state["cycle_s"] = min(recent[_CYCLES, RANKED, shorter], _LONGEST_S)
    _report(onset_s, state, findings)
    state["open"] = 1
    state["rising"] = 1
    state["breathing"] = 1
    state["onset_s"] = onset_s
    state["began_at"] = _lowest(history, _AIR, max(armed, onset - _WALK_BACK // 2), now)
    state["fullest"] = -math.inf
    state["top"] = -math.inf
    state["peak_flow"] = 0
    state["bottom"] = math.inf


@kernel
def _measure_air(history: Floats, state: Record) -> None:
    time_s = state["sample"] / RATE_HZ
    at = int(state["sample"]) % _KEPT
    air = history[_AIR, at]
    state["bottom"] = min(state["bottom"], history[_LEVEL, at])
    if state["rising"] and air > state["fullest"]:
        state["fullest"] = state["emptiest"] = air
        state["inspired_s"] = state["moved_s"] = time_s
        state["peak_flow"] = max(state["peak_flow"], (air - history[_AIR, at - 1]) * RATE_HZ)
    elif air < state["emptiest"]:
        if state["fullest"] - state["emptiest"] < _EMPTY * (state["fullest"] - state["began_at"]):
            state["moved_s"] = time_s
        state["emptiest"] = air


@kernel
def _has_risen(least: float, history: Floats, state: Record) -> bool:
    """Follow the smoothed signal by one sample, and say whether it has just shown an inspiration."""
    now = int(state["sample"])
    level = history[_LEVEL, now % _KEPT]
    if state["rising"]:
        state["top"] = max(state["top"], level)
        over_at = state["top"] - least if state["is_volume"] else least / 3
        if level < over_at:
            _arm(state)
        return False
    state["trough"] = min(state["trough"], level)
    if not (level - state["trough"] > least and (state["is_volume"] or level > least / 2)):
        return False
    state["trough"] = _lowest(history, _LEVEL, max(int(state["armed"]), now - _LOOK_BACK + 1), now)
    return bool(level - state["trough"] > least)


@kernel
def _wait(history: Floats, volumes: Floats, state: Record, findings: Rows) -> None:
    """Report stillness, once the next breath is overdue."""
    now_s = state["sample"] / RATE_HZ
    since_s = state["onset_s"] if state["open"] else state["resumed_s"]
    due_s = since_s + max(state["pause_after"] * state["cycle_s"], _SHORTEST_WAIT_S)
    moving_s = min(state["moved_s"], since_s + _LONGEST_S)
    if not state["breathing"] or now_s < max(due_s, moving_s) + 1:  # A rise is seen within a second.
        return
    if state["open"] and not (state["rising"] and state["inspired_s"] > due_s):
        _close(max(state["cycle_s"], moving_s - since_s), history, volumes, state, findings, then_still=True)
    else:  # There was no breath, or inflow that never ended, as when a leak begins.
        finding = _report(since_s, state, findings)
        finding["before_pause"] = True
    state["open"] = 0
    state["breathing"] = 0
    if state["is_volume"]:
        _arm(state)


@kernel
def _interrupt(history: Floats, volumes: Floats, state: Record, findings: Rows) -> None:
    """The signal stops. The open breath counts if it has been breathed out."""
    state["sample"] += 1
    if state["fullest"] - state["emptiest"] > _EMPTY * (state["fullest"] - state["began_at"]):
        duration_s = max(state["cycle_s"], state["moved_s"] - state["onset_s"])
        _close(duration_s, history, volumes, state, findings, then_still=False)
    state["open"] = 0


@kernel
def _resume(sample: int, level: float, state: Record) -> None:
    """Signal is back. The breath under way may be half over."""
    state["sample"] = sample
    _arm(state)
    state["rising"] = level > 0 and not state["is_volume"]
    state["open"] = 0
    state["breathing"] = 1
    state["resumed_s"] = sample / RATE_HZ


@kernel
def _thresholds(size: Record, state: Record) -> tuple[float, float]:
    """The least rise, and the height of its foot."""
    reference = size["reference"]
    least = size["least"]
    if state["is_volume"]:  # The heartbeat rides on a belt's breaths.
        if size["swing"] < reference:
            reference = size["swing"]
        least = max(least, TURN * reference)
    if state["is_rooted"]:
        reference = math.sqrt(2 * reference)
        least = math.sqrt(2 * least)
    foot = _FOOT_OF_VOLUME if state["is_volume"] else _FOOT_OF_FLOW
    return least, reference * foot


@kernel
def _note(raw: float, smoothed: float, history: Floats, state: Record) -> None:
    at = int(state["sample"]) % _KEPT
    history[_LEVEL, at] = smoothed
    if state["is_volume"]:
        history[_AIR, at] = raw
    else:
        history[_AIR, at] = history[_AIR, at - 1] + raw / RATE_HZ


@kernel
def _follow(
    first: int,
    airflow: Floats,
    sizes: Rows,
    litres: Floats,
    smoothing: Floats,
    history: Floats,
    recent: Floats,
    state: Record,
    findings: Rows,
    rhythm: Rows,
) -> None:
    signal = np.empty(PER_TICK)
    smoothed = np.empty(PER_TICK)
    for j in range(len(rhythm)):
        start = (first + j) * PER_TICK - DELAY
        if not math.isnan(airflow[j * PER_TICK]):
            for i in range(PER_TICK):
                state["integral"] += airflow[j * PER_TICK + i] / RATE_HZ
                signal[i] = state["integral"] if state["is_volume"] else airflow[j * PER_TICK + i]
            if state["sample"] != start - 1:
                smoothing[-1] = math.nan
                _resume(start, signal[0], state)
            smooth(signal, smoothing, smoothed)
            least, foot = _thresholds(sizes[j], state)
            state["litres"] = litres[j]
            for i in range(PER_TICK):
                state["sample"] = start + i
                _note(smoothing[DELAY + i], smoothed[i], history, state)
                if _has_risen(least, history, state):
                    _begin(foot, history, recent, state, findings)
                if state["open"]:
                    _measure_air(history, state)
            # What seems to flow in stillness is the zero line's error.
            if sizes[j]["swing"] < sizes[j]["least"]:
                state["moved_s"] = min(state["moved_s"], (first + j - sizes[j]["reach"]) * TICK_S)
            _wait(history, recent[_VOLUMES], state, findings)
        elif state["open"] and state["sample"] == start - 1:
            _interrupt(history, recent[_VOLUMES], state, findings)
        row = rhythm[j]
        cycle_s = _usual(recent[_CYCLES], state["cycles"], otherwise=math.nan)
        row["rate_per_min"] = 60 / cycle_s if state["cycles"] > 1 else math.nan
        row["tidal_volume"] = state["volume"]
        row["since_breath_s"] = (start + DELAY) / RATE_HZ - state["onset_s"]


class BreathFinder:
    """Finds the breaths of one sensor. One is a rise by the least swing that counts as breathing."""

    def __init__(self, settings: BreathSettings, *, is_volume: bool, is_rooted: bool = False) -> None:
        """`is_rooted` says that airflow is the root of the signal that the sizes were measured on."""
        self._smoothing = smoothing_memory()
        self._history = np.zeros((2, _KEPT))
        self._recent = np.zeros((2, 2, _RECENT))
        self._state = record(
            pause_after=settings.pause_after,
            is_volume=is_volume,
            is_rooted=is_rooted,
            sample=math.nan,  # Of the smoothed signal.
            integral=0,
            resumed_s=0,
            breathing=0,  # Whether stillness is yet to be reported.
            rising=0,
            top=0,
            armed=0,  # The sample at which the last rise was over,
            trough=0,  # and the lowest level since.
            open=0,  # The rest of this block describes the open breath.
            onset_s=math.nan,
            inspired_s=0,
            moved_s=0,
            began_at=0,
            fullest=0,
            emptiest=0,
            peak_flow=0,
            bottom=0,
            lopsided=0,  # Of the last breath.
            kept=1,  # The volume of the last breaths over what seemed to go in.
            volume=math.nan,
            litres=math.nan,
            unit=0,  # The first breath's volume.
            cycle_s=_FIRST_CYCLE_S,
            cycles=0,
            volumes=0,
            found=0,
        )

    def update(self, first: int, airflow: Floats, sizes: Rows, litres: Floats) -> tuple[Rows, Rows]:
        """The `FINDING`s in whole ticks of airflow from the tick `first` on, and a `RHYTHM` for each tick.

        `sizes` has each tick's `swing`, `reach`, `reference` and `least`. `litres` has its litres per unit of
        integrated airflow; where that is NaN, volumes are multiples of the first breath.
        """
        findings = np.zeros(3 * len(sizes) + 2, FINDING)
        rhythm = np.empty(len(sizes), RHYTHM)
        self._state["found"] = 0
        memory = self._smoothing, self._history, self._recent, self._state
        _follow(first, airflow, sizes, litres, *memory, findings, rhythm)
        return findings[: int(self._state["found"])], rhythm

    def unsettled(self) -> Unsettled | None:
        """None until a breath has been measured since the signal was last unusable. It changes nothing."""
        state = dict(zip(self._state.dtype.names or (), self._state.item(), strict=True))
        if not state["unit"] or (state["breathing"] and not state["open"]):
            return None
        time_s = (state["sample"] + 1 + DELAY) / RATE_HZ
        scale = 1 / state["unit"] if math.isnan(state["litres"]) else state["litres"]
        onset_s = state["onset_s"] if state["open"] else math.nan
        middle = max(0, min(int(state["cycles"]), _RECENT) - 1) // 2
        return Unsettled(
            time_s=time_s,
            onset_s=onset_s,
            volume=scale * state["kept"] * (state["fullest"] - state["began_at"]),
            peak_flow=scale * state["peak_flow"],
            inspired_s=state["inspired_s"],
            moved_s=state["moved_s"],
            cycle_s=state["cycle_s"],
            median_s=self._recent[_CYCLES, RANKED, middle],
        )
