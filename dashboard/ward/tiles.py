"""The ward page's tiles, most urgent first."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

from breathwatch.dashboard.watched_beds import WatchedBeds
from breathwatch.estimators.series import Series
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.message import bed_state
from breathwatch.pipeline.catalogue import MEASURES
from breathwatch.report.phrases import apnea_now, sentence, shown
from breathwatch.stream.channels import Origin
from breathwatch.ward.ward import SPARK_POINTS, SPARK_STEP_S, SPARKS

_NUMBERS = {"ventilation": "{:.1f}", "rate_per_min": "{:.0f}", "spo2": "{:.0f}", "hfd": "{:.2f}"}
_LEAST_SPREAD = {"ventilation": 0.0, "hfd": 0.2}
_CLAIMED = {"text": "Two monitors use this name", "level": "technical", "acknowledged": False}
_BADGES = {Origin.REPLAYED: "Replayed", Origin.SIMULATED: "Simulated"}
"""Shorter than the bed page's, to fit beside a bed's name."""
_SPARK_HEIGHT = 40


def states_of(watched_beds: WatchedBeds) -> list[dict[str, Any]]:
    """A broker's beds, or this process's own with sparklines from their histories."""
    if watched_beds.ward:
        return watched_beds.ward.states()
    return [_own_state(watch.bed) for watch in watched_beds.watches]


def _own_state(bed: Bed) -> dict[str, Any]:
    start_s = SPARK_STEP_S * (bed.night.time_s // SPARK_STEP_S - SPARK_POINTS)
    sparks = {name: _spark(bed.night.history.measure(name, start_s)) for name in SPARKS}
    return bed_state(bed) | {
        "url": "./?" + urlencode({"bed": bed.name}),
        "stale": False,
        "claimed_twice": False,
        "sparks": sparks,
    }


def _spark(series: Series) -> list[float | None]:
    every = round(SPARK_STEP_S / series.step_s)
    return [_known(value) for value in series.values[::every].tolist()]


def _known(value: float) -> float | None:
    if math.isnan(value):
        return None
    return value


def tiles(states: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    return sorted(map(_tile, states), key=_urgency)


def _tile(state: Mapping[str, Any]) -> dict[str, Any]:
    values = {name: reading["value"] for name, reading in state["measures"].items()}
    status = sentence(state["status"]) if state["status"] else ""
    alerts = list(state["alerts"])
    if state["claimed_twice"]:
        alerts.insert(0, _CLAIMED)
    return {
        "bed": state["bed"],
        "url": state["url"],
        "badge": _BADGES.get(state["origin"], ""),
        "status": status,
        "apnea": apnea_now(state["apnea_s"]),
        "tone": state["tone"],
        "stale": state["stale"],
        "alerts": alerts,
        "numbers": {name: shown(values.get(name), style) for name, style in _NUMBERS.items()},
        "unit": MEASURES["ventilation"].unit_for(values.get("calibrated")) or "ventilation",
        "sparks": {name: _heights(state["sparks"][name], name) for name in SPARKS},
    }


def _heights(values: Sequence[float | None], name: str) -> list[int | None]:
    """From 0 to `_SPARK_HEIGHT`."""
    known = [max(-1e30, min(value, 1e30)) for value in values if value is not None] or [0.0]
    low = 0.0 if name == "ventilation" else min(known)
    spread = max(max(known) - low, _LEAST_SPREAD[name]) or 1.0

    def height(value: float | None) -> int | None:
        if value is None:
            return None
        return round(_SPARK_HEIGHT * min(1.0, max(0.0, (value - low) / spread)))

    return [height(value) for value in values]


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
    # Padded numbers put bed 2 before bed 10.
    name = re.sub(r"[0-9]+", lambda digits: digits[0].zfill(8), tile["bed"].lower())
    return reasons.index(True), name
