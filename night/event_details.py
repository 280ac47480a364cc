"""What a scorer's arousals and stages add to our events, and what the events say of each episode."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from breathwatch.estimators.events import REDUCTIONS, Event, EventKind, Grade
from breathwatch.stream.recording import Annotation

ADDED = "added by a reviewer"
"""The `detail` of an event that an edit added."""
REVIEWER = "reviewer"
"""The `sensor` of such an event."""

_AROUSAL_DELAY_S = 5.0  # An arousal begins within an event, or this soon after it.
_MOSTLY = 2 / 3


def with_arousals(
    events: Sequence[Event], candidates: Sequence[Event], arousals: Sequence[Annotation]
) -> list[Event]:
    """Each arousal goes to the last drop that began before it, and makes that a sure event."""
    drops = sorted([*(event for event in events if event.kind in REDUCTIONS), *candidates])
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
    return sorted([*(event for event in events if event not in aroused), *confirmed])


def with_stages(events: Sequence[Event], stages: Sequence[Annotation]) -> list[Event]:
    """An event lies in wake if it neither begins nor ends in sleep."""
    onsets_s = [stage.onset_s for stage in stages]

    def stage_at(time_s: float) -> str:
        at = bisect_right(onsets_s, time_s) - 1
        if at >= 0 and time_s < stages[at].end_s:
            return stages[at].text
        return ""

    def marked(event: Event) -> Event:
        ends = {stage_at(event.onset_s), stage_at(event.end_s)} - {""} if event.kind in REDUCTIONS else None
        if ends:
            return replace(event, figures={**event.figures, "in_wake": float(ends == {"W"})})
        return event

    return list(map(marked, events))


def _type_of(event: Event) -> str | None:
    if event.kind is EventKind.HYPOPNEA:
        return {1.0: "central", 0.0: "obstructive"}.get(event.figures.get("central", -1.0))
    if event.kind is EventKind.APNEA:
        return None
    if event.kind is EventKind.CENTRAL_APNEA:
        return "central"
    return "obstructive"


def with_episode_types(events: Sequence[Event]) -> list[Event]:
    """Says of each periodic episode whether its events are central or obstructive. Takes them by onset."""
    drops = [event for event in events if event.kind in REDUCTIONS]
    onsets_s = [drop.onset_s for drop in drops]

    def described(episode: Event) -> Event:
        inside = drops[bisect_left(onsets_s, episode.onset_s) : bisect_right(onsets_s, episode.end_s)]
        # Apneas are typed more surely than hypopneas.
        counts = Counter(filter(None, map(_type_of, [e for e in inside if e.kind.is_apnea]))) or Counter(
            filter(None, map(_type_of, inside))
        )
        if not counts:
            return replace(episode, detail="effort is not known" if inside else "")
        ((kind, count),) = counts.most_common(1)
        return replace(
            episode,
            detail=f"{kind if count >= _MOSTLY * counts.total() else 'central and obstructive'} events",
        )

    return [
        described(event) if event.kind is EventKind.PERIODIC_BREATHING and event.detail != ADDED else event
        for event in events
    ]
