"""The heart: its rate, blood pressure, and the segmentation of the systolic series."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from breathwatch.estimators.pressure.beats import BEAT_ROW, R_WAVE_ROW
from breathwatch.estimators.pressure.indices import PAPER_THRESHOLDS, SegmentedBeats, pressure_indices
from breathwatch.estimators.pressure.segmentation import PressureSettings
from breathwatch.pipeline.kind import Indices, Kind, Measure, Stored
from breathwatch.pipeline.kinds.heart.branch import HeartBranch
from breathwatch.pipeline.statistics import known, mean, median, needing, valid_s
from breathwatch.stream.role import Role

_GROWTH = 1.02  # While a night runs, this many times more beats are worth a new analysis.

_latest: WeakKeyDictionary[Stored, tuple[PressureSettings, SegmentedBeats]] = WeakKeyDictionary()


def night_analysis(history: Stored, settings: PressureSettings, final: bool = True) -> SegmentedBeats | None:
    """All the night's beats, segmented; None if too few. Unless `final`, the last 2% may be left out."""
    beats = history.table("beats")
    if beats is None:
        return None
    kept = ~np.isnan(beats["systolic"])
    count = np.count_nonzero(kept)
    if count < settings.least_beats:
        return None
    used, found = _latest.get(history, (None, None))
    if found is None or used != settings or count > len(found.systolic) * (1 if final else _GROWTH):
        systolic = beats["systolic"][kept]
        found = SegmentedBeats(beats["time_s"][kept], systolic, pressure_indices(systolic, settings))
        _latest[history] = settings, found
    return found


def pressure_summary(history: Stored, settings: PressureSettings, final: bool = True) -> Indices:
    """Whole-night figures. Those in mmHg are None for a wave in an unknown unit."""
    beats = history.table("beats")
    found = night_analysis(history, settings, final)
    in_mmhg = len(history.measure("systolic")) > 0
    indices: Indices = {
        **needing(
            {"heart_rate": median(rate := history.measure("heart_rate").values)}, "pulse", valid_s(rate)
        ),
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


_NEEDS = ((Role.BLOOD_PRESSURE,),)
_HEART_RATE = Measure(
    "heart_rate",
    "Heart rate",
    "/min",
    0,
    ((Role.ECG, Role.BLOOD_PRESSURE),),
    "Over five beats, or twelve if uneven",
    8,
)
ECG = Kind(name="The analysis of the ECG", roles=(Role.ECG,), branch=HeartBranch, measures=(_HEART_RATE,))
KIND = Kind(
    name="The analysis of blood pressure",
    roles=(Role.BLOOD_PRESSURE,),
    branch=HeartBranch,
    measures=(
        _HEART_RATE,
        Measure("systolic", "Systolic", "mmHg", 0, _NEEDS, "Highest pressure of the last beat", 4),
        Measure("diastolic", "Diastolic", "mmHg", 0, _NEEDS, "Lowest pressure before it", 4),
        Measure("segment_beats", "Mean segment length", "beats", 0, _NEEDS, "Of steady systolic pressure"),
        Measure("segment_variance", "Mean variance", "mmHg²", 1, _NEEDS, "Of systolic pressure in a segment"),
        Measure("s_star", "S*", "", 1, _NEEDS, "Strength of the main slow oscillation"),
    ),
    tables={"beats": BEAT_ROW, "r_waves": R_WAVE_ROW},
    summary=lambda findings: pressure_summary(findings.history, findings.settings.pressure, findings.final),
)
