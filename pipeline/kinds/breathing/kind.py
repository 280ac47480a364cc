"""Breathing: ventilation, breaths and events. Rates per hour count valid time only."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

from breathwatch.estimators.breathing.cheyne_stokes import PATTERN
from breathwatch.estimators.breathing.drops import BREATH_ROW
from breathwatch.estimators.breathing.scoring import UNCONFIRMED
from breathwatch.estimators.events import REDUCTIONS, Event, EventKind, Grade
from breathwatch.pipeline.kind import Findings, Indices, Kind, Measure, Stored
from breathwatch.pipeline.kinds.breathing.branch import BreathingBranch
from breathwatch.pipeline.kinds.breathing.verdicts import SIGNS
from breathwatch.pipeline.statistics import (
    Lacking,
    fitted,
    known,
    least_for_rates_s,
    mean,
    median,
    needing,
    per_hour,
    valid_s,
)
from breathwatch.stream.role import BREATHING_ROLES

_CRITERION_HOURS = 2.0
_CRITERION_PER_HOUR = 5.0
_RANGED = {
    "rei": REDUCTIONS,
    "apnea_index": [kind for kind in REDUCTIONS if kind.is_apnea],
    "hypopnea_index": [EventKind.HYPOPNEA],
}


def grade_of(event: Event) -> Grade:
    return event.grade or (Grade.UNCONFIRMED if event.detail == UNCONFIRMED else Grade.SURE)


def is_respiratory(event: Event) -> bool:
    """An apnea, or a hypopnea that is not unconfirmed."""
    return event.kind in REDUCTIONS and grade_of(event) is not Grade.UNCONFIRMED


def bounds(findings: Findings) -> tuple[list[Event], list[Event]]:
    """The apneas and hypopneas that are sure, and all that there may be.

    The second includes each drop that SpO2 might have confirmed, had it been there.
    """
    listed = [event for event in findings.events if event.kind in REDUCTIONS]
    onsets_s = [event.onset_s for event in listed]
    unseen = []
    for drop in findings.history.candidates():
        before = bisect_left(onsets_s, drop.end_s) - 1
        if drop.grade is Grade.UNCONFIRMED and (before < 0 or listed[before].end_s <= drop.onset_s):
            unseen.append(drop)
    return [event for event in listed if grade_of(event) is Grade.SURE], listed + unseen


def figure(events: Iterable[Event], name: str) -> list[float]:
    return [event.figures[name] for event in events if name in event.figures]


def in_litres(history: Stored) -> bool:
    """Whether the night's volumes are litres; if they are for a part of it, that part alone counts."""
    return bool((history.measure("calibrated").values == 1).any())


def _mean_ventilation(history: Stored) -> float | None:
    ventilation, calibrated = (history.measure(name).values for name in ("ventilation", "calibrated"))
    return mean(ventilation[fitted(calibrated, len(ventilation)) == 1] if in_litres(history) else ventilation)


