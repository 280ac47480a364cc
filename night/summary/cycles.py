"""The average cycle of periodic breathing."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.night.history.history import History

_PHASES = 48


@dataclass(frozen=True)
class AverageCycle:
    """From the middle of one dip in ventilation to the middle of the next."""

    cycles: int
    time_s: Floats
    ventilation: Floats
    hfd: Floats


def average_cycle(history: History, start_s: float = 0.0, end_s: float = math.inf) -> AverageCycle | None:
    """Every cycle between two times, stretched to their median length."""
    cycles = history.table("cycles", start_s, end_s)
    if cycles is None:
        return None
    return average_of(history, cycles)


def average_of(history: History, cycles: NDArray[Any]) -> AverageCycle | None:
    """Some rows of the table of cycles, stretched to their median length."""
    if not len(cycles):
        return None
    phase = np.linspace(0, 1, _PHASES + 1)
    times_s = cycles["onset_s"][:, None] + cycles["duration_s"][:, None] * phase

    def averaged(name: str) -> Floats:
        series = history.measure(name, float(times_s.min()) - TICK_S, float(times_s.max()) + 2 * TICK_S)
        if not len(series):
            return np.full(len(phase), np.nan)
        values = np.interp(times_s, series.time_s, series.values, right=np.nan)
        counts = np.isfinite(values).sum(axis=0)
        means: Floats = np.nansum(values, axis=0) / np.where(counts, counts, np.nan)
        return means

    length_s = float(np.median(cycles["duration_s"]))
    return AverageCycle(
        cycles=len(cycles), time_s=phase * length_s, ventilation=averaged("ventilation"), hfd=averaged("hfd")
    )
