"""The summary's entries on sleep: how long, how soon, how sure, and the events in each stage."""

from collections.abc import Sequence

import numpy as np

from breathwatch.estimators.events import REDUCTIONS, EventKind
from breathwatch.estimators.series import TICK_S, Reason
from breathwatch.files.scoring.rules import EPOCH_S
from breathwatch.files.scoring.terms import STAGES
from breathwatch.night.night import Night
from breathwatch.night.stage_rows import StageRow, rows_without
from breathwatch.night.uncounted import Spans, counted_s
from breathwatch.pipeline.kind import Findings, Indices
from breathwatch.pipeline.kinds.breathing.counting import is_respiratory
from breathwatch.pipeline.kinds.sleep import stage_depth
from breathwatch.pipeline.statistics import Lacking, least_for_rates_s, needing, per_hour

_KEYS = (
    "sleep_time_s",
    "sleep_efficiency",
    "sleep_latency_s",
    "time_by_stage",
    "stage_confidence",
    "indices_by_stage",
)
_RATES: dict[str, set[EventKind]] = {
    "rei": set(REDUCTIONS),
    "apnea_index": {kind for kind in REDUCTIONS if kind.is_apnea},
    **{f"{kind}_index": {kind} for kind in REDUCTIONS if kind is not EventKind.APNEA},
}


def stage_indices(night: Night, findings: Findings, overall: Indices) -> Indices:
    """Of counted time only. `overall` holds the indices of the whole night."""
    spans = night.uncounted_union()
    rows = rows_without(night.stage_rows(), spans, night.time_s)
    if not rows:
        return {"staged_s": 0.0, **dict.fromkeys(_KEYS)}
    times_s = {stage: sum((row.duration_s for row in rows if row.stage == stage), 0.0) for stage in STAGES}
    staged_s = sum(times_s.values())
    sleep_s = staged_s - times_s["W"]
    sure_s = [row.confidence * row.duration_s for row in rows if row.confidence is not None]
    confidence = sum(sure_s) / staged_s if sure_s else None
    totals: Indices = {"sleep_time_s": sleep_s, "sleep_efficiency": sleep_s / staged_s}
    return {
        "staged_s": staged_s,
        **needing(totals, "stages", staged_s, least_for_rates_s(findings.counted_s)),
        "sleep_latency_s": _latency_s(rows, night.withheld_union()),
        "time_by_stage": times_s,
        "stage_confidence": confidence,
        "indices_by_stage": _by_stage(findings, overall),
    }


def _latency_s(rows: Sequence[StageRow], spans: Spans) -> float | Lacking:
    asleep = [row for row in rows if row.stage != "W"]
    if not asleep:
        return Lacking("no epoch is staged as sleep")
    onset_s = asleep[0].onset_s
    before_s = counted_s(onset_s, spans)
    unscored_s = before_s - sum(row.duration_s for row in rows if row.onset_s < onset_s)
    if round(unscored_s) > EPOCH_S:
        return Lacking(
            f"sleep may have begun in the {unscored_s:.0f} s without stages before it is first seen"
        )
    return before_s


def _by_stage(findings: Findings, overall: Indices) -> Indices | None:
    """An event belongs to the stage of its onset, or of its end if only that is sleep, as in the AHI."""
    stages = findings.scoring.stages
    ventilation = findings.history.measure("ventilation")
    of_ticks = stage_depth(stages, ventilation.time_s[ventilation.reasons == Reason.OK])
    if not len(of_ticks):
        return None
    events = [event for event in findings.events if is_respiratory(event)]
    first = stage_depth(stages, np.array([event.onset_s for event in events]))
    last = stage_depth(stages, np.array([event.end_s for event in events]))
    of_events = np.where(first > 0, first, np.fmax(first, last))
    found: Indices = {}
    for depth, stage in enumerate(STAGES):
        valid_s = TICK_S * int(np.count_nonzero(of_ticks == depth))
        kinds = [event.kind for event, own in zip(events, of_events, strict=True) if own == depth]
        found[stage] = {"valid_breathing_s": valid_s, "events": len(kinds), **_rates(kinds, valid_s, overall)}
    return found


def _rates(kinds: Sequence[EventKind], valid_s: float, overall: Indices) -> Indices:
    """Events an hour of one stage. None where it is too short, or the whole night lacks the index."""
    rates: Indices = dict.fromkeys(_RATES)
    if valid_s >= least_for_rates_s(0.0):
        for key, counted in _RATES.items():
            if not isinstance(overall[key], Lacking):
                rates[key] = per_hour(sum(kind in counted for kind in kinds), valid_s)
    return rates
