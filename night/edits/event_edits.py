"""What a reviewer's additions and removals make of a night's events."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

import numpy as np

from breathwatch.estimators.events import REDUCTIONS, Event, EventKind, Grade
from breathwatch.estimators.series import TICK_S
from breathwatch.files.edits import Edit
from breathwatch.night.event_details import ADDED, REVIEWER
from breathwatch.night.history.history import History
from breathwatch.night.uncounted import BRIEF_KINDS, Spans, is_clear
from breathwatch.pipeline.results import Notice
from breathwatch.pipeline.statistics import known

_SAME_S = 0.01  # Tables and pages round times.
_SAME_PLACE = 1 / 3  # A neighbour that shares less only touches the place.
_SHORTEST_S = 9.75  # The AASM's 10 s, less the detector's own allowance.
# What followed an event stays true when it is retyped or resized; what was measured in it, if only retyped.
_EVIDENCE = ("drop", "baseline", "effort")
_CONSEQUENCES = ("desaturation", "area_percent_min", "circulation_s", "arousal")


def with_edits(
    events: Iterable[Event], edits: Sequence[Edit], history: History, excluded: Spans, end_s: float
) -> tuple[list[Event], list[Notice]]:
    """The events by onset, and a notice of each edit that does not do what it seems to."""
    by_kind: dict[str, list[Event]] = {kind: [] for kind in EventKind}
    for event in events:
        by_kind[event.kind].append(event)
    removed: dict[str | None, list[Event]] = {}
    said = []
    added = []
    for edit in edits:
        if edit.onset_s >= end_s:
            said.append(_notice(edit, "lies after the end of the recording, and changes nothing"))
        elif edit.action == "remove":
            matches = _matches(edit, by_kind)
            if edit.group:
                removed[edit.group] = matches
            for match in matches:
                by_kind[match.kind].remove(match)
            if not matches:
                said.append(_notice(edit, "matches no event, and changes nothing"))
        elif edit.action == "add":
            event = _added(edit, removed.pop(edit.group, []), history, end_s)
            by_kind[edit.kind].append(event)
            added.append((edit, event))
    for edit, event in added:
        rivals = _rivals(event.kind, by_kind)
        if any(rival is event for rival in rivals):  # A later edit may have removed it again.
            doubt = _doubt(event, rivals, history, excluded)
            if doubt:
                said.append(_notice(edit, doubt))
    return sorted(chain.from_iterable(by_kind.values())), sorted(said)


def _rivals(kind: str, by_kind: Mapping[str, list[Event]]) -> list[Event]:
    """The events that one of this kind should not overlap. Apneas and hypopneas all exclude each other."""
    if kind in REDUCTIONS:
        return [event for each in REDUCTIONS for event in by_kind[each]]
    return by_kind[kind]


def _overlapping(stretch: Edit | Event, events: Iterable[Event]) -> list[Event]:
    onset_s = stretch.onset_s + _SAME_S / 10
    end_s = stretch.end_s - _SAME_S / 10
    return [event for event in events if event.onset_s < end_s and event.end_s > onset_s]


def _matches(edit: Edit, by_kind: Mapping[str, list[Event]]) -> list[Event]:
    """The one event with the edit's own kind and times, or else all at its place.

    Another version may have found an event there with other bounds, or a hypopnea for an apnea.
    """
    found = _overlapping(edit, by_kind[edit.kind])
    same = [event for event in found if _has_same_times(event, edit)]
    if same:
        return [same[-1]]
    if edit.kind not in REDUCTIONS:
        return found

    def shared(event: Event) -> float:
        """Of the shorter of the two."""
        overlap_s = min(event.end_s, edit.end_s) - max(event.onset_s, edit.onset_s)
        return overlap_s / max(min(event.duration_s, edit.duration_s), _SAME_S)

    rivals = _overlapping(edit, _rivals(edit.kind, by_kind))
    rivals = [event for event in rivals if event.sensor != REVIEWER or event.kind == edit.kind]
    return [event for event in rivals if shared(event) >= _SAME_PLACE] or found


def _has_same_times(event: Event, edit: Edit) -> bool:
    return max(abs(event.onset_s - edit.onset_s), abs(event.end_s - edit.end_s)) < _SAME_S


def _added(edit: Edit, replaced: Sequence[Event], history: History, end_s: float) -> Event:
    kind = EventKind(edit.kind)
    duration_s = min(edit.duration_s, end_s - edit.onset_s)
    figures: dict[str, float] = {}
    if kind is EventKind.DESATURATION:
        spo2 = known(history.measure("spo2", edit.onset_s, edit.end_s).values)
        if len(spo2):
            figures["desaturation"] = float((np.maximum.accumulate(spo2) - spo2).max())
    elif kind in REDUCTIONS:
        for before in _overlapping(edit, (event for event in replaced if event.kind in REDUCTIONS)):
            moved_s = abs(before.onset_s - edit.onset_s) + abs(before.end_s - edit.end_s)
            kept = list(_CONSEQUENCES)
            if moved_s < TICK_S:
                kept += _EVIDENCE
            figures |= {name: before.figures[name] for name in kept if name in before.figures}
    return Event(
        edit.onset_s, duration_s, kind, detail=ADDED, figures=figures, grade=Grade.SURE, sensor=REVIEWER
    )


def _doubt(event: Event, rivals: Iterable[Event], history: History, excluded: Spans) -> str | None:
    if event.kind in BRIEF_KINDS and not is_clear(event, excluded):
        return "reaches into an excluded span, and is left out"
    others = [other for other in _overlapping(event, rivals) if other is not event]
    if others:
        return f"overlaps the {others[0].kind.words.lower()} at {others[0].onset_s:.0f} s, and both count"
    if event.kind in REDUCTIONS and event.duration_s < _SHORTEST_S:
        return f"lasts {event.duration_s:.1f} s, under the 10 s of the AASM's rule, and counts all the same"
    if event.kind is EventKind.DESATURATION and "desaturation" not in event.figures:
        return "has no SpO2, and counts in no ODI"
    if event.kind is EventKind.DESATURATION and event.figures["desaturation"] < 3:
        return f"holds a fall of only {event.figures['desaturation']:.1f}%, and counts in the 3% ODI"
    ventilation = history.measure("ventilation", event.onset_s, event.end_s).values
    if event.kind in REDUCTIONS and not len(known(ventilation)):
        return "lies where breathing could not be judged: it counts, but its time does not"
    return None


def _notice(edit: Edit, what: str) -> Notice:
    kind = edit.kind.replace("_", " ")
    subject = {"exclude": "exclusion", "remove": f"removal of the {kind}", "add": f"added {kind}"}
    return Notice(edit.onset_s, f"The {subject[edit.action]} at {edit.onset_s:.0f} s {what}.")
