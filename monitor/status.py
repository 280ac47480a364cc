"""What is happening in a bed: in one sentence, and as a message."""

from enum import StrEnum
from typing import Any, NamedTuple

from breathwatch.estimators.events import EventKind
from breathwatch.estimators.series import State
from breathwatch.files.tables import plain
from breathwatch.monitor.bed import Bed
from breathwatch.monitor.moment import Moment
from breathwatch.night.log import Alert


class Tone(StrEnum):
    """How a sentence is coloured."""

    STEADY = "steady"
    PERIODIC = "periodic"
    UNKNOWN = "unknown"


class Status(NamedTuple):
    text: str
    tone: Tone


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "."


def status_of(moment: Moment) -> Status:
    bed = moment.bed
    if not bed.night.sensors or not bed.night.time_s:
        return Status(sentence(bed.analyser.problem or bed.activity or "waiting for a device"), Tone.UNKNOWN)
    periodic = moment.reading("periodic")
    if periodic.value:
        length_s = cycle_s(moment)
        cycle = f", {length_s:.0f} s cycle" if length_s else ""
        return Status(f"Periodic breathing{cycle}. {_coupling(moment)}.", Tone.PERIODIC)
    if periodic.state is State.OK:
        return Status("Breathing is not periodic.", Tone.STEADY)
    if periodic.state is State.WARMING_UP:
        return Status("Warming up: too early to tell whether breathing is periodic.", Tone.UNKNOWN)
    if periodic.state is State.UNAVAILABLE:
        return Status("No breathing channel, so breathing is not judged.", Tone.UNKNOWN)
    return Status(f"Breathing cannot be judged: {periodic.reason}.", Tone.UNKNOWN)


def cycle_s(moment: Moment) -> float | None:
    """The spectrum's cycle; until there is one that fits, the one counted in the episode under way."""
    episode, spectral = moment.episode(EventKind.PERIODIC_BREATHING), moment.reading("pb_cycle_s").value
    if episode and not (spectral and 0.75 < spectral / episode.figures["cycle_s"] < 1.33):
        return episode.figures["cycle_s"]
    return spectral


def _coupling(moment: Moment) -> str:
    coherence, chance = moment.reading("msc_hfd"), moment.reading("msc_threshold")
    if coherence.value is None or chance.value is None:
        return f"EEG coupling unknown: {coherence.reason or chance.reason}"
    verdict = "coupled" if coherence.value > chance.value else "not coupled"
    return f"EEG {verdict}: coherence {coherence.value:.2f}, chance {chance.value:.2f}"


def _alert_text(moment: Moment, alert: Alert) -> str:
    text = f"{moment.night.clock(alert.time_s)[:5]} {alert.text}" + " (over)" * (alert.ended_s is not None)
    behind = moment.bed.alerts.count_behind(alert)
    return f"{text} (+{behind} more)" if behind else text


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
    times = {"time_s": plain(bed.night.time_s), "apnea_s": plain(moment.apnea_s())}
    return {"bed": bed.name, **times, **about, "measures": measures}
