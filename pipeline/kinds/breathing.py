"""Breathing: ventilation, breaths and events. Rates per hour count valid time only."""

from collections.abc import Iterable, Sequence

from breathwatch.estimators.breathing.cheyne_stokes import PATTERN
from breathwatch.estimators.breathing.scoring import UNCONFIRMED
from breathwatch.estimators.events import Event, EventKind
from breathwatch.pipeline.branches.breathing.branch import BreathingBranch
from breathwatch.pipeline.branches.breathing.breaths import BREATH_ROW
from breathwatch.pipeline.branches.breathing.verdicts import SIGNS
from breathwatch.pipeline.kind import Findings, Indices, Kind, Measure, Stored
from breathwatch.pipeline.statistics import fitted, mean, median, per_hour, valid_s
from breathwatch.stream.role import BREATHING_ROLES

_CRITERION_HOURS, _CRITERION_PER_HOUR = 2.0, 5.0


def is_respiratory(event: Event) -> bool:
    """An apnea, or a hypopnea that a desaturation confirmed."""
    return event.kind.is_apnea or (event.kind is EventKind.HYPOPNEA and event.detail != UNCONFIRMED)


def figure(events: Iterable[Event], name: str) -> list[float]:
    return [event.figures[name] for event in events if name in event.figures]


def in_litres(history: Stored) -> bool:
    """Whether the night's volumes are litres; if they are for a part of it, that part alone counts."""
    return bool((history.measure("calibrated").values == 1).any())


def _mean_ventilation(history: Stored) -> float | None:
    ventilation, calibrated = (history.measure(name).values for name in ("ventilation", "calibrated"))
    return mean(ventilation[fitted(calibrated, len(ventilation)) == 1] if in_litres(history) else ventilation)


def _summary(findings: Findings) -> Indices:
    history, events = findings.history, findings.events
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
        "valid_breathing_s": judged_s,
        "ventilation": _mean_ventilation(history),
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
    ),
    summary=_summary,
)
