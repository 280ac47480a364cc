"""The night's breathing events and oxygen. Rates per hour count valid time only."""

from collections.abc import Iterable, Sequence

import numpy as np

from breathwatch.estimators.breathing.cheyne_stokes import PATTERN
from breathwatch.estimators.breathing.scoring import UNCONFIRMED
from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import TICK_S
from breathwatch.monitor.history import History
from breathwatch.monitor.summary.figures import Indices, known, mean, median, per_hour, valid_s

_CRITERION_HOURS, _CRITERION_PER_HOUR = 2.0, 5.0


def is_respiratory(event: Event) -> bool:
    """An apnea, or a hypopnea that a desaturation confirmed."""
    return event.kind.is_apnea or (event.kind is EventKind.HYPOPNEA and event.detail != UNCONFIRMED)


def figure(events: Iterable[Event], name: str) -> list[float]:
    return [event.figures[name] for event in events if name in event.figures]


def breathing_indices(history: History, events: Sequence[Event]) -> Indices:
    judged_s = valid_s(history.measure("ventilation").values)
    scored = [event for event in events if is_respiratory(event)]
    apneas = [event for event in scored if event.kind.is_apnea]
    periodic = [event for event in events if event.kind is EventKind.PERIODIC_BREATHING]
    episodes = [event for event in events if event.kind is EventKind.CHEYNE_STOKES]
    chained = sum(figure(episodes, "cycles"))
    met = judged_s >= _CRITERION_HOURS * 3600 and chained * 3600 / judged_s >= _CRITERION_PER_HOUR

    def share(spans: Sequence[Event]) -> float | None:
        return min(1.0, sum(span.duration_s for span in spans) / judged_s) if judged_s else None

    return {
        "breathing_rate_per_min": median(history.measure("rate_per_min").values),
        "event_counts": {kind: sum(event.kind is kind for event in events) for kind in EventKind},
        "unconfirmed_hypopneas": sum(event.detail == UNCONFIRMED for event in events),
        "rei": per_hour(len(scored), judged_s),
        "apnea_index": per_hour(len(apneas), judged_s),
        "longest_apnea_s": max((event.duration_s for event in apneas), default=None),
        "periodic_share": share(periodic),
        "modulation_depth": median(figure(periodic, "modulation_depth")),
        "cheyne_stokes_share": share(episodes),
        "cheyne_stokes_criterion": _criterion(episodes, met, judged_s),
        **{name: median(figure(apneas, name)) for name in ("duty_ratio", "loop_gain", "circulation_s")},
    }


def _criterion(episodes: Sequence[Event], met: bool, judged_s: float) -> str:
    if judged_s < _CRITERION_HOURS * 3600:
        return "under two hours"
    if not met:
        return "not met"
    return "pattern" if all(episode.detail == PATTERN for episode in episodes) else "met"


def oxygen_indices(history: History, events: Sequence[Event]) -> Indices:
    spo2 = known(history.measure("spo2").values)
    judged_s = len(spo2) * TICK_S
    depths = figure((event for event in events if event.kind is EventKind.DESATURATION), "desaturation")
    burden = sum(figure(filter(is_respiratory, events), "area_percent_min"))
    breathing_known = bool(valid_s(history.measure("ventilation").values))
    return {
        "valid_spo2_s": judged_s,
        "spo2_mean": mean(spo2),
        "spo2_lowest": float(spo2.min()) if len(spo2) else None,
        "time_under_90_s": int(np.count_nonzero(spo2 < 89.95)) * TICK_S if len(spo2) else None,
        "odi3": per_hour(len(depths), judged_s),
        "odi4": per_hour(sum(depth >= 4 for depth in depths), judged_s),
        "hypoxic_burden": per_hour(burden, judged_s) if breathing_known else None,
    }
