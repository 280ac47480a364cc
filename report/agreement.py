"""Our apneas and hypopneas against a scorer's: in one night, and over a cohort."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median, stdev
from typing import Any

import numpy as np

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import TICK_S
from breathwatch.night.night import Night
from breathwatch.night.uncounted import events_without, scoring_without
from breathwatch.pipeline.kinds.breathing.kind import is_respiratory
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
    remark: str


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
    stages = () if summary.get("stage_source") == "automatic" else scoring.stages
    ventilation = night.history_without(spans).measure("ventilation")
    if not len(ventilation):
        return None
    valid_s = ventilation.time_s[ventilation.reasons == 0]
    compared_s = TICK_S * int(np.count_nonzero(stage_depth(stages, valid_s) > 0) if stages else len(valid_s))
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
    theirs = [event for event in scoring.events if event.text != "desaturation"]
    counts = counts or {"scored": 0, "found": len(ours), "matched": 0, "f1": 0.0 if ours else None}
    remarks = {
        "the list of events is empty, so the recording's own were used": none_scored and bool(theirs),
        "too little valid breathing for an index": not enough,
        "our events were edited in review": bool(night.edits),
        "the scorer marked no hypopneas": not any("hypopnea" in event.text for event in theirs),
        "our hypopneas with no SpO2 to confirm them are left out": bool(summary["unconfirmed_hypopneas"]),
    }
    return Comparison(
        **{key: counts[key] for key in ("scored", "found", "matched", "f1")},
        index="AHI" if stages else "REI",
        compared_s=compared_s,
        our_index=index_of(ours),
        scorer_index=index_of(theirs),
        remark="; ".join(text for text, holds in remarks.items() if holds),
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
    scored, found, matched = (sum(getattr(n, key) for n in nights) for key in ("scored", "found", "matched"))
    pairs = index_pairs(nights)
    scores = [night.f1 for night in nights if night.f1 is not None]
    differences = [ours - theirs for ours, theirs in pairs]
    reach = _LIMITS_SD * stdev(differences) if len(pairs) >= FEWEST_FOR_LIMITS else None
    return Agreement(
        nights=len(nights),
        scored=scored,
        found=found,
        matched=matched,
        f1=2 * matched / (scored + found) if scored + found else None,
        median_f1=median(scores) if scores else None,
        nights_with_indices=len(pairs),
        our_mean_index=fmean(ours for ours, _ in pairs) if pairs else None,
        scorer_mean_index=fmean(theirs for _, theirs in pairs) if pairs else None,
        bias=fmean(differences) if pairs else None,
        lower_limit=None if reach is None else fmean(differences) - reach,
        upper_limit=None if reach is None else fmean(differences) + reach,
    )
