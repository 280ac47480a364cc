"""Which parts of the bed page the sensors leave empty."""

from collections.abc import Sequence

from breathwatch.dashboard.bed.cards import KEY_ROLES, Card
from breathwatch.dashboard.bed.lists import LISTINGS
from breathwatch.dashboard.bed.tiles import TILES
from breathwatch.night.night import Night

_LISTED_MEASURES = {
    "scored": ("ventilation", "spo2"),
    "periodic": ("ventilation",),
    "event_list": ("ventilation",),
    "stages": ("box_fd",),
    "scorer": ("box_fd",),
    "bands": ("qpc_delta",),
    "pressure": ("systolic",),
}
"""A listing is shown if any of its measures can be had."""
_FROM_A_SCORING = ("hypnogram", "scorer")


def absent_parts(night: Night, cards: Sequence[Card]) -> dict[str, list[str]]:
    """Until there are sensors, the page has its usual parts. A sensor that is lost keeps its own."""
    roles = {sensor.role for sensor in night.sensors}
    if not roles:
        return {"tiles": ["heart_rate"], "cards": [], "listings": [], "keys": []}
    lacking = {name for name, measure in night.measures.items() if measure.missing_role(roles)}
    kept = _FROM_A_SCORING if night.annotation_count > len(night.log.marks()) else ()
    listings = [each.name for each in LISTINGS if each.name in _LISTED_MEASURES and each.name not in kept]
    return {
        "keys": [label for label, needed in KEY_ROLES.items() if roles.isdisjoint(needed)],
        "tiles": [name for name in TILES if name in lacking],
        "cards": [card.name for card in cards if card.measure in lacking and card.name not in kept],
        "listings": [name for name in listings if lacking.issuperset(_LISTED_MEASURES[name])],
    }
