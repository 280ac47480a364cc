"""What is happening in a bed: in one sentence, and as a message."""

import re
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from breathwatch.estimators.events import EventKind
from breathwatch.estimators.series import Reason, State
from breathwatch.files.tables import plain
from breathwatch.monitor.bed.bed import Bed, Reading
from breathwatch.monitor.bed.moment import Moment
from breathwatch.night.log import Alert, AlertKind
from breathwatch.pipeline.statistics import known
from breathwatch.report.phrases import sentence
from breathwatch.stream.role import BREATHING_ROLES


class Tone(StrEnum):
    """How a headline is coloured."""

    URGENT = "urgent"
    UNKNOWN = "unknown"
    PERIODIC = "periodic"
    STEADY = "steady"


class Status(NamedTuple):
    text: str
    tone: Tone

    @property
    def gist(self) -> str:
        """Equal for headlines that differ only in their numbers."""
        return self.tone + re.sub(r"[\d.]+", "", self.text)


def status_of(moment: Moment) -> Status:
    """The one headline of the page, its tab, the ward, MQTT and the console.

    By priority: an ended night or a pause, an urgent cause, breathing that cannot be judged, periodic
    breathing, calm. Calm also needs every sensor, estimator, thread and disk to be in order.
    """
    bed = moment.bed
    now = Moment.now(moment.bed)
    if bed.ended:
        return Status("The night has ended. Nothing is being recorded or watched.", Tone.UNKNOWN)
    if not bed.paused and (urgent := _urgent(now)):
        return Status(urgent, Tone.URGENT)
    text, tone = _breathing(moment)
    faults = [alert for alert in bed.alerts.active() if alert.kind.technical] if moment.live else []
    fault = next((a.text for a in sorted(faults, key=_rank) if a.text.rpartition(": ")[2] not in text), None)
    if fault:
        text = f"{text} {sentence(fault.partition(' failed: ')[0] + ' failed' * (' failed: ' in fault))}"
    return Status(text, Tone.UNKNOWN if faults and tone is Tone.STEADY else tone)


def _rank(alert: Alert) -> int:
    return list(AlertKind).index(alert.kind)


def _urgent(now: Moment) -> str:
    bed = now.bed
    apnea_s = now.apnea_s()
    spo2 = now.reading("spo2").value
    if not (bed.spo2_is_low or (apnea_s or 0.0) >= bed.alerts.limits.long_apnea_s):
        return ""
    oxygen = f"SpO2 is {spo2:.0f}%." if spo2 else "SpO2 is low." * bed.spo2_is_low
    if apnea_s:
        return f"Apnea for {apnea_s:.0f} s. {oxygen}".strip()
    return oxygen


def _breathing(moment: Moment) -> Status:
    bed = moment.bed
    log = bed.night.log
    since_s = log.paused_since_s() if bed.paused or moment.live else log.paused_since_s(moment.end_s)
    if since_s is not None:
        since = f" since {bed.night.clock(since_s)[:5]}" if bed.night.start_time else ""
        return Status(f"Paused{since}: breathing is not judged, and raises no alert.", Tone.UNKNOWN)
    if not bed.night.sensors or not bed.night.time_s:
        return Status(
            sentence(str(bed.analyser.problem or bed.activity or "waiting for a device")), Tone.UNKNOWN
        )
    if not any(sensor.role in BREATHING_ROLES for sensor in bed.night.sensors):
        return Status("No breathing channel, so breathing is not judged.", Tone.UNKNOWN)
    periodic = moment.reading("periodic")
    readings = [periodic, bed.pause()] if moment.live else [periodic]
    if readings[-1].state in (State.OK, State.WARMING_UP) and periodic.reason == Reason.NO_DATA.text:
        # It lags, and has only now reached a hole that is over.
        readings[0] = Reading(None, State.WARMING_UP)
    doubts = [each for each in readings if each.state not in (State.OK, State.WARMING_UP)]
    apnea_s = _apnea_s(moment)
    if apnea_s and not periodic.value:
        return Status(f"Apnea for {apnea_s:.0f} s.", Tone.UNKNOWN)
    if doubts:
        doubt = doubts[0] if doubts[0].state is State.STALE else doubts[-1]
        return Status(f"Breathing cannot be judged: {doubt.reason}.", Tone.UNKNOWN)
    if any(each.state is State.WARMING_UP for each in readings):
        return Status("Warming up: too early to tell whether breathing is periodic.", Tone.UNKNOWN)
    if periodic.value:
        length_s = cycle_s(moment)
        cycle = f", {length_s:.0f} s cycle" if length_s else ""
        return Status(f"Periodic breathing{cycle}. {_coupling(moment)}.", Tone.PERIODIC)
    if may_be_periodic(moment):
        return Status("Breathing is uneven: too early to tell whether it is periodic.", Tone.UNKNOWN)
    return Status("Breathing is not periodic.", Tone.STEADY)


