"""The night's heart rate and pressure, and the segmentation of its whole systolic series."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from breathwatch.estimators.pressure.indices import PAPER_THRESHOLDS, SegmentedBeats, pressure_indices
from breathwatch.estimators.pressure.segmentation import PressureSettings
from breathwatch.monitor.history import History
from breathwatch.monitor.summary.figures import Indices, known, mean, median

_GROWTH = 1.02  # While a night runs, this many times more beats are worth a new analysis.

_latest: WeakKeyDictionary[History, tuple[PressureSettings, SegmentedBeats]] = WeakKeyDictionary()


def night_analysis(history: History, settings: PressureSettings, final: bool = True) -> SegmentedBeats | None:
    """All the night's beats, segmented; None if too few. Unless `final`, the last 2% may be left out."""
    if (beats := history.table("beats")) is None:
        return None
    kept = ~np.isnan(beats["systolic"])
    if (count := np.count_nonzero(kept)) < settings.least_beats:
        return None
    used, found = _latest.get(history, (None, None))
    if found is None or used != settings or count > len(found.systolic) * (1 if final else _GROWTH):
        systolic = beats["systolic"][kept]
        found = SegmentedBeats(beats["time_s"][kept], systolic, pressure_indices(systolic, settings))
        _latest[history] = settings, found
    return found


def pressure_summary(history: History, settings: PressureSettings, final: bool = True) -> Indices:
    """Whole-night figures. Those in mmHg are None for a wave in an unknown unit."""
    beats, found = history.table("beats"), night_analysis(history, settings, final)
    in_mmhg = len(history.measure("systolic")) > 0
    indices: Indices = {
        "heart_rate": median(history.measure("heart_rate").values),
        "beats": None if beats is None else len(beats),
        **{
            name: mean(beats[name]) if in_mmhg and beats is not None else None
            for name in ("systolic", "diastolic")
        },
        **dict.fromkeys([*PAPER_THRESHOLDS, "pressure_thresholds", "systolic_autocorrelation"]),
    }
    if found is None:
        return indices
    analysis = found.analysis
    return indices | {
        "segment_beats": analysis.mean_segment_beats,
        "segment_variance": analysis.mean_variance if in_mmhg else None,
        "s_star": None if math.isnan(analysis.s_star) else analysis.s_star,
        "pressure_thresholds": dict(PAPER_THRESHOLDS),
        "systolic_autocorrelation": known(analysis.autocorrelation).round(3).tolist() or None,
    }
