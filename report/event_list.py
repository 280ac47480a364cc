"""Every apnea and hypopnea of a night, with its evidence."""

from collections.abc import Sequence

from breathwatch.estimators.events import REDUCTIONS, Event
from breathwatch.night.event_details import ADDED
from breathwatch.night.night import Night
from breathwatch.night.uncounted import events_without
from breathwatch.report.phrases import FLAGS, NO_VALUE, headed, shown

_EVIDENCE = {
    "drop": ("Drop", "{:.0%}"),
    "baseline": ("Baseline", "{:.2f}"),
    "effort": ("Effort", "{:.0%}"),
    "desaturation": ("SpO2 fall", "{:.1f}%"),
}
_FLAGS = {"central": "central", **FLAGS}


def event_rows(night: Night, events: Sequence[Event]) -> list[list[str]]:
    """A heading, then a row for each; nothing if there are none."""
    listed = [event for event in events if event.kind in REDUCTIONS]
    counted = set(events_without(listed, night.uncounted_union()))
    rows = [
        [
            str(number),
            night.clock(event.onset_s),
            event.kind.words,
            f"{event.duration_s:.0f} s",
            *(shown(event.figures.get(name), style) for name, (_, style) in _EVIDENCE.items()),
            _grade(event),
            _remarks(event, counted=event in counted),
        ]
        for number, event in enumerate(listed, 1)
    ]
    heading = ["", "Onset", "Kind", "Length", *(title for title, _ in _EVIDENCE.values()), "Grade", "Remarks"]
    return headed(heading, rows)


def _grade(event: Event) -> str:
    if event.grade:
        return event.grade.capitalize()
    return NO_VALUE


def _remarks(event: Event, *, counted: bool) -> str:
    remarks = []
    if not counted:
        remarks.append("not counted")
    remarks += [words for name, words in _FLAGS.items() if event.figures.get(name)]
    if event.detail == ADDED:
        remarks.append(ADDED)
    elif event.sensor:
        remarks.append(f"on {event.sensor}")
    return ", ".join(remarks)
