"""The ward page's tiles, most urgent first."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

from breathwatch.dashboard.watched_beds import WatchedBeds
from breathwatch.monitor.bed.status import bed_state
from breathwatch.pipeline.catalogue import MEASURES
from breathwatch.report.phrases import BADGES, apnea_now, sentence, shown
from breathwatch.ward.ward import SPARK_POINTS, SPARK_STEP_S, SPARKS

_NUMBERS = {"ventilation": "{:.1f}", "rate_per_min": "{:.0f}", "spo2": "{:.0f}", "hfd": "{:.2f}"}
_LEAST_SPREAD = {"ventilation": 0.0, "hfd": 0.2}
_CLAIMED = {"text": "Two monitors use this name", "level": "technical", "acknowledged": False}
_BADGES = {str(origin): text.partition(" ")[0] for origin, text in BADGES.items()}


def states_of(watched_beds: WatchedBeds) -> list[dict[str, Any]]:
    """A broker's beds, or this process's own with sparklines from their histories."""
    if watched_beds.ward:
        return watched_beds.ward.states()
    states = []
    for bed in (watch.bed for watch in watched_beds.watches):
        start_s = SPARK_STEP_S * (bed.night.time_s // SPARK_STEP_S - SPARK_POINTS)
        series = {name: bed.night.history.measure(name, start_s) for name in SPARKS}
        sparks = {
            name: [None if v != v else v for v in each.values[:: round(SPARK_STEP_S / each.step_s)].tolist()]
            for name, each in series.items()
        }
        own = {
            "url": "./?" + urlencode({"bed": bed.name}),
            "stale": False,
            "claimed_twice": False,
            "sparks": sparks,
        }
        states.append(bed_state(bed) | own)
    return states


def tiles(states: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    return sorted(map(_tile, states), key=_urgency)


def _tile(state: Mapping[str, Any]) -> dict[str, Any]:
    values = {name: reading["value"] for name, reading in state["measures"].items()}
    return {
        "bed": state["bed"],
        "url": state["url"],
        "badge": _BADGES.get(state["origin"], ""),
        "status": sentence(state["status"]) if state["status"] else "",
        "apnea": apnea_now(state["apnea_s"]),
        "tone": state["tone"],
        "stale": state["stale"],
        "alerts": [*([_CLAIMED] if state["claimed_twice"] else []), *state["alerts"]],
        "numbers": {name: shown(values.get(name), style) for name, style in _NUMBERS.items()},
        "unit": MEASURES["ventilation"].unit_for(values.get("calibrated")) or "ventilation",
        "sparks": {name: _heights(state["sparks"][name], name) for name in SPARKS},
    }


def _heights(values: Sequence[float | None], name: str) -> list[int | None]:
    """From 0 to 40."""
    known = [max(-1e30, min(value, 1e30)) for value in values if value is not None] or [0.0]
    low = 0.0 if name == "ventilation" else min(known)
    spread = max(max(known) - low, _LEAST_SPREAD[name]) or 1.0
    return [
        None if value is None else round(40 * min(1.0, max(0.0, (value - low) / spread))) for value in values
    ]


def _urgency(tile: Mapping[str, Any]) -> tuple[object, ...]:
    """Urgent causes and unanswered alerts, then beds that cannot be seen, then the rest; then by name."""
    alerts = {(alert["level"], alert["acknowledged"]) for alert in tile["alerts"]}
    reasons = (
        tile["tone"] == "urgent" or ("urgent", False) in alerts,
        tile["stale"],
        ("technical", False) in alerts,
        ("urgent", True) in alerts,
        ("notice", False) in alerts,
        tile["tone"] == "periodic",
        True,
    )
    return reasons.index(True), re.sub(r"[0-9]+", lambda digits: digits[0].zfill(8), tile["bed"].lower())
