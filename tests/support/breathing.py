"""Simulated signals at 20 Hz, and the first steps of the breathing chain run on them whole."""

import numpy as np

from breathwatch import Reason, ScoringSettings
from breathwatch.estimators.breathing.sizes import Sizes, blank_sizes
from breathwatch.estimators.breathing.state import LATE, SENSOR, BreathingState
from breathwatch.estimators.breathing.swings import Swings

T = np.arange(0, 600, 1 / 20)


def breathing(*spans, cycle_s=4.0, noise=0.002):
    """A sine of amplitude 1, but for (start, end, amplitude) spans. NaN makes a hole."""
    envelope = np.ones(len(T))
    for start_s, end_s, value in spans:
        envelope[(start_s <= T) & (end_s > T)] = value
    return envelope * np.sin(2 * np.pi * T / cycle_s) + np.random.default_rng(0).normal(0, noise, len(T))


def faults_of(signal):
    return np.isnan(signal).reshape(-1, 10).any(axis=1) * np.uint8(Reason.NO_DATA)


def swings_of(signal):
    return Swings().update(signal, faults_of(signal))


def sizes_of(signal, *, is_volume=False, lost_at_s=np.inf, **settings):
    """Every pause is believed, until the one under way at `lost_at_s`."""
    sizes = Sizes(ScoringSettings(**settings), is_volume=is_volume)
    swings = swings_of(signal)
    rows = []
    while len(rows) < len(swings):
        rows += list(sizes.update(swings[len(rows) :]))
        if sizes.due and len(rows) >= 2 * lost_at_s:
            sizes.lose(Reason.NO_SIGNAL, since=rows[-1]["stillness_onset"])
        sizes.believe()
    return np.array(rows)


def state_of(*sizes, partner=-1):
    """The states and the pauses of sensors, the best first. `partner` is that of the first."""
    ticks = len(sizes[0])
    state = BreathingState(10.0)
    table = blank_sizes((len(sizes), LATE + ticks))
    table[:, LATE:] = np.array(sizes)
    sensors = np.array([(at, 0, ticks, True, -1 if at else partner) for at in range(len(sizes))], SENSOR)
    states, pauses = state.update(sensors, table, ticks)
    return states, np.concatenate([pauses, state.finish()])


def spans_s(pauses):
    return np.array([(pause["onset"] / 2, pause["end"] / 2) for pause in pauses]).reshape(-1, 2)
