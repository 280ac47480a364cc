"""The indices of breathing. Rates per hour count valid time only."""

from collections.abc import Container, Sequence

from breathwatch.estimators.breathing.cheyne_stokes import PATTERN
from breathwatch.estimators.events import REDUCTIONS, Event, EventKind, Grade
from breathwatch.pipeline.kind import Findings, Indices, Stored
from breathwatch.pipeline.kinds.breathing.counting import bounds, figure, grade_of, in_litres, is_respiratory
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

_CRITERION_HOURS = 2.0
_CRITERION_PER_HOUR = 5.0
_APNEAS = [kind for kind in REDUCTIONS if kind.is_apnea]
_RANGED = {
    "rei": REDUCTIONS,
    "apnea_index": _APNEAS,
    "hypopnea_index": [EventKind.HYPOPNEA],
}


def breathing_summary(findings: Findings) -> Indices:
    history = findings.history
    events = findings.events
    judged_s = valid_s(history.measure("ventilation").values)
    listed = [event for event in events if event.kind in REDUCTIONS]
    apneas = [event for event in listed if is_respiratory(event) and event.kind.is_apnea]
    periodic = [event for event in events if event.kind is EventKind.PERIODIC_BREATHING]
    episodes = [event for event in events if event.kind is EventKind.CHEYNE_STOKES]
    levels: Indices = {
        "ventilation": _mean_ventilation(history),
        "breathing_rate_per_min": median(history.measure("rate_per_min").values),
    }
    rates: Indices = {
        **_event_rates(listed, judged_s),
        "periodic_share": _share(periodic, judged_s),
        "cheyne_stokes_share": _share(episodes, judged_s),
        **_ranges(findings, judged_s),
    }
    rates |= _unknowable_rates(findings, apneas)
    return {
        "valid_breathing_s": judged_s,
        **needing(levels, "breathing", judged_s),
        "event_counts": {kind: sum(event.kind is kind for event in events) for kind in EventKind},
        "unconfirmed_hypopneas": sum(grade_of(event) is Grade.UNCONFIRMED for event in listed),
        "events_in_wake": _in_wake(findings, listed),
        **needing(rates, "breathing", judged_s, least_for_rates_s(findings.counted_s)),
        "longest_apnea_s": max((event.duration_s for event in apneas), default=None),
        "modulation_depth": median(figure(periodic, "modulation_depth")),
        "periodic_strength": median(figure(periodic, "strength")),
        "cheyne_stokes_criterion": _criterion(episodes, judged_s),
        **{name: median(figure(apneas, name)) for name in ("duty_ratio", "loop_gain", "circulation_s")},
    }


def _mean_ventilation(history: Stored) -> float | None:
    ventilation = history.measure("ventilation").values
    calibrated = history.measure("calibrated").values
    if in_litres(history):
        ventilation = ventilation[fitted(calibrated, len(ventilation)) == 1]
    return mean(ventilation)


def _rate(events: Sequence[Event], kinds: Container[EventKind], judged_s: float) -> float | None:
    return per_hour(sum(event.kind in kinds for event in events), judged_s)


def _event_rates(listed: Sequence[Event], judged_s: float) -> Indices:
    """Of all apneas and hypopneas that count, of each kind of them, and of each grade."""
    counted = [event for event in listed if is_respiratory(event)]
    rates: Indices = {
        "rei": _rate(counted, REDUCTIONS, judged_s),
        "apnea_index": _rate(counted, _APNEAS, judged_s),
    }
    for kind in REDUCTIONS:
        if kind is not EventKind.APNEA:
            rates[f"{kind}_index"] = _rate(counted, [kind], judged_s)
    for grade in Grade:
        rates[f"rei_{grade}"] = per_hour(sum(grade_of(event) is grade for event in listed), judged_s)
    return rates


def _ranges(findings: Findings, judged_s: float) -> Indices:
    sure, possible = bounds(findings)
    rates: Indices = {}
    for key, kinds in _RANGED.items():
        rates[f"{key}_low"] = _rate(sure, kinds, judged_s)
        rates[f"{key}_high"] = _rate(possible, kinds, judged_s)
    return rates


def _unknowable_rates(findings: Findings, apneas: Sequence[Event]) -> Indices:
    """The rates that the night's sensors cannot tell, each with the reason."""
    lacking: Indices = {}
    untyped = sum(event.kind is EventKind.APNEA for event in apneas)
    if 2 * untyped > len(apneas):
        unknown = Lacking(f"effort is not known for {untyped} of {len(apneas)} apneas")
        lacking = {f"{kind}_index": unknown for kind in _APNEAS if kind is not EventKind.APNEA}
    spo2 = known(findings.history.measure("spo2").values)
    if not len(spo2) and not findings.scoring.arousals:
        lacking["hypopnea_index"] = Lacking("there is no SpO2 or arousal to confirm a hypopnea")
    return lacking


def _share(episodes: Sequence[Event], judged_s: float) -> float | None:
    if not judged_s:
        return None
    return min(1.0, sum(episode.duration_s for episode in episodes) / judged_s)


def _in_wake(findings: Findings, listed: Sequence[Event]) -> int | Lacking:
    if not findings.scoring.stages:
        return Lacking("there are no stages")
    return round(sum(figure(listed, "in_wake")))


def _criterion(episodes: Sequence[Event], judged_s: float) -> str:
    if judged_s < _CRITERION_HOURS * 3600:
        return "under two hours"
    chained = sum(figure(episodes, "cycles"))
    if chained * 3600 / judged_s < _CRITERION_PER_HOUR:
        return "not met"
    if all(episode.detail == PATTERN for episode in episodes):
        return "pattern"
    return "met"
