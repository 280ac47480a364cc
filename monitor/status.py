"""What is happening in a bed, in one sentence."""

from enum import StrEnum
from typing import NamedTuple

from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import State
from breathwatch.monitor.bed import Bed

_CURRENT_S = 1.5  # An apnea that reaches this close to the newest sample has not ended.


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


def apnea_in_progress(bed: Bed) -> Event | None:
    if bed.reading("since_breath_s").state is not State.OK:
        return None
    return next((e for e in bed.ongoing if e.kind.is_apnea and e.end_s > bed.time_s - _CURRENT_S), None)


def under_way(bed: Bed) -> list[str]:
    """A few words for a Cheyne-Stokes episode and for an apnea, each empty if there is none."""
    episode = next((event for event in bed.ongoing if event.kind is EventKind.CHEYNE_STOKES), None)
    apnea = apnea_in_progress(bed)
    return [
        f"Cheyne-Stokes{' pattern' if episode.detail else ''}"
        if episode and bed.reading("periodic").value
        else "",
        f"Apnea now, {apnea.duration_s:.0f} s" if apnea else "",
    ]


def status_of(bed: Bed) -> Status:
    if not bed.sensors:
        return Status(sentence(bed.problem or bed.activity or "waiting for a device"), Tone.UNKNOWN)
    periodic = bed.reading("periodic")
    if periodic.value:
        return Status(f"{_rhythm(bed)}. {_coupling(bed)}.", Tone.PERIODIC)
    if periodic.state is State.OK:
        return Status("Breathing is not periodic.", Tone.STEADY)
    if periodic.state is State.WARMING_UP:
        return Status("Warming up: too early to tell whether breathing is periodic.", Tone.UNKNOWN)
    if periodic.state is State.UNAVAILABLE:
        return Status("No breathing channel, so breathing is not judged.", Tone.UNKNOWN)
    return Status(f"Breathing cannot be judged: {periodic.reason}.", Tone.UNKNOWN)


def cycle_s(bed: Bed) -> float | None:
    """The spectrum's cycle; until there is one that fits, the one counted in the episode under way."""
    counted = next(
        (e.figures["cycle_s"] for e in bed.ongoing if e.kind is EventKind.PERIODIC_BREATHING), None
    )
    spectral = bed.reading("pb_cycle_s").value
    if counted and not (spectral and 0.75 < spectral / counted < 1.33):
        return counted
    return spectral


def _rhythm(bed: Bed) -> str:
    length_s = cycle_s(bed)
    return f"Periodic breathing, {length_s:.0f} s cycle" if length_s else "Periodic breathing"


def _coupling(bed: Bed) -> str:
    coherence, chance = bed.reading("msc_hfd"), bed.reading("msc_threshold")
    if coherence.value is None or chance.value is None:
        return f"EEG coupling unknown: {coherence.reason or chance.reason}"
    verdict = "coupled" if coherence.value > chance.value else "not coupled"
    return f"EEG {verdict}: coherence {coherence.value:.2f}, chance {chance.value:.2f}"
