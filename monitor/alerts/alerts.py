"""Alerts: one for each episode, acknowledged once for all viewers. They are not medical alarms."""

import math
import secrets
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from breathwatch.estimators.series import TICK_S
from breathwatch.monitor.alerts.cause import Cause
from breathwatch.night.log import Alert, AlertKind, Log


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


_QUIET_S = 120.0  # Of signal. Longer than a cycle, so that a run of dips or apneas is one alert.
_TECHNICAL_QUIET_S = 5.0  # Of wall time, since a lost stream brings no signal.
_MUTED = (
    AlertKind.LONG_APNEA,
    AlertKind.LOW_SPO2,
    AlertKind.PERIODIC_BREATHING,
    AlertKind.SENSOR_LOST,
    AlertKind.STREAM_LOST,
)
"""What a patient who is disconnected on purpose would raise."""


def _rank(kind: AlertKind) -> int:
    return list(AlertKind).index(kind)


class Alerts:
    """Any thread may read and acknowledge."""

    def __init__(self, log: Log, limits: AlertLimits | None = None) -> None:
        self.limits = limits or AlertLimits()
        self.heeded_from_s = -math.inf
        """Signal before this raises no alert: infinite in a pause, and then the pause's end."""
        self._log = log
        self._listeners: list[Callable[[Alert], None]] = []
        self._lock = threading.Lock()
        self._polled: dict[Cause, tuple[str, float]] = {}  # The alert's id, and when its cause was last seen.
        self._followed: dict[AlertKind, tuple[str, float]] = {}
        self._lasting: dict[Cause, str] = {}
        self._causes: dict[str, Cause] = {}  # By the id of their alert.

    def subscribe(self, listener: Callable[[Alert], None]) -> None:
        """Tell it of every alert that is raised, ends or is acknowledged."""
        self._listeners.append(listener)

    def set_limits(self, limits: AlertLimits) -> None:
        self.limits = limits

    def mute(self, time_s: float) -> None:
        """End the alerts about the patient and the sensors, and raise none until `unmute`."""
        with self._lock:
            self.heeded_from_s = math.inf
            self._end_kinds(_MUTED, time_s)

    def unmute(self, time_s: float) -> None:
        self.heeded_from_s = time_s

    def end_all(self, time_s: float) -> None:
        with self._lock:
            self._end_kinds(tuple(AlertKind), time_s)

    def _end_kinds(self, kinds: tuple[AlertKind, ...], time_s: float) -> None:
        self._polled = {cause: each for cause, each in self._polled.items() if cause.kind not in kinds}
        self._followed = {kind: each for kind, each in self._followed.items() if kind not in kinds}
        self._lasting = {cause: each for cause, each in self._lasting.items() if cause.kind not in kinds}
        for alert in self.active():
            if alert.kind in kinds:
                self._end(alert.id, time_s)

    def all(self) -> list[Alert]:
        return self._log.alerts()

    def pending(self) -> list[Alert]:
        """One of each kind that is active or unacknowledged; unacknowledged and urgent ones first."""
        ranked = sorted(
            (alert for alert in self.all() if alert.needs_attention),
            key=lambda alert: (alert.acknowledged_s is None, alert.ended_s is None, alert.time_s),
        )
        shown = {alert.kind: alert for alert in ranked}.values()
        return sorted(shown, key=lambda alert: (alert.acknowledged_s is not None, _rank(alert.kind)))

    def count_behind(self, shown: Alert) -> int:
        """How many other causes a pending alert stands for, such as further lost sensors."""
        texts = {alert.text for alert in self.all() if alert.kind is shown.kind and alert.needs_attention}
        return len(texts - {shown.text})

    def active(self) -> list[Alert]:
        return [alert for alert in self.all() if alert.ended_s is None]

    def technical_causes(self) -> list[Cause]:
        """Of the technical alerts that are active, most urgent first."""
        alerts = [alert for alert in self.active() if alert.kind.technical]
        alerts.sort(key=lambda alert: _rank(alert.kind))
        # An alert that is being read back from a recording has only its text.
        return [self._causes.get(alert.id) or Cause(alert.kind, alert.text) for alert in alerts]

    def update(self, causes: Iterable[Cause], time_s: float) -> None:
        """Take all the technical causes that hold now."""
        with self._lock:
            now = time.monotonic()
            paused = self.heeded_from_s == math.inf
            heeded = [cause for cause in causes if not (paused and cause.kind in _MUTED)]
            for cause in heeded:
                began_s = time_s if cause.since_s is None else cause.since_s
                alert_id, _ = self._polled.get(cause, ("", now))
                self._polled[cause] = alert_id or self._raise(cause, began_s), now
            for cause, (alert_id, seen_at) in list(self._polled.items()):
                if cause not in heeded and now - seen_at > _TECHNICAL_QUIET_S:
                    del self._polled[cause]
                    self._end(alert_id, time_s)

    def follow(self, cause: Cause, ticks: Iterable[tuple[int, bool]]) -> None:
        """Take each new tick of a signal, with whether the cause holds in it."""
        with self._lock:
            for tick, holds in ticks:
                time_s = tick * TICK_S
                alert_id, seen_s = self._followed.get(cause.kind, ("", 0.0))
                if holds and time_s >= self.heeded_from_s:
                    self._followed[cause.kind] = alert_id or self._raise(cause, time_s), time_s
                elif alert_id and time_s - seen_s > _QUIET_S:
                    del self._followed[cause.kind]
                    self._end(alert_id, time_s)

    def track(self, cause: Cause, onset_s: float, end_s: float | None = None) -> None:
        """Take a cause that is a stretch of signal: repeatedly while it lasts, then with its end."""
        with self._lock:
            onset_s = max(onset_s, self.heeded_from_s)
            if onset_s == math.inf:
                return
            if cause not in self._lasting:
                if end_s is not None and end_s < onset_s:
                    return
                self._lasting[cause] = self._raise(cause, onset_s)
            if end_s is not None:
                self._end(self._lasting.pop(cause), end_s)

    def recall(self, cause: Cause, onset_s: float, end_s: float) -> None:
        """Take a cause that is over, unless it was noticed while it lasted."""
        with self._lock:
            if end_s <= self.heeded_from_s:
                return
            told = cause.kind, AlertKind.FALLING_BEHIND  # An analysis that skips ahead leaves a gap too.
            alike = (alert for alert in self.all() if alert.kind in told and alert.time_s <= end_s)
            if not any(alert.ended_s is None or alert.ended_s >= onset_s for alert in alike):
                alert_id = self._raise(cause, onset_s)
                self._end(alert_id, end_s)

    def end_tracked(self, time_s: float) -> None:
        """The analysis starts afresh, and will not tell how they ended."""
        with self._lock:
            while self._lasting:
                _, alert_id = self._lasting.popitem()
                self._end(alert_id, time_s)

    def acknowledge(self, alert_id: str, time_s: float) -> None:
        """Also the others of its kind, which it stood for."""
        with self._lock:
            seen = self._log.alert(alert_id)
            if seen:
                for alert in self.all():
                    if alert.kind is seen.kind and alert.acknowledged_s is None:
                        self._put(replace(alert, acknowledged_s=time_s))

    def _raise(self, cause: Cause, time_s: float) -> str:
        alert = Alert(id=secrets.token_hex(8), kind=cause.kind, text=cause.text, time_s=time_s)
        self._causes[alert.id] = cause
        self._put(alert)
        return alert.id

    def _end(self, alert_id: str, time_s: float) -> None:
        alert = self._log.alert(alert_id)
        if alert:
            self._put(replace(alert, ended_s=time_s))

    def _put(self, alert: Alert) -> None:
        self._log.put_alert(alert)
        for listener in self._listeners:
            listener(alert)