def may_be_periodic(moment: Moment) -> bool:
    """Whether ventilation swings as deeply as periodic breathing does, while it is too early to find that."""
    settings = moment.night.settings.breathing.periodic
    history = moment.night.history
    needed_s = settings.cycles * (settings.longest_cycle_s - settings.shortest_cycle_s)  # After the warm-up.
    if not history.measure("periodic", moment.end_s - needed_s, moment.end_s).reasons.any():
        return False
    recent = known(
        history.measure("ventilation", moment.end_s - settings.longest_cycle_s, moment.end_s).values
    )
    low, high = np.percentile(recent, (10, 90)) if len(recent) else (0.0, 0.0)
    return bool(high - low > settings.depth * (high + low))


def _apnea_s(moment: Moment) -> float | None:
    if moment.live:
        return moment.apnea_s()
    apneas = (event for event in moment.night.events(moment.end_s, moment.end_s) if event.kind.is_apnea)
    return next((event.duration_s for event in apneas), None)


def cycle_s(moment: Moment) -> float | None:
    """The spectrum's cycle; until there is one that fits, the one counted in the episode under way."""
    episode = moment.episode(EventKind.PERIODIC_BREATHING)
    spectral = moment.reading("pb_cycle_s").value
    if episode and not (spectral and 0.75 < spectral / episode.figures["cycle_s"] < 1.33):
        return episode.figures["cycle_s"]
    return spectral


def _coupling(moment: Moment) -> str:
    coherence = moment.reading("msc_hfd")
    chance = moment.reading("msc_threshold")
    if coherence.value is None or chance.value is None:
        return f"EEG coupling unknown: {coherence.reason or chance.reason}"
    verdict = "coupled" if coherence.value > chance.value else "not coupled"
    return f"EEG {verdict}: coherence {coherence.value:.2f}, chance {chance.value:.2f}"


def _alert_text(moment: Moment, alert: Alert) -> str:
    text = f"{moment.night.clock(alert.time_s)[:5]} {alert.text}" + " (over)" * (alert.ended_s is not None)
    behind = moment.bed.alerts.count_behind(alert)
    if behind:
        return f"{text} (+{behind} more)"
    return text


def pending_alerts(moment: Moment) -> list[dict[str, object]]:
    return [
        {
            "id": alert.id,
            "text": _alert_text(moment, alert),
            "level": alert.kind.level,
            "acknowledged": alert.acknowledged_s is not None,
        }
        for alert in moment.bed.alerts.pending()
    ]


def bed_state(bed: Bed) -> dict[str, Any]:
    """The bed as `/api/beds` and MQTT give it, in plain JSON types."""
    moment = Moment.now(bed)
    status = status_of(moment)
    measures = {}
    for name in bed.night.measures:
        reading = bed.reading(name)
        measures[name] = {"value": plain(reading.value), "state": reading.state, "reason": reading.reason}
    about = {
        "origin": bed.night.origin,
        "status": status.text,
        "tone": status.tone,
        "alerts": pending_alerts(moment),
    }
    times = {
        "time_s": plain(bed.night.time_s),
        "apnea_s": plain(moment.apnea_s()),
        "behind_s": round(bed.behind_s, 1),
    }
    return {"bed": bed.name, **times, **about, "measures": measures}
