"""The words and numbers of the bed page, as data. The browser puts them in as text, never as markup."""

from breathwatch.dashboard.cards import CARDS
from breathwatch.dashboard.panels.base import View
from breathwatch.estimators.series import State
from breathwatch.monitor.bed import Bed
from breathwatch.monitor.status import sentence, status_of
from breathwatch.stream.channels import Origin

_BADGES = {Origin.DEVICE: "", Origin.REPLAYED: "Replayed recording", Origin.SIMULATED: "Simulated patient"}


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds) % 86_400, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def display_of(view: View) -> dict[str, object]:
    bed = view.bed
    status = status_of(bed)
    return {
        "bed": bed.name,
        "badge": _BADGES[bed.origin],
        "clock": clock(view.clock_s + bed.time_s) if bed.time_s else "",
        "status": status.text,
        "tone": status.tone,
        "reasons": {card.name: _reason(bed, card.measure) for card in CARDS},
        "sensors": {
            "eeg": bed.history.detail("eeg_sensor"),
            "breathing": bed.history.detail("breathing_sensor"),
        },
    }


def _reason(bed: Bed, name: str) -> str:
    reading = bed.reading(name)
    return "" if reading.state is State.OK else sentence(reading.reason or "")
