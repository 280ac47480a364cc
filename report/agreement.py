"""Our apneas and hypopneas against a scorer's: in one night, and over a cohort."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median, stdev
from typing import Any

import numpy as np

from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import TICK_S, Reason
from breathwatch.night.night import Night
from breathwatch.night.stage_rows import StageSource
from breathwatch.night.uncounted import events_without, scoring_without
from breathwatch.pipeline.kinds.breathing.counting import is_respiratory
from breathwatch.pipeline.kinds.sleep import stage_depth
from breathwatch.pipeline.statistics import least_for_rates_s
from breathwatch.stream.recording import Annotation

FEWEST_FOR_LIMITS = 3  # The spread of two differences says next to nothing.
_LIMITS_SD = 1.96  # Bland and Altman's limits hold 95% of normally distributed differences.


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One night. The counts are those of its summary; both indices are events an hour of `compared_s`."""

    scored: int
    found: int
    matched: int
    f1: float | None
    """None if neither side has an event."""
    index: str
    """AHI, over valid breathing in the scorer's sleep; or REI, over all valid breathing."""
    compared_s: float
    our_index: float | None
    scorer_index: float | None
    remarks: Sequence[str]
    """What qualifies the comparison."""


@dataclass(frozen=True, kw_only=True)
class Agreement:
    nights: int
    scored: int
    found: int
    matched: int
    f1: float | None
    """Of all events together."""
    median_f1: float | None
    nights_with_indices: int
    our_mean_index: float | None
    scorer_mean_index: float | None
    bias: float | None
    """The mean of our index less the scorer's."""
    lower_limit: float | None
    upper_limit: float | None


def compare(night: Night, summary: Mapping[str, Any], *, none_scored: bool = False) -> Comparison | None:
    """None unless the night has breathing, and a scorer's events or word that there were none."""
    counts = summary["agreement"]
    if not counts and not none_scored:
        return None
    spans = night.uncounted_union()
    scoring = scoring_without(night.scoring, spans)
    stages = () if summary.get("stage_source") == StageSource.AUTOMATIC else scoring.stages
    ventilation = night.history_without(spans).measure("ventilation")
    if not len(ventilation):
        return None
    valid_s = ventilation.time_s[ventilation.reasons == Reason.OK]
    if stages:
        compared_s = TICK_S * int(np.count_nonzero(stage_depth(stages, valid_s) > 0))
    else:
        compared_s = TICK_S * len(valid_s)
    enough = compared_s > 0 and compared_s >= least_for_rates_s(summary["counted_s"])

    def counts_in(event: Event | Annotation) -> bool:
        first, end = np.searchsorted(valid_s, (event.onset_s - TICK_S, event.end_s + TICK_S))
        asleep = not stages or (stage_depth(stages, np.array([event.onset_s, event.end_s])) > 0).any()
        return bool(end > first and asleep)

    def index_of(events: Sequence[Event] | Sequence[Annotation]) -> float | None:
        if not enough:
            return None
        return 3600 * sum(map(counts_in, events)) / compared_s

    ours = [event for event in events_without(night.events(), spans) if is_respiratory(event)]
    theirs = [event for event in scoring.events if event.text != EventKind.DESATURATION]
    if not counts:
        f1 = 0.0 if ours else None
        counts = {"scored": 0, "found": len(ours), "matched": 0, "f1": f1}
    remarks = {
        "the list of events is empty, so the recording's own were used": none_scored and bool(theirs),
        "too little valid breathing for an index": not enough,
        "our events were edited in review": bool(night.edits),
        "the scorer marked no hypopneas": all(event.text != EventKind.HYPOPNEA for event in theirs),
        "our hypopneas with no SpO2 to confirm them are left out": bool(summary["unconfirmed_hypopneas"]),
    }
    index = "AHI" if stages else "REI"
    return Comparison(
        scored=counts["scored"],
        found=counts["found"],
        matched=counts["matched"],
        f1=counts["f1"],
        index=index,
        compared_s=compared_s,
        our_index=index_of(ours),
        scorer_index=index_of(theirs),
        remarks=[text for text, holds in remarks.items() if holds],
    )


def index_pairs(nights: Sequence[Comparison]) -> list[tuple[float, float]]:
    """Our index and the scorer's, of the nights that have them."""
    return [
        (night.our_index, night.scorer_index)
        for night in nights
        if night.our_index is not None and night.scorer_index is not None
    ]


def agreement_of(nights: Sequence[Comparison]) -> Agreement | None:
    if not nights:
        return None
    scored = sum(night.scored for night in nights)
    found = sum(night.found for night in nights)
    matched = sum(night.matched for night in nights)
    f1 = 2 * matched / (scored + found) if scored + found else None
    scores = [night.f1 for night in nights if night.f1 is not None]
    median_f1 = median(scores) if scores else None
    pairs = index_pairs(nights)
    differences = [ours - theirs for ours, theirs in pairs]
    lower_limit, upper_limit = _limits(differences)
    return Agreement(
        nights=len(nights),
        scored=scored,
        found=found,
        matched=matched,
        f1=f1,
        median_f1=median_f1,
        nights_with_indices=len(pairs),
        our_mean_index=_mean([ours for ours, _ in pairs]),
        scorer_mean_index=_mean([theirs for _, theirs in pairs]),
        bias=_mean(differences),
        lower_limit=lower_limit,
        upper_limit=upper_limit,
    )


def _mean(values: Sequence[float]) -> float | None:
    if not values:
        return None
    return fmean(values)


def _limits(differences: Sequence[float]) -> tuple[float, float] | tuple[None, None]:
    if len(differences) < FEWEST_FOR_LIMITS:
        return None, None
    bias = fmean(differences)
    reach = _LIMITS_SD * stdev(differences)
    return bias - reach, bias + reach
