"""Many beds at a glance, from the states that they publish. No sender's clock is trusted."""

import math
import threading
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from breathwatch.estimators.series import State

STALE_S = 3.0
MOST_BEDS = 1000
SPARK_POINTS = 80
SPARK_STEP_S = 3.0
SPARKS = ("ventilation", "hfd")

_FORGET_S = 24 * 3600.0
_CLAIM_LASTS_S = 10.0
_LONGEST_TEXT = 300
_MOST_ALERTS = 12
_LONGEST_URL = 2000  # Percent-encoding can make a bed's name twelve times as long.
_LEVELS = ("urgent", "technical", "notice")
_STATES = frozenset(State)


def _text(value: object, *, longest: int = _LONGEST_TEXT) -> str:
    if not isinstance(value, str):
        raise TypeError("not text")
    return value[:longest].encode(errors="replace").decode()


def _number(value: Any) -> float:
    if isinstance(value, bool) or not math.isfinite(value):
        raise ValueError("not a number")
    return float(value)


def _reading(reading: Mapping[str, Any]) -> dict[str, Any]:
    if reading["state"] not in _STATES:
        raise ValueError("not a state")
    value = None
    if reading["state"] == State.OK:
        value = _number(reading["value"])
    reason = reading.get("reason")
    if reason is not None:
        reason = _text(reason)
    return {"value": value, "state": reading["state"], "reason": reason}


def _alert(alert: Mapping[str, Any]) -> dict[str, Any]:
    text = _text(alert["text"])
    if alert["level"] not in _LEVELS:
        raise ValueError("not a level")
    return {"text": text, "level": alert["level"], "acknowledged": bool(alert["acknowledged"])}


def checked(state: Mapping[str, Any]) -> dict[str, Any]:
    """The parts of a state that a ward uses. Raises if any is not what it should be."""
    measures = {name: _reading(reading) for name, reading in state["measures"].items()}
    alerts = [_alert(alert) for alert in state.get("alerts", [])[:_MOST_ALERTS]]
    texts = {key: _text(state.get(key, "")) for key in ("bed", "origin", "status", "tone", "sender")}
    texts["url"] = _text(state.get("url", ""), longest=_LONGEST_URL)
    if not texts["url"].startswith(("http://", "https://")):
        texts["url"] = ""
    time_s = _number(state["time_s"])
    apnea_s = state.get("apnea_s")
    if apnea_s is not None:
        apnea_s = _number(apnea_s)
    return {**texts, "time_s": time_s, "apnea_s": apnea_s, "measures": measures, "alerts": alerts}


@dataclass
class _Seen:
    state: dict[str, Any]
    heard_at: float = -math.inf
    known_at: float = field(default_factory=time.monotonic)
    offline: bool = False
    earlier_sender: str | None = None
    claimed_at: float = -math.inf
    spark_step: int = 0
    sparks: dict[str, deque[float | None]] = field(
        default_factory=lambda: {name: deque(maxlen=SPARK_POINTS) for name in SPARKS}
    )

    def extend_sparks(self) -> None:
        """A missed step leaves a hole, and a time that goes back starts the lines afresh."""
        step = int(self.state["time_s"] // SPARK_STEP_S)
        steps = min(SPARK_POINTS, step - self.spark_step)
        if not steps:
            return
        self.spark_step = step
        holes = steps - 1 if steps > 0 else SPARK_POINTS
        for name, spark in self.sparks.items():
            spark.extend([None] * holes)
            spark.append(self.state["measures"].get(name, {}).get("value"))


class Ward:
    """One thread may take states while others read."""

    def __init__(self) -> None:
        self._beds: dict[str, _Seen] = {}
        self._lock = threading.Lock()

    def take(self, state: Mapping[str, Any]) -> None:
        state = checked(state)
        now = time.monotonic()
        with self._lock:
            seen = self._seen(state["bed"])
            if seen.heard_at > -math.inf and state["sender"] != seen.state["sender"]:
                # A restart changes the sender once. Only two at a time can change it back.
                if state["sender"] == seen.earlier_sender:
                    seen.claimed_at = now
                seen.earlier_sender = seen.state["sender"]
            seen.state = dict(state)
            seen.heard_at = now
            seen.known_at = now
            seen.offline = False
            seen.extend_sparks()

    def take_status(self, bed: str, *, online: bool) -> None:
        with self._lock:
            self._seen(_text(bed)).offline = not online

    def forget(self, bed: str) -> None:
        with self._lock:
            self._beds.pop(bed, None)

    def _seen(self, bed: str) -> _Seen:
        if bed not in self._beds:
            now = time.monotonic()
            self._beds = {name: seen for name, seen in self._beds.items() if now - seen.known_at < _FORGET_S}
            if not bed or len(self._beds) >= MOST_BEDS:
                raise ValueError("no name, or too many beds")
            self._beds[bed] = _Seen(checked({"bed": bed, "time_s": 0, "measures": {}}))
        return self._beds[bed]

    def states(self) -> list[dict[str, Any]]:
        """Every bed's last state, with `stale`, `claimed_twice` and `sparks`. A stale bed has no values."""
        now = time.monotonic()
        states = []
        with self._lock:
            for seen in self._beds.values():
                stale = seen.offline or now - seen.heard_at > STALE_S
                state = seen.state | {"stale": stale, "claimed_twice": now - seen.claimed_at < _CLAIM_LASTS_S}
                if stale:
                    reason = "the monitor is offline" if seen.offline else "no news from this bed"
                    nothing = {"value": None, "state": State.STALE, "reason": reason}
                    state |= {
                        "measures": dict.fromkeys(seen.state["measures"], nothing),
                        "apnea_s": None,
                        "status": reason,
                        "tone": "unknown",
                    }
                states.append(state | {"sparks": {name: list(spark) for name, spark in seen.sparks.items()}})
        return states
