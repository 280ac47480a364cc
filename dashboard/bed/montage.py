"""Which parts of the bed page the sensors leave empty."""

from collections.abc import Sequence

from breathwatch.dashboard.bed.cards import KEY_ROLES, Card
from breathwatch.dashboard.bed.lists import LISTINGS
from breathwatch.dashboard.bed.tiles import TILES
from breathwatch.night.night import Night

_FROM_A_SCORING = ("hypnogram", "scorer")
"""Parts that a scoring fills, whatever the sensors."""


def absent_parts(night: Night, cards: Sequence[Card]) -> dict[str, list[str]]:
    """Until there are sensors, the page has its usual parts. A sensor that is lost keeps its own."""
    roles = {sensor.role for sensor in night.sensors}
    if not roles:
        return {"tiles": ["heart_rate"], "cards": [], "listings": [], "keys": []}
    lacking = {name for name, measure in night.measures.items() if measure.missing_role(roles)}
    has_scoring = night.annotation_count > len(night.log.marks())
    kept = _FROM_A_SCORING if has_scoring else ()
    empty_listings = [each.name for each in LISTINGS if each.measures and lacking.issuperset(each.measures)]
    return {
        "keys": [label for label, needed in KEY_ROLES.items() if roles.isdisjoint(needed)],
        "tiles": [name for name in TILES if name in lacking],
        "cards": [card.name for card in cards if card.measure in lacking and card.name not in kept],
        "listings": [name for name in empty_listings if name not in kept],
    }
