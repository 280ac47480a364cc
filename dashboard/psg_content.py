"""All that the PSG view shows of a night but its traces: events, stages, the scorer's view and the indices."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from breathwatch.estimators.events import REDUCTIONS, Event, EventKind, Grade
from breathwatch.files.edits import Edit
from breathwatch.night.night import Night
from breathwatch.night.summary import summarise
from breathwatch.pipeline.kinds.sleep import paired
from breathwatch.report import indices, palette, phrases

_EVIDENCE = {
    "drop": ("Drop", "{:.0%} below the baseline"),
    "baseline": ("Baseline", "{:.3g}, the volume of a usual breath before it"),
    "desaturation": ("Desaturation", "{:.0f} points"),
    "effort": ("Effort", "{:.0%} of the belts' usual swing"),
    "circulation_s": ("Circulation time", "{:.0f} s"),
    "cycle_s": ("Cycle", "{:.0f} s"),
    "modulation_depth": ("Depth", "{:.2f}"),
    "strength": ("Strength", "{:.2f}"),
}
_EXPECTED = {"desaturation": "None found", "effort": "Not measured"}
_GRADES = {
    Grade.SURE: "Sure",
    Grade.PROBABLE: "Probable: it counts, on weaker evidence",
    Grade.UNCONFIRMED: "Unconfirmed: it is in no index",
}
_GROUPS = {"breathing": "Breathing", "scorer": "Against the scorer", "eeg": "EEG"}
_VERBS = {"add": "Added", "remove": "Removed", "exclude": "Excluded"}


def _evidence(event: Event) -> Iterator[tuple[str, str]]:
    if event.grade:
        yield "Grade", _GRADES[event.grade]
    for name, (title, style) in _EVIDENCE.items():
        if name in event.figures:
            yield title, style.format(event.figures[name])
        elif name in _EXPECTED and "drop" in event.figures:
            yield title, _EXPECTED[name]
    flags = (("arousal", "Arousal", "Scored at its end"), ("in_wake", "Stage", "Wake"))
    yield from ((title, text) for name, title, text in flags if event.figures.get(name))
    yield from ((title, text) for title, text in (("Sensor", event.sensor), ("Detail", event.detail)) if text)


def _disagreements(night: Night, ours: Sequence[Event]) -> list[tuple[float, float, str]]:
    """As the agreement in the summary counts them."""
    left_out = night.uncounted()
    theirs = [
        each
        for each in night.scoring.events
        if each.text in REDUCTIONS and not any(a <= each.onset_s < b for a, b, _ in left_out)
    ]
    if not any(each.text in REDUCTIONS for each in night.scoring.events):
        return []
    ours = [each for each in ours if not any(a <= each.onset_s < b for a, b, _ in left_out)]
    pairs = paired(ours, theirs)
    matched = {id(each) for pair in pairs for each in pair}
    return sorted(
        [
            *(
                (e.onset_s, e.end_s, f"Only we scored this: {e.kind.words}")
                for e in ours
                if id(e) not in matched
            ),
            *(
                (s.onset_s, s.end_s, f"Only the scorer has this: {EventKind(s.text).words}")
                for s in theirs
                if id(s) not in matched
            ),
            *(
                (e.onset_s, e.end_s, f"{e.kind.words} for us, {EventKind(s.text).words} for the scorer")
                for e, s in pairs
                if e.kind != s.text and not (s.text == EventKind.APNEA and e.kind.is_apnea)
            ),
        ]
    )


def _gestures(night: Night, edits: Sequence[Edit]) -> Iterator[dict[str, object]]:
    for _, group in groupby(enumerate(edits), key=lambda each: each[1].group or each[0]):
        own = [edit for _, edit in group]
        texts = (
            f"{_VERBS[e.action]} {e.kind.replace('_', ' ') + ' of ' if e.kind else ''}"
            f"{phrases.duration(e.duration_s)} at {night.clock(e.onset_s)}"
            for e in own
        )
        yield {"group": own[0].group, "time_s": own[-1].onset_s, "text": ". ".join(texts)}


def _indices(night: Night, final: bool) -> list[tuple[str, list[list[str]]]]:
    summary = summarise(night, final=final)
    groups = ((title, indices.index_rows(summary, group)) for group, title in _GROUPS.items())
    return [(title, rows) for title, rows in groups if any(row[1] != phrases.NO_VALUE for row in rows)]


def content_of(night: Night, *, stored: bool) -> dict[str, Any]:
    events, scoring = night.events(), night.scoring
    counted = [e for e in events if e.kind in REDUCTIONS and e.grade is not Grade.UNCONFIRMED]
    return {
        "duration_s": night.time_s,
        "clock_s": night.clock_s,
        "kinds": {
            kind: {"words": kind.words, "colour": colour, "breathing": kind in REDUCTIONS}
            for kind, colour in palette.EVENTS.items()
        },
        "events": [
            {
                "onset_s": event.onset_s,
                "end_s": event.end_s,
                "kind": event.kind,
                "faint": event.grade is Grade.UNCONFIRMED,
                "evidence": list(_evidence(event)),
            }
            for event in events
        ],
        "stages": [(stage.onset_s, stage.end_s, stage.text) for stage in scoring.stages],
        "scored": [
            (each.onset_s, each.end_s, each.text) for each in scoring.events if each.text in REDUCTIONS
        ],
        "disagreements": _disagreements(night, counted),
        "uncounted": night.uncounted(),
        "log": phrases.log_entries(night),
        "indices": _indices(night, final=True) if stored else [],
        "edits": list(_gestures(night, night.edits)),
    }
