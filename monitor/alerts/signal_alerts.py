"""The alerts that follow from the signals. They carry signal times, and so are the same at any speed."""

import math
from collections.abc import Iterable

from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import TICK_S, Series
from breathwatch.monitor.alerts.alerts import Alerts
from breathwatch.monitor.alerts.apnea_clock import Breathing
from breathwatch.monitor.freshness import STALE_S
from breathwatch.night.log import AlertKind
from breathwatch.pipeline.inputs.gaps import ALL_CHANNELS
from breathwatch.pipeline.results import Results

_LOW_TICKS = round(5 / TICK_S)  # A shorter dip is more likely the probe's than the patient's.


def stream_lost(labels: str) -> str:
    return "Stream lost" + ("" if labels == ALL_CHANNELS else f": {labels}")


class SignalAlerts:
    def __init__(self, alerts: Alerts) -> None:
        self._alerts = alerts
        self._low = self._blind = 0

    @property
    def spo2_is_low(self) -> bool:
        return self._low >= _LOW_TICKS

    def update(
        self, results: Results, breathing: list[Breathing], ongoing: Iterable[Event], restart_s: float
    ) -> None:
        """`restart_s` is when the monitor was started again, if the night goes on after a crash."""
        alerts = self._alerts
        limits = self._alerts.limits
        earliest_s = alerts.heeded_from_s + limits.long_apnea_s
        long = (
            (each.tick, each.still_s >= limits.long_apnea_s and each.tick * TICK_S >= earliest_s)
            for each in breathing
        )
        alerts.follow(AlertKind.LONG_APNEA, f"Apnea over {limits.long_apnea_s:g} s", long)
        spo2 = results.series.get("spo2")
        if spo2:
            low = enumerate(self._lows(spo2, limits.low_spo2), spo2.first)
            alerts.follow(AlertKind.LOW_SPO2, f"SpO2 under {limits.low_spo2:g}%", low)
        periodic = results.series.get("periodic")
        if periodic:
            flags = enumerate(((periodic.values == 1) & limits.periodic_breathing).tolist(), periodic.first)
            alerts.follow(AlertKind.PERIODIC_BREATHING, "Periodic breathing began", flags)
        for event in results.events:
            if event.kind is EventKind.SIGNAL_LOSS:
                alerts.span((AlertKind.SENSOR_LOST, event.detail), event.detail, event.onset_s, event.end_s)
            elif event.kind is EventKind.GAP and event.duration_s > 2 * STALE_S:
                ours = event.detail == ALL_CHANNELS and event.onset_s <= restart_s <= event.end_s
                text = "The monitor was not running" if ours else stream_lost(event.detail)
                alerts.recall(AlertKind.STREAM_LOST, text, event.onset_s, event.end_s)
        for event in ongoing:
            if event.kind is EventKind.SIGNAL_LOSS and event.end_s > alerts.heeded_from_s:
                alerts.span((AlertKind.SENSOR_LOST, event.detail), event.detail, event.onset_s, None)

    def _lows(self, spo2: Series, limit: float) -> list[bool]:
        """An oximeter that blinks does not interrupt a low reading."""
        lows = []
        for tick, value in enumerate(spo2.values.tolist(), spo2.first):
            self._blind = self._blind + 1 if math.isnan(value) else 0
            if value >= limit or self._blind > _LOW_TICKS:
                self._low = 0
            self._low = self._low + (value < limit) if tick * TICK_S >= self._alerts.heeded_from_s else 0
            lows.append(self.spo2_is_low)
        return lows
