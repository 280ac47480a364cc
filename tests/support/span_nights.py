"""Simulated nights whose measures are given, so that their spectra are known."""

import numpy as np

from breathwatch.estimators.series import TICK_S, Series
from breathwatch.night.night import Night
from breathwatch.pipeline.results import Results

CYCLE_S = 60.0
LAG_S = 7.0


def waves(duration_s, noise=0.01, seed=0):
    """Ventilation that dips at every whole cycle, an FD that follows it, and an unrelated alpha."""
    time_s = np.arange(0, duration_s, TICK_S)
    first, second, third = np.random.default_rng(seed).normal(size=(3, len(time_s)))
    return (
        6 - 5 * np.cos(2 * np.pi * time_s / CYCLE_S) + 5 * noise * first,
        1.5 - 0.1 * np.cos(2 * np.pi * (time_s - LAG_S) / CYCLE_S) + 0.1 * noise * second,
        10 + third,
    )


def night_of(ventilation, hfd=None, alpha_hz=None, *, periodic_s=np.inf, cycle_s=CYCLE_S, litres_from_s=0):
    night = Night("simulated")
    duration_s = len(ventilation) * TICK_S
    calibrated = 1.0 * (np.arange(len(ventilation)) * TICK_S >= litres_from_s)
    measures = {"ventilation": ventilation, "calibrated": calibrated}
    measures |= {"hfd": hfd, "hfd_smooth": hfd, "alpha_hz": alpha_hz}
    results = Results(series={name: Series.of(0, v) for name, v in measures.items() if v is not None})
    cycles = [(at * cycle_s, cycle_s) for at in range(int(min(duration_s, periodic_s) / cycle_s))]
    if cycles:
        results.rows["cycles"] = np.array(cycles, [("onset_s", float), ("duration_s", float)])
    night.add(results)
    night.advance(duration_s)
    return night
