"""What is happening in a bed, in one sentence."""

import re
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from breathwatch.estimators.events import EventKind
from breathwatch.estimators.series import Reason, State
from breathwatch.monitor.bed.moment import Moment
from breathwatch.monitor.bed.readings import Reading
from breathwatch.night.night import Night
from breathwatch.pipeline.inputs.losses import loss_detail
from breathwatch.pipeline.statistics import known
from breathwatch.report.phrases import sentence
from breathwatch.stream.role import BREATHING_ROLES
from breathwatch.stream.roles.assignment import sensor_label

_SOUND = (State.OK, State.WARMING_UP)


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


class _Finding(NamedTuple):
    """What is said of breathing."""

    text: str
    tone: Tone = Tone.UNKNOWN
    told: Reason | None = None
    """The fault of a signal that the text names."""


def status_of(moment: Moment) -> Status:
    """The one headline of the page, its tab, the ward, MQTT and the console.

    By priority: an ended night or a pause, an urgent cause, breathing that cannot be judged, periodic
    breathing, calm. Calm also needs every sensor, estimator, thread and disk to be in order.
    """
    bed = moment.bed
    if bed.marks.ended:
        return Status("The night has ended. Nothing is being recorded or watched.", Tone.UNKNOWN)
    if not bed.marks.paused:
        urgent = _urgent(Moment.now(bed))
        if urgent:
            return Status(urgent, Tone.URGENT)
    text, tone, told = _breathing(moment)
    causes = bed.alerts.technical_causes() if moment.live else []
    if causes and tone is Tone.STEADY:
        tone = Tone.UNKNOWN
    known_losses = _losses_for(told, bed.night)  # A sensor that is lost for the reason just given is no news.
    news = [cause for cause in causes if cause.subject not in known_losses]
    if news:
        text = f"{text} {sentence(news[0].headline or news[0].text)}"
    return Status(text, tone)


def _losses_for(reason: Reason | None, night: Night) -> set[str]:
    """The subject of each sensor's alert, were it lost for this reason."""
    if reason is None:
        return set()
    return {loss_detail(sensor_label(night.channels, sensor), reason) for sensor in night.sensors}


def _urgent(now: Moment) -> str:
    bed = now.bed
    apnea_s = now.apnea_s()
    spo2 = now.reading("spo2").value
    spo2_is_low = bed.spo2_is_low
    if not (spo2_is_low or (apnea_s or 0.0) >= bed.alerts.limits.long_apnea_s):
        return ""
    sentences = []
    if apnea_s:
        sentences.append(f"Apnea for {apnea_s:.0f} s.")
    if spo2:
        sentences.append(f"SpO2 is {spo2:.0f}%.")
    elif spo2_is_low:
        sentences.append("SpO2 is low.")
    return " ".join(sentences)


def _not_judged(moment: Moment) -> str:
    """Why breathing is not looked at at all, if so."""
    bed = moment.bed
    night = bed.night
    if bed.marks.paused or moment.live:
        since_s = night.log.paused_since_s()
    else:
        since_s = night.log.paused_since_s(moment.end_s)
    if since_s is not None:
        since = f" since {night.clock(since_s)[:5]}" if night.start_time else ""
        return f"Paused{since}: breathing is not judged, and raises no alert."
    if not night.sensors or not night.time_s:
        return sentence(str(bed.analyser.problem or bed.activity or "waiting for a device"))
    if not any(sensor.role in BREATHING_ROLES for sensor in night.sensors):
        return "No breathing channel, so breathing is not judged."
    return ""


def _breathing(moment: Moment) -> _Finding:
    not_judged = _not_judged(moment)
    if not_judged:
        return _Finding(not_judged)
    periodic = moment.reading("periodic")
    readings = [periodic]
    if moment.live:
        readings.append(moment.bed.readings.stillness())
    if readings[-1].state in _SOUND and periodic.cause is Reason.NO_DATA:
        # It lags, and has only now reached a hole that is over.
        readings[0] = Reading(None, State.WARMING_UP)
    doubts = [each for each in readings if each.state not in _SOUND]
    apnea_s = _apnea_s(moment)
    if apnea_s and not periodic.value:
        return _Finding(f"Apnea for {apnea_s:.0f} s.")
    if doubts:
        doubt = doubts[0] if doubts[0].state is State.STALE else doubts[-1]
        return _Finding(f"Breathing cannot be judged: {doubt.reason}.", told=doubt.cause)
    if any(each.state is State.WARMING_UP for each in readings):
        return _Finding("Warming up: too early to tell whether breathing is periodic.")
    if periodic.value:
        return _periodic(moment)
    if may_be_periodic(moment):
        return _Finding("Breathing is uneven: too early to tell whether it is periodic.")
    return _Finding("Breathing is not periodic.", Tone.STEADY)


def _periodic(moment: Moment) -> _Finding:
    length_s = cycle_s(moment)
    opening = f"Periodic breathing, {length_s:.0f} s cycle." if length_s else "Periodic breathing."
    coherence = moment.reading("msc_hfd")
    chance = moment.reading("msc_threshold")
    if coherence.value is None or chance.value is None:
        lacking = coherence if coherence.reason else chance
        return _Finding(f"{opening} EEG coupling unknown: {lacking.reason}.", Tone.PERIODIC, lacking.cause)
    verdict = "coupled" if coherence.value > chance.value else "not coupled"
    figures = f"coherence {coherence.value:.2f}, chance {chance.value:.2f}"
    return _Finding(f"{opening} EEG {verdict}: {figures}.", Tone.PERIODIC)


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
    if not len(recent):
        return False
    low, high = np.percentile(recent, (10, 90))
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
