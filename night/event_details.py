"""What a scorer's arousals and stages add to our events, and what the events say of each episode."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import StrEnum

from breathwatch.estimators.events import REDUCTIONS, Event, EventKind, Grade
from breathwatch.stream.recording import Annotation

ADDED = "added by a reviewer"
"""The `detail` of an event that an edit added."""
REVIEWER = "reviewer"
"""The `sensor` of such an event."""

_AROUSAL_DELAY_S = 5.0  # An arousal begins within an event, or this soon after it.
_MOSTLY = 2 / 3


class EpisodeType(StrEnum):
    """What the events within a periodic episode mostly are. Each value is the episode's `detail`."""

    CENTRAL = "central events"
    OBSTRUCTIVE = "obstructive events"
    BOTH = "central and obstructive events"


def episode_type(episode: Event) -> EpisodeType | None:
    """None if it holds no events, if their effort is not known, or if a reviewer added it."""
    try:
        return EpisodeType(episode.detail)
    except ValueError:
        return None


def with_arousals(
    events: Sequence[Event], candidates: Sequence[Event], arousals: Sequence[Annotation]
) -> list[Event]:
    """Each arousal goes to the last drop that began before it, and makes that a sure event."""
    reductions = [event for event in events if event.kind in REDUCTIONS]
    drops = sorted([*reductions, *candidates])
    onsets_s = [drop.onset_s for drop in drops]
    aroused = set()
    for arousal in arousals:
        at = bisect_right(onsets_s, arousal.onset_s) - 1
        if at >= 0 and arousal.onset_s <= drops[at].end_s + _AROUSAL_DELAY_S:
            aroused.add(drops[at])
    confirmed = (
        replace(each, detail="", grade=Grade.SURE, figures={**each.figures, "arousal": 1.0})
        for each in aroused
    )
    others = [event for event in events if event not in aroused]
    return sorted([*others, *confirmed])


def with_stages(events: Sequence[Event], stages: Sequence[Annotation]) -> list[Event]:
    """An event lies in wake if it neither begins nor ends in sleep."""
    onsets_s = [stage.onset_s for stage in stages]

    def stage_at(time_s: float) -> str:
        at = bisect_right(onsets_s, time_s) - 1
        if at >= 0 and time_s < stages[at].end_s:
            return stages[at].text
        return ""

    def marked(event: Event) -> Event:
        if event.kind not in REDUCTIONS:
            return event
        ends = {stage_at(event.onset_s), stage_at(event.end_s)} - {""}
        if not ends:
            return event
        return replace(event, figures={**event.figures, "in_wake": float(ends == {"W"})})

    return list(map(marked, events))


def with_episode_types(events: Sequence[Event]) -> list[Event]:
    """Says of each periodic episode whether its events are central or obstructive. Takes them by onset."""
    drops = [event for event in events if event.kind in REDUCTIONS]
    onsets_s = [drop.onset_s for drop in drops]

    def described(event: Event) -> Event:
        if event.kind is not EventKind.PERIODIC_BREATHING or event.detail == ADDED:
            return event
        inside = drops[bisect_left(onsets_s, event.onset_s) : bisect_right(onsets_s, event.end_s)]
        return replace(event, detail=_episode_detail(inside))

    return list(map(described, events))


def _episode_detail(drops: Sequence[Event]) -> str:
    if not drops:
        return ""
    # Apneas are typed more surely than hypopneas.
    counts = _type_counts(drop for drop in drops if drop.kind.is_apnea) or _type_counts(drops)
    if not counts:
        return "effort is not known"
    commonest, count = counts.most_common(1)[0]
    if count >= _MOSTLY * counts.total():
        return commonest.value
    return EpisodeType.BOTH.value


def _type_counts(drops: Iterable[Event]) -> Counter[EpisodeType]:
    return Counter(each for each in map(_type_of, drops) if each)


def _type_of(drop: Event) -> EpisodeType | None:
    if drop.kind is EventKind.HYPOPNEA:
        return {1.0: EpisodeType.CENTRAL, 0.0: EpisodeType.OBSTRUCTIVE}.get(drop.figures.get("central", -1.0))
    if drop.kind is EventKind.APNEA:
        return None
    if drop.kind is EventKind.CENTRAL_APNEA:
        return EpisodeType.CENTRAL
    return EpisodeType.OBSTRUCTIVE
