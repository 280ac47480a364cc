"""What really happened in a simulated night."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from breathwatch.simulators.patient import true_events
from breathwatch.simulators.patient.circulation import SYSTOLIC_DELAY_S
from breathwatch.simulators.patient.physiology import Physiology
from breathwatch.simulators.patient.respiration import saturation
from breathwatch.simulators.patient.sleep import EPOCH_S, Stage
from breathwatch.simulators.patient.true_artefacts import TrueArtefact, artefacts_of
from breathwatch.simulators.patient.true_events import TrueEvent

_SMALLEST_BREATH = 0.1  # of baseline: anything less is part of an apnea
_LONGEST_CIRCULATION_S = 60.0
_EPISODES = ("periodic_breathing", "cheyne_stokes", "signal_loss")


class TrueBreath(NamedTuple):
    """From the start of inspiration to the end of expiration."""

    onset_s: float
    """Seconds into the night."""
    duration_s: float
    """Its length in seconds."""
    tidal_volume: float
    """In litres."""


class TrueBeat(NamedTuple):
    """One heartbeat."""

    time_s: float
    """Of the systolic peak, in seconds into the night."""
    systolic: float
    """In mmHg."""
    diastolic: float
    """In mmHg."""
    r_wave_s: float
    """Time of the R wave before the peak."""


class TrueStage(NamedTuple):
    """A bout of whole 30 s epochs in one stage."""

    onset_s: float
    """Seconds into the night."""
    duration_s: float
    """Its length in seconds."""
    stage: str
    """W, N1, N2, N3 or R."""


@dataclass(frozen=True, kw_only=True)
class Truth:
    """Everything is in time order. A measure is None when the night gave nothing to measure."""

    breaths: tuple[TrueBreath, ...]
    """Those large enough to be no part of an apnea."""
    events: tuple[TrueEvent, ...]
    """Apneas, hypopneas, desaturations, periodic and Cheyne-Stokes breathing, and lost signals."""
    stages: tuple[TrueStage, ...]
    """Bouts that fill the night."""
    beats: tuple[TrueBeat, ...]
    """Every heartbeat, early ones included."""
    artefacts: tuple[TrueArtefact, ...]
    """All that spoiled a signal."""
    cycle_s: float | None
    """Mean cycle of periodic breathing."""
    circulation_s: float | None
    """Median time from the end of an apnea to the nadir of SpO2."""
    eeg_lag_s: float | None
    """Mean time by which the EEG's arousal follows a breath's centre, while the two are coupled."""


def truth_of(physiology: Physiology, duration_s: float) -> Truth:
    """The truth of a physiology that reaches beyond both ends of the night."""
    levels = true_events.baseline(physiology)
    breathing_events = list(true_events.breathing_events(physiology, levels))
    times_s = np.arange(physiology["onset_s"][0], physiology.end_s[-1], 0.5, dtype=np.float64)
    desaturations = list(true_events.desaturations(times_s, saturation(physiology, times_s)))
    periodic = list(true_events.regular_cycles(physiology))
    artefacts = artefacts_of(physiology, duration_s)
    losses = [artefact for artefact in artefacts if artefact.kind == "lost"]
    events = [
        *(event for event, _ in breathing_events),
        *desaturations,
        *true_events.cheyne_stokes_episodes(breathing_events),
        *(TrueEvent(falls[0], falls[-1] - falls[0], "periodic_breathing") for falls in periodic),
        *(TrueEvent(loss.onset_s, loss.duration_s, "signal_loss") for loss in losses),
    ]
    events = sorted(_within(events, duration_s))
    inside = (physiology["onset_s"] >= 0) & (physiology["onset_s"] < duration_s)
    breathes = inside & (physiology.ventilation > _SMALLEST_BREATH * levels)
    steps = np.column_stack([physiology["onset_s"], physiology["duration_s"], physiology["tidal_l"]])
    return Truth(
        breaths=tuple(TrueBreath(*breath) for breath in steps[breathes].tolist()),
        events=tuple(events),
        stages=tuple(_stages(physiology, duration_s)),
        beats=tuple(_beats(physiology, duration_s)),
        artefacts=tuple(artefacts),
        cycle_s=_cycle_s(periodic, duration_s),
        circulation_s=_circulation_s(events, desaturations),
        eeg_lag_s=_eeg_lag_s(physiology, inside),
    )


def _within(events: list[TrueEvent], duration_s: float) -> Iterator[TrueEvent]:
    """Cut events to the night. Of a single event, at least 10 s or all of it must be left."""
    for event in events:
        onset_s = max(event.onset_s, 0.0)
        end_s = min(event.end_s, duration_s)
        if (onset_s, end_s) == (event.onset_s, event.end_s):
            yield event
            continue
        shortest_s = 0 if event.kind in _EPISODES else 10
        if end_s - onset_s > shortest_s:
            yield TrueEvent(onset_s, end_s - onset_s, event.kind)


def _stages(physiology: Physiology, duration_s: float) -> Iterator[TrueStage]:
    middles_s = np.arange(0, duration_s, EPOCH_S) + EPOCH_S / 2
    stages = physiology["stage"][np.searchsorted(physiology["onset_s"], middles_s) - 1]
    for first, stop in pairwise(np.flatnonzero(np.diff(stages, prepend=-1, append=-1)).tolist()):
        onset_s = first * EPOCH_S
        yield TrueStage(onset_s, min(stop * EPOCH_S, duration_s) - onset_s, Stage(int(stages[first])).name)


def _beats(physiology: Physiology, duration_s: float) -> Iterator[TrueBeat]:
    for r_wave_s, systolic, diastolic in physiology.beats[:3].T.tolist():
        peak_s = r_wave_s + SYSTOLIC_DELAY_S
        if 0 <= peak_s < duration_s:
            yield TrueBeat(peak_s, systolic, diastolic, r_wave_s)


def _cycle_s(periodic: list[list[float]], duration_s: float) -> float | None:
    cycles_s: list[float] = []
    for falls_s in periodic:
        cycles_s += [end_s - start_s for start_s, end_s in pairwise(falls_s) if 0 < end_s < duration_s]
    if not cycles_s:
        return None
    return fmean(cycles_s)


def _eeg_lag_s(physiology: Physiology, inside: NDArray[np.bool_]) -> float | None:
    coupled = inside & (physiology["coupled"] > 0)
    if not coupled.any():
        return None
    lags_s = physiology["arousal_time_s"] - physiology.centre_s
    return float(lags_s[coupled].mean())


def _circulation_s(events: list[TrueEvent], desaturations: list[TrueEvent]) -> float | None:
    nadirs_s = np.array([*(event.end_s for event in desaturations), np.inf])
    ends_s = np.array([event.end_s for event in events if event.kind.endswith("_apnea")])
    delays_s = nadirs_s[np.searchsorted(nadirs_s, ends_s)] - ends_s
    plausible = [float(delay_s) for delay_s in delays_s if delay_s <= _LONGEST_CIRCULATION_S]
    if not plausible:
        return None
    return median(plausible)
