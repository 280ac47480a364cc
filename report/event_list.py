"""Every apnea and hypopnea of a night, with its evidence."""

from collections.abc import Sequence

from breathwatch.estimators.events import REDUCTIONS, Event
from breathwatch.night.event_details import ADDED
from breathwatch.night.night import Night
from breathwatch.night.uncounted import events_without
from breathwatch.report.phrases import NO_VALUE, shown

_EVIDENCE = {
    "drop": ("Drop", "{:.0%}"),
    "baseline": ("Baseline", "{:.2f}"),
    "effort": ("Effort", "{:.0%}"),
    "desaturation": ("SpO2 fall", "{:.1f}%"),
}
_FLAGS = {"central": "central", "arousal": "with an arousal", "in_wake": "in wake"}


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
            event.grade.capitalize() if event.grade else NO_VALUE,
            _remarks(event, counted=event in counted),
        ]
        for number, event in enumerate(listed, 1)
    ]
    heading = ["", "Onset", "Kind", "Length", *(title for title, _ in _EVIDENCE.values()), "Grade", "Remarks"]
    if not rows:
        return []
    return [heading, *rows]


def _remarks(event: Event, *, counted: bool) -> str:
    flags = (words for name, words in _FLAGS.items() if event.figures.get(name))
    source = ADDED if event.detail == ADDED else event.sensor and f"on {event.sensor}"
    return ", ".join(filter(None, ("" if counted else "not counted", *flags, source)))
