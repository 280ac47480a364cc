"""The AASM rules applied to the noise-free physiology, with the whole night in view."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from breathwatch.simulators.patient.physiology import Floats, Physiology

_BASELINE_S = 120.0
_STABLE_BREATHS = 8  # half a minute
_STABLE_VARIATION = 0.15
_APNEA_SHARE = 0.1
_HYPOPNEA_SHARE = 0.7
_SHORTEST_EVENT_S = 10.0
_DESATURATION = 3.0
_SPO2_TURN = 1.0  # a smaller wiggle neither starts nor ends a fall
_SHORTEST_CYCLE_S = 25.0
_LONGEST_CYCLE_S = 125.0
_CYCLE_REGULARITY = 1.5  # largest ratio of one cycle's length to its neighbour's; real ones reach 1.47
_DEEP_MODULATION = (0.6, 1.2)  # ventilation, relative to rest, that a cycle must fall below and rise above
_CHEYNE_STOKES_CYCLE_S = 40.0
_FEWEST_CYCLES = 3


@dataclass(frozen=True, order=True, slots=True)
class TrueEvent:
    """Something that happened."""

    onset_s: float
    """Seconds into the night."""
    duration_s: float
    """Its length in seconds."""
    kind: str
    """Named as in events.csv."""

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


def runs(flags: NDArray[np.bool_]) -> list[slice]:
    """Each stretch of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [slice(first, stop) for first, stop in zip(edges[::2], edges[1::2], strict=True)]


def event_over(physiology: Physiology, run: slice, kind: str) -> TrueEvent:
    """An event that lasts for a run of steps."""
    onset_s = float(physiology["onset_s"][run.start])
    return TrueEvent(onset_s, float(physiology.end_s[run.stop - 1]) - onset_s, kind)


def baseline(physiology: Physiology) -> Floats:
    """For each step, the ventilation of stable breathing in the last 2 min, else of its 3 largest breaths."""
    ventilation = physiology.ventilation
    windows = sliding_window_view(np.pad(ventilation, (_STABLE_BREATHS - 1, 0)), _STABLE_BREATHS)
    means = windows.mean(axis=1)
    # A long hypopnea is steady too, but is no baseline.
    stable = (windows.std(axis=1) < _STABLE_VARIATION * means) & (means > _HYPOPNEA_SHARE)
    firsts = np.searchsorted(physiology["onset_s"], physiology["onset_s"] - _BASELINE_S)
    levels = np.ones_like(ventilation)
    for step, first in enumerate(firsts.tolist()[1:], start=1):
        recent = slice(first + _STABLE_BREATHS - 1, step)
        chosen = means[recent][stable[recent]].tolist()
        if not chosen:
            chosen = sorted(ventilation[first:step].tolist())[-3:]
        levels[step] = sum(chosen) / len(chosen)
    return levels


def breathing_events(physiology: Physiology, levels: Floats) -> Iterator[tuple[TrueEvent, bool]]:
    """Apneas and hypopneas in order, each with whether it is central."""
    absent = physiology.ventilation <= _APNEA_SHARE * levels
    obstructed = physiology["tidal_l"] < 0.8 * physiology["effort_l"]
    for reduced in runs(physiology.ventilation <= _HYPOPNEA_SHARE * levels):
        has_apnea = False
        for run in runs(absent[reduced]):
            stillness = slice(reduced.start + run.start, reduced.start + run.stop)
            apnea = event_over(physiology, stillness, _apnea_kind(obstructed[stillness]))
            if apnea.duration_s >= _SHORTEST_EVENT_S:
                has_apnea = True
                yield apnea, apnea.kind == "central_apnea"
        # Steps hold the saturation that they cause, so no hypopnea borrows another event's desaturation.
        spo2 = physiology["spo2"][max(reduced.start - 1, 0) : reduced.stop]
        desaturates = (np.maximum.accumulate(spo2) - spo2).max() >= _DESATURATION
        hypopnea = event_over(physiology, reduced, "hypopnea")
        if not has_apnea and desaturates and hypopnea.duration_s >= _SHORTEST_EVENT_S:
            yield hypopnea, not obstructed[reduced].any()


def _apnea_kind(obstructed: NDArray[np.bool_]) -> str:
    if not obstructed.any():
        return "central_apnea"
    if obstructed[0]:
        return "obstructive_apnea"
    return "mixed_apnea"


def desaturations(times_s: Floats, spo2: Floats) -> Iterator[TrueEvent]:
    """Each fall of 3% or more, from where it leaves its peak to its nadir."""
    values = spo2.tolist()
    top = 0
    bottom = 0
    for index, value in enumerate(values):
        if value < values[bottom]:
            bottom = index
        elif value >= min(values[top], values[bottom] + _SPO2_TURN):
            if values[top] - values[bottom] >= _DESATURATION:
                start = top + int(np.flatnonzero(spo2[top:bottom] >= values[top] - _SPO2_TURN / 2)[-1])
                yield TrueEvent(
                    float(times_s[start]), float(times_s[bottom] - times_s[start]), "desaturation"
                )
            top = index
            bottom = index


def regular_cycles(physiology: Physiology) -> Iterator[list[float]]:
    """For each stretch of three or more regular, deep cycles, the times at which ventilation collapses."""
    low, high = _DEEP_MODULATION
    ventilation = physiology.ventilation.tolist()
    falls_s = []
    is_high = False
    for step, (before, after) in enumerate(pairwise(ventilation)):
        is_high = is_high or before > high
        if is_high and after < low:
            is_high = False
            falls_s.append(float(np.interp(low, (after, before), physiology.centre_s[[step + 1, step]])))
    cycles_s = np.diff(falls_s)
    plausible = (cycles_s >= _SHORTEST_CYCLE_S) & (cycles_s <= _LONGEST_CYCLE_S)
    alike = np.abs(np.diff(np.log(cycles_s))) <= np.log(_CYCLE_REGULARITY)
    for run in runs(alike & plausible[:-1] & plausible[1:]):
        if run.stop - run.start + 1 >= _FEWEST_CYCLES:
            yield falls_s[run.start : run.stop + 2]


def cheyne_stokes_episodes(events: list[tuple[TrueEvent, bool]]) -> Iterator[TrueEvent]:
    """Three or more consecutive central events, a cycle of 40 s or more apart."""
    cycles_s = np.diff([event.end_s for event, _ in events])
    central = np.array([is_central for _, is_central in events], dtype=np.bool_)
    for run in runs(central[:-1] & central[1:] & (cycles_s <= _LONGEST_CYCLE_S)):
        if run.stop - run.start + 1 >= _FEWEST_CYCLES and cycles_s[run].mean() >= _CHEYNE_STOKES_CYCLE_S:
            onset_s = events[run.start][0].onset_s
            end_s = events[run.stop][0].onset_s + float(cycles_s[run].mean())
            yield TrueEvent(onset_s, end_s - onset_s, "cheyne_stokes")
