"""What people were told during a night, and what they noted."""

import math
import threading
from dataclasses import dataclass
from enum import StrEnum

from breathwatch.files.scoring import terms
from breathwatch.pipeline.results import Notice


class AlertKind(StrEnum):
    """Most urgent first."""

    LONG_APNEA = "long_apnea"
    LOW_SPO2 = "low_spo2"
    MONITOR_FAILED = "monitor_failed"
    FALLING_BEHIND = "falling_behind"
    STREAM_LOST = "stream_lost"
    ANALYSIS_FAILED = "analysis_failed"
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
        if self is AlertKind.PERIODIC_BREATHING:
            return "notice"
        return "technical"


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


class Mark(StrEnum):
    """What the staff mark in a night. Each is the text of an annotation."""

    LIGHTS_OFF = terms.LIGHTS_OFF
    LIGHTS_ON = terms.LIGHTS_ON
    PAUSED = terms.PAUSED
    RESUMED = terms.RESUMED


class Log:
    """A night's notes, marks and alerts. Any thread may add and read."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._notes: list[Notice] = []
        self._marks: list[tuple[float, Mark]] = []
        self._alerts: dict[str, Alert] = {}

    def add_note(self, text: str, time_s: float) -> None:
        with self._lock:
            self._notes.append(Notice(time_s, text))

    def add_mark(self, mark: Mark, time_s: float) -> None:
        with self._lock:
            self._marks.append((time_s, mark))

    def marks(self) -> list[tuple[float, Mark]]:
        """Each with its time, in the order in which they were made."""
        with self._lock:
            return self._marks[:]

    def paused_since_s(self, at_s: float = math.inf) -> float | None:
        """When the pause began that holds at a time; by default, now."""
        return self._since_s(Mark.PAUSED, Mark.RESUMED, at_s)

    def dark_since_s(self) -> float | None:
        """When the lights went off, if they are off."""
        return self._since_s(Mark.LIGHTS_OFF, Mark.LIGHTS_ON, math.inf)

    def _since_s(self, begins: Mark, ends: Mark, at_s: float) -> float | None:
        made = [(time_s, mark) for time_s, mark in self.marks() if mark in (begins, ends) and time_s <= at_s]
        if not made:
            return None
        time_s, last = made[-1]
        if last is begins:
            return time_s
        return None

    def put_alert(self, alert: Alert) -> None:
        """Add an alert, or replace its earlier state."""
        with self._lock:
            self._alerts[alert.id] = alert

    def notes(self) -> list[Notice]:
        with self._lock:
            return sorted(self._notes)

    def alerts(self) -> list[Alert]:
        with self._lock:
            return list(self._alerts.values())

    def alert(self, alert_id: str) -> Alert | None:
        return self._alerts.get(alert_id)
