"""Which of a night's events and volumes count."""

from bisect import bisect_left
from collections.abc import Iterable

from breathwatch.estimators.breathing.grading import UNCONFIRMED
from breathwatch.estimators.events import REDUCTIONS, Event, Grade
from breathwatch.pipeline.kind import Findings, Stored


def grade_of(event: Event) -> Grade:
    if event.grade:
        return event.grade
    if event.detail == UNCONFIRMED:
        return Grade.UNCONFIRMED
    return Grade.SURE


def is_respiratory(event: Event) -> bool:
    """An apnea, or a hypopnea that is not unconfirmed."""
    return event.kind in REDUCTIONS and grade_of(event) is not Grade.UNCONFIRMED


def bounds(findings: Findings) -> tuple[list[Event], list[Event]]:
    """The apneas and hypopneas that are sure, and all that there may be.

    The second includes each drop that SpO2 might have confirmed, had it been there.
    """
    listed = [event for event in findings.events if event.kind in REDUCTIONS]
    onsets_s = [event.onset_s for event in listed]
    unseen = []
    for drop in findings.history.candidates():
        before = bisect_left(onsets_s, drop.end_s) - 1
        if drop.grade is Grade.UNCONFIRMED and (before < 0 or listed[before].end_s <= drop.onset_s):
            unseen.append(drop)
    return [event for event in listed if grade_of(event) is Grade.SURE], listed + unseen


def figure(events: Iterable[Event], name: str) -> list[float]:
    return [event.figures[name] for event in events if name in event.figures]


def in_litres(history: Stored) -> bool:
    """Whether the night's volumes are litres; if they are for a part of it, that part alone counts."""
    return bool((history.measure("calibrated").values == 1).any())
