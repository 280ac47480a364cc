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


def night_analysis(
    history: Stored, settings: PressureSettings, *, final: bool = True
) -> SegmentedBeats | None:
    """All the night's beats, segmented; None if too few. Unless `final`, the last 2% may be left out."""
    beats = history.table("beats")
    if beats is None:
        return None
    kept = ~np.isnan(beats["systolic"])
    count = np.count_nonzero(kept)
    if count < settings.least_beats:
        return None
    latest = _latest.get(history)
    if latest:
        used, found = latest
        growth = 1 if final else _GROWTH
        if used == settings and count <= len(found.systolic) * growth:
            return found
    systolic = beats["systolic"][kept]
    found = SegmentedBeats(beats["time_s"][kept], systolic, pressure_indices(systolic, settings))
    _latest[history] = (settings, found)
    return found


def pressure_summary(history: Stored, settings: PressureSettings, *, final: bool = True) -> Indices:
    """Whole-night figures. Those in mmHg are None for a wave in an unknown unit."""
    beats = history.table("beats")
    found = night_analysis(history, settings, final=final)
    in_mmhg = len(history.measure("systolic")) > 0
    rate = history.measure("heart_rate").values
    indices: Indices = {
        **needing({"heart_rate": median(rate)}, "pulse", valid_s(rate)),
        **dict.fromkeys(["beats", "systolic", "diastolic"]),
        **dict.fromkeys([*PAPER_THRESHOLDS, "pressure_thresholds", "systolic_autocorrelation"]),
    }
    if beats is not None:
        indices["beats"] = len(beats)
        if in_mmhg:
            indices["systolic"] = mean(beats["systolic"])
            indices["diastolic"] = mean(beats["diastolic"])
    if found is None:
        return indices
    analysis = found.analysis
    indices["segment_beats"] = analysis.mean_segment_beats
    if in_mmhg:
        indices["segment_variance"] = analysis.mean_variance
    if not math.isnan(analysis.s_star):
        indices["s_star"] = analysis.s_star
    indices["pressure_thresholds"] = dict(PAPER_THRESHOLDS)
    autocorrelation = known(analysis.autocorrelation)
    if len(autocorrelation):
        indices["systolic_autocorrelation"] = autocorrelation.round(3).tolist()
    return indices


_NEEDS = ((Role.BLOOD_PRESSURE,),)
_HEART_RATE = Measure(
    "heart_rate",
    title="Heart rate",
    unit="/min",
    decimals=0,
    needs=((Role.ECG, Role.BLOOD_PRESSURE),),
    meaning="Over five beats, or twelve if uneven",
    warm_up_s=8,
)
ECG = Kind(name="The analysis of the ECG", roles=(Role.ECG,), branch=HeartBranch, measures=(_HEART_RATE,))
KIND = Kind(
    name="The analysis of blood pressure",
    roles=(Role.BLOOD_PRESSURE,),
    branch=HeartBranch,
    measures=(
        _HEART_RATE,
        Measure(
            "systolic",
            title="Systolic",
            unit="mmHg",
            decimals=0,
            needs=_NEEDS,
            meaning="Highest pressure of the last beat",
            warm_up_s=4,
        ),
        Measure(
            "diastolic",
            title="Diastolic",
            unit="mmHg",
            decimals=0,
            needs=_NEEDS,
            meaning="Lowest pressure before it",
            warm_up_s=4,
        ),
        Measure(
            "segment_beats",
            title="Mean segment length",
            unit="beats",
            decimals=0,
            needs=_NEEDS,
            meaning="Of steady systolic pressure",
        ),
        Measure(
            "segment_variance",
            title="Mean variance",
            unit="mmHg²",
            decimals=1,
            needs=_NEEDS,
            meaning="Of systolic pressure in a segment",
        ),
        Measure(
            "s_star",
            title="S*",
            unit="",
            decimals=1,
            needs=_NEEDS,
            meaning="Strength of the main slow oscillation",
        ),
    ),
    tables={"beats": BEAT_ROW, "r_waves": R_WAVE_ROW},
    summary=lambda findings: pressure_summary(
        findings.history, findings.settings.pressure, final=findings.final
    ),
)
