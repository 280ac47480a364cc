"""The words and numbers of the bed page, as data. The browser puts them in as text, never as markup."""

from collections.abc import Sequence

from breathwatch.dashboard.cards import Card
from breathwatch.dashboard.lists import LISTINGS
from breathwatch.dashboard.panels.base import View
from breathwatch.dashboard.tiles import TILES, tile, why_not
from breathwatch.monitor.status import status_of, under_way
from breathwatch.stream.channels import Origin

BADGES = {Origin.DEVICE: "", Origin.REPLAYED: "Replayed recording", Origin.SIMULATED: "Simulated patient"}


def display_of(view: View, tab: str, cards: Sequence[Card]) -> dict[str, object]:
    """Each entry is sent only when it has changed."""
    bed = view.bed
    status = status_of(bed)
    return {
        "bed": bed.name,
        "badge": BADGES[bed.origin],
        "clock": view.clock(bed.time_s) if bed.time_s else "",
        "status": status._asdict(),
        **dict(zip(("episode", "apnea"), under_way(bed) if view.live else ("", ""), strict=True)),
        "tiles": {name: tile(view, name) for name in TILES},
        "reasons": {card.name: why_not(view, card.measure) for card in cards if card.tab == tab},
        "sensors": {
            "eeg": bed.history.detail("eeg_sensor"),
            "breathing": bed.history.detail("breathing_sensor"),
        },
        **{f"list:{listing.name}": listing.rows(view) for listing in LISTINGS if listing.tab == tab},
    }