def _summary(findings: Findings) -> Indices:
    history = findings.history
    events = findings.events
    judged_s = valid_s(history.measure("ventilation").values)
    scored = [event for event in events if is_respiratory(event)]
    apneas = [event for event in scored if event.kind.is_apnea]
    periodic = [event for event in events if event.kind is EventKind.PERIODIC_BREATHING]
    episodes = [event for event in events if event.kind is EventKind.CHEYNE_STOKES]
    chained = sum(figure(episodes, "cycles"))
    met = judged_s >= _CRITERION_HOURS * 3600 and chained * 3600 / judged_s >= _CRITERION_PER_HOUR

    def share(spans: Sequence[Event]) -> float | None:
        if not judged_s:
            return None
        return min(1.0, sum(span.duration_s for span in spans) / judged_s)

    def index(*kinds: EventKind) -> float | None:
        return per_hour(sum(event.kind in kinds for event in scored), judged_s)

    listed = [event for event in events if event.kind in REDUCTIONS]
    levels: Indices = {
        "ventilation": _mean_ventilation(history),
        "breathing_rate_per_min": median(history.measure("rate_per_min").values),
    }
    rates: Indices = {
        "rei": index(*REDUCTIONS),
        "apnea_index": per_hour(len(apneas), judged_s),
        **{f"{kind}_index": index(kind) for kind in REDUCTIONS if kind is not EventKind.APNEA},
        **{f"rei_{grade}": per_hour(sum(grade_of(e) is grade for e in listed), judged_s) for grade in Grade},
        "periodic_share": share(periodic),
        "cheyne_stokes_share": share(episodes),
    }
    sure, possible = bounds(findings)
    for key, kinds in _RANGED.items():
        rates[f"{key}_low"] = per_hour(sum(event.kind in kinds for event in sure), judged_s)
        rates[f"{key}_high"] = per_hour(sum(event.kind in kinds for event in possible), judged_s)
    untyped = sum(event.kind is EventKind.APNEA for event in apneas)
    if 2 * untyped > len(apneas):
        unknown = Lacking(f"effort is not known for {untyped} of {len(apneas)} apneas")
        rates |= {f"{kind}_index": unknown for kind in REDUCTIONS if kind.endswith("_apnea")}
    if not len(known(history.measure("spo2").values)) and not findings.scoring.arousals:
        rates["hypopnea_index"] = Lacking("there is no SpO2 or arousal to confirm a hypopnea")
    return {
        "valid_breathing_s": judged_s,
        **needing(levels, "breathing", judged_s),
        "event_counts": {kind: sum(event.kind is kind for event in events) for kind in EventKind},
        "unconfirmed_hypopneas": sum(grade_of(event) is Grade.UNCONFIRMED for event in listed),
        "events_in_wake": round(sum(figure(listed, "in_wake")))
        if findings.scoring.stages
        else Lacking("there are no stages"),
        **needing(rates, "breathing", judged_s, least_for_rates_s(findings.counted_s)),
        "longest_apnea_s": max((event.duration_s for event in apneas), default=None),
        "modulation_depth": median(figure(periodic, "modulation_depth")),
        "periodic_strength": median(figure(periodic, "strength")),
        "cheyne_stokes_criterion": _criterion(episodes, met, judged_s),
        **{name: median(figure(apneas, name)) for name in ("duty_ratio", "loop_gain", "circulation_s")},
    }


def _criterion(episodes: Sequence[Event], met: bool, judged_s: float) -> str:
    if judged_s < _CRITERION_HOURS * 3600:
        return "under two hours"
    if not met:
        return "not met"
    if all(episode.detail == PATTERN for episode in episodes):
        return "pattern"
    return "met"


_NEEDS = (BREATHING_ROLES,)
KIND = Kind(
    name="The analysis of breathing",
    roles=BREATHING_ROLES,
    reads=SIGNS,
    optional=SIGNS,
    branch=BreathingBranch,
    measures=(
        Measure(
            "ventilation", "Ventilation", "L/min", 1, _NEEDS, "Air per minute, 11 s behind", 18, "relative"
        ),
        Measure("rate_per_min", "Breathing rate", "/min", 0, _NEEDS, "Over the last five breaths", 15),
        Measure("tidal_volume", "Tidal volume", "L", 2, _NEEDS, "Size of the last breath", 10, "relative"),
        Measure("since_breath_s", "Last breath", "s ago", 0, _NEEDS, "Time since a breath last began", 7),
        Measure("calibrated", "Calibrated", "", 0, _NEEDS, "1 while volumes are in litres", 18),
    ),
    tables={"breaths": BREATH_ROW},
    event_figures=(
        "desaturation",
        "area_percent_min",
        "circulation_s",
        "cycles",
        "cycle_s",
        "modulation_depth",
        "duty_ratio",
        "loop_gain",
        "drop",
        "baseline",
        "effort",
        "central",
        "arousal",
        "in_wake",
    ),
    summary=_summary,
)
