"""The whole night in a few hundred points, for the page's strip and the report."""

import math
from dataclasses import dataclass

import numpy as np

from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.night.history.history import History
from breathwatch.pipeline.statistics import fitted
from breathwatch.report import palette

ROWS = {
    "ventilation_smooth": ("Ventilation", palette.BREATHING),
    "hfd_smooth": ("FD", palette.FD),
    "msc_hfd": ("Coherence", palette.COHERENCE),
    "spo2": ("SpO2", palette.SPO2),
}


@dataclass(frozen=True)
class Envelope:
    """The lowest and highest value in each bin of time, so that no dip is lost; NaN where there is none."""

    time_s: Floats
    low: Floats
    high: Floats
    scale: tuple[float, float]


def envelope(history: History, name: str, duration_s: float, bins: int) -> Envelope:
    ticks = max(1, math.ceil(duration_s / TICK_S / bins))
    values = fitted(history.measure(name).values, ticks * bins).reshape(bins, ticks)
    low = np.fmin.reduce(values, axis=1)
    high = np.fmax.reduce(values, axis=1)
    time_s = (np.arange(bins, dtype=np.float64) + 0.5) * ticks * TICK_S
    return Envelope(time_s=time_s, low=low, high=high, scale=_scale(name, low, high))


def _scale(name: str, low: Floats, high: Floats) -> tuple[float, float]:
    """One artefact must not flatten the rest of the night."""
    if name == "msc_hfd" or np.isnan(low).all():
        return 0.0, 1.0
    if name == "spo2":
        return min(90.0, 5.0 * math.floor(np.nanmin(low) / 5)), 100.0
    top = float(np.nanpercentile(high, 99))
    if name == "ventilation_smooth":
        return 0.0, top or 1.0
    bottom = float(np.nanpercentile(low, 1))
    return bottom, max(top, bottom + 0.1)
