"""Alerts: one for each episode, acknowledged once for all viewers. They are not medical alarms."""

import secrets
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum


class AlertKind(StrEnum):
    """Most urgent first."""

    LONG_APNEA = "long_apnea"
    LOW_SPO2 = "low_spo2"
    STREAM_LOST = "stream_lost"
    RECORDING_FAILED = "recording_failed"
    SENSOR_LOST = "sensor_lost"
    NAME_CLAIMED = "name_claimed"
    BROKER_LOST = "broker_lost"
    PERIODIC_BREATHING = "periodic_breathing"

    @property
    def technical(self) -> bool:
        return self.level == "technical"

    @property
    def level(self) -> str:
        if self in (AlertKind.LONG_APNEA, AlertKind.LOW_SPO2):
            return "urgent"
        return "notice" if self is AlertKind.PERIODIC_BREATHING else "technical"


@dataclass(frozen=True, kw_only=True)
class AlertLimits:
    long_apnea_s: float = 40.0
    """Above the apneas of ordinary Cheyne-Stokes breathing, which would otherwise alert all night."""
    low_spo2: float = 80.0
    periodic_breathing: bool = True

    def __post_init__(self) -> None:
        if not (10 <= self.long_apnea_s <= 100 and 50 <= self.low_spo2 <= 99):
            raise ValueError(
                "the limit for an apnea must lie from 10 to 100 s, and that for SpO2 from 50 to 99%"
            )


@dataclass(frozen=True, kw_only=True)
class Alert:
    id: str
    kind: AlertKind
    text: str
    time_s: float
    ended_s: float | None = None
    acknowledged_s: float | None = None

    @property
    def needs_attention(self) -> bool:
        return self.ended_s is None or self.acknowledged_s is None


Cause = tuple[AlertKind, str]
"""A kind, and what tells two of that kind apart, such as the channel."""

_QUIET_S = 120.0  # Of signal. Longer than a cycle, so that a run of dips or apneas is one alert.
_TECHNICAL_QUIET_S = 5.0  # Of wall time, since a lost stream brings no signal.


class Alerts:
    """Any thread may read and acknowledge."""

    def __init__(self, limits: AlertLimits | None = None) -> None:
        self.limits = limits or AlertLimits()
        self.listeners: list[Callable[[Alert], None]] = []
        """Told of every alert that is raised, ends or is acknowledged."""
        self._lock = threading.Lock()
        self._alerts: dict[str, Alert] = {}
        self._active: dict[Cause, tuple[str, float]] = {}  # The alert's id, and when its cause was last seen.

    def all(self) -> list[Alert]:
        with self._lock:
            return list(self._alerts.values())

    def pending(self) -> list[Alert]:
        """One of each kind that is active or unacknowledged; unacknowledged and urgent ones first."""
        ranked = sorted(
            (alert for alert in self.all() if alert.needs_attention),
            key=lambda alert: (alert.acknowledged_s is None, alert.ended_s is None, alert.time_s),
        )
        shown = {alert.kind: alert for alert in ranked}.values()
        return sorted(shown, key=lambda a: (a.acknowledged_s is not None, list(AlertKind).index(a.kind)))

    def count_behind(self, shown: Alert) -> int:
        """How many other causes a pending alert stands for, such as further lost sensors."""
        texts = {alert.text for alert in self.all() if alert.kind is shown.kind and alert.needs_attention}
        return len(texts - {shown.text})

    def update(self, causes: Mapping[Cause, str], time_s: float) -> None:
        """Take the causes that hold now, each with its text."""
        with self._lock:
            for cause in {*causes, *self._active}:
                now_s = time.monotonic() if cause[0].technical else time_s
                known, seen_s = self._active.get(cause, ("", now_s))
                if cause in causes:
                    self._active[cause] = known or self._raise(cause[0], causes[cause], time_s), now_s
                elif now_s - seen_s > (_TECHNICAL_QUIET_S if cause[0].technical else _QUIET_S):
                    self._put(replace(self._alerts[self._active.pop(cause)[0]], ended_s=time_s))

    def acknowledge(self, alert_id: str, time_s: float) -> None:
        """Also the others of its kind, which it stood for."""
        with self._lock:
            if seen := self._alerts.get(alert_id):
                for alert in list(self._alerts.values()):
                    if alert.kind is seen.kind and alert.acknowledged_s is None:
                        self._put(replace(alert, acknowledged_s=time_s))

    def restore(self, alert: Alert) -> None:
        """Take an alert from a recording. If its cause still holds, it will be raised anew."""
        with self._lock:
            self._alerts[alert.id] = replace(alert, ended_s=alert.ended_s or alert.time_s)

    def _raise(self, kind: AlertKind, text: str, time_s: float) -> str:
        self._put(alert := Alert(id=secrets.token_hex(8), kind=kind, text=text, time_s=time_s))
        return alert.id

    def _put(self, alert: Alert) -> None:
        self._alerts[alert.id] = alert
        for listener in self.listeners:
            listener(alert)
