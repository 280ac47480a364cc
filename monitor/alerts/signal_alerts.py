"""The alerts that follow from the signals. They carry signal times, and so are the same at any speed."""

import math
from collections.abc import Iterable

from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import TICK_S, Series
from breathwatch.monitor.alerts.alerts import Alerts
from breathwatch.monitor.alerts.apnea_clock import Breathing
from breathwatch.monitor.alerts.cause import Cause
from breathwatch.monitor.alerts.technical import stream_lost
from breathwatch.monitor.freshness import STALE_S
from breathwatch.night.log import AlertKind
from breathwatch.pipeline.inputs.gaps import ALL_CHANNELS
from breathwatch.pipeline.results import Results

_LOW_TICKS = round(5 / TICK_S)  # A shorter dip is more likely the probe's than the patient's.


def _sensor_lost(loss: Event) -> Cause:
    return Cause(AlertKind.SENSOR_LOST, loss.detail, subject=loss.detail)


def _gap_cause(gap: Event, restart_s: float) -> Cause:
    if gap.detail == ALL_CHANNELS and gap.onset_s <= restart_s <= gap.end_s:
        return Cause(AlertKind.STREAM_LOST, "The monitor was not running")
    return stream_lost(gap.detail)


class SignalAlerts:
    def __init__(self, alerts: Alerts) -> None:
        self._alerts = alerts
        self._low_ticks = 0
        self._blind_ticks = 0

    @property
    def spo2_is_low(self) -> bool:
        return self._low_ticks >= _LOW_TICKS

    def update(
        self, results: Results, breathing: list[Breathing], ongoing: Iterable[Event], *, restart_s: float
    ) -> None:
        """`restart_s` is when the monitor was started again, if the night goes on after a crash."""
        self._follow_apnea(breathing)
        spo2 = results.series.get("spo2")
        if spo2:
            self._follow_spo2(spo2)
        periodic = results.series.get("periodic")
        if periodic:
            self._follow_periodic(periodic)
        alerts = self._alerts
        for event in results.events:
            if event.kind is EventKind.SIGNAL_LOSS:
                alerts.track(_sensor_lost(event), event.onset_s, event.end_s)
            elif event.kind is EventKind.GAP and event.duration_s > 2 * STALE_S:
                alerts.recall(_gap_cause(event, restart_s), event.onset_s, event.end_s)
        for event in ongoing:
            if event.kind is EventKind.SIGNAL_LOSS and event.end_s > alerts.heeded_from_s:
                alerts.track(_sensor_lost(event), event.onset_s)

    def _follow_apnea(self, breathing: list[Breathing]) -> None:
        limit_s = self._alerts.limits.long_apnea_s
        earliest_s = self._alerts.heeded_from_s + limit_s
        ticks = [
            (each.tick, each.still_s >= limit_s and each.tick * TICK_S >= earliest_s) for each in breathing
        ]
        self._alerts.follow(Cause(AlertKind.LONG_APNEA, f"Apnea over {limit_s:g} s"), ticks)

    def _follow_periodic(self, periodic: Series) -> None:
        holds = (periodic.values == 1) & self._alerts.limits.periodic_breathing
        ticks = enumerate(holds.tolist(), periodic.first)
        self._alerts.follow(Cause(AlertKind.PERIODIC_BREATHING, "Periodic breathing began"), ticks)

    def _follow_spo2(self, spo2: Series) -> None:
        """An oximeter that blinks does not interrupt a low reading."""
        limit = self._alerts.limits.low_spo2
        ticks = []
        for tick, value in enumerate(spo2.values.tolist(), spo2.first):
            self._blind_ticks = self._blind_ticks + 1 if math.isnan(value) else 0
            heeded = tick * TICK_S >= self._alerts.heeded_from_s
            if value >= limit or self._blind_ticks > _LOW_TICKS or not heeded:
                self._low_ticks = 0
            elif value < limit:
                self._low_ticks += 1
            ticks.append((tick, self.spo2_is_low))
        self._alerts.follow(Cause(AlertKind.LOW_SPO2, f"SpO2 under {limit:g}%"), ticks)
