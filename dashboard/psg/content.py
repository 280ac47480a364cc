"""All that the PSG view shows of a night but its traces: events, stages, the scoring and the indices."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

from breathwatch.estimators.events import REDUCTIONS, Event, EventKind, Grade
from breathwatch.files.edits import Edit
from breathwatch.night.night import Night
from breathwatch.night.summary.summary import summarise
from breathwatch.night.uncounted import events_without, scoring_without
from breathwatch.pipeline.kinds.breathing.counting import is_respiratory
from breathwatch.pipeline.kinds.sleep import is_same_kind, paired
from breathwatch.report import indices, palette, phrases
from breathwatch.stream.recording import Annotation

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
_GROUPS = {
    "breathing": "Breathing",
    "oxygen": "Oxygen",
    "periodic": "Periodic breathing",
    "sleep": "Sleep",
    "scorer": "With the stages and the scoring",
    "eeg": "EEG",
}
_VERBS = {"add": "Added", "remove": "Removed", "exclude": "Excluded"}


def _evidence(event: Event, *, final: bool, stage_word: str) -> Iterator[tuple[str, str]]:
    if not final:
        yield "State", "Not yet final: it may change or be withdrawn"
    elif event.grade:
        yield "Grade", _GRADES[event.grade]
    for name, (title, style) in _EVIDENCE.items():
        if name in event.figures:
            yield title, style.format(event.figures[name])
        elif final and name in _EXPECTED and "drop" in event.figures:
            yield title, _EXPECTED[name]
    if event.figures.get("arousal"):
        yield "Arousal", "Scored at its end"
    if event.figures.get("in_wake"):
        if stage_word:
            yield "Stage", f"Wake, by {stage_word} stages"
        else:
            yield "Stage", "Wake"
    if event.sensor:
        yield "Sensor", event.sensor
    if event.detail:
        yield "Detail", event.detail


def _shown_event(event: Event, *, final: bool, stage_word: str) -> dict[str, object]:
    return {
        "onset_s": event.onset_s,
        "end_s": event.end_s,
        "kind": event.kind,
        "faint": event.grade is Grade.UNCONFIRMED,
        "evidence": list(_evidence(event, final=final, stage_word=stage_word)),
    }


def _disagreements(night: Night) -> Iterator[dict[str, Any]]:
    """As the summary's agreement counts them."""
    spans = night.uncounted_union()
    ours = [event for event in events_without(night.events(), spans) if is_respiratory(event)]
    theirs = [each for each in scoring_without(night.scoring, spans).events if each.text in REDUCTIONS]
    pairs = paired(ours, theirs)
    matched = {id(each) for pair in pairs for each in pair}

    def entry(at: Event | Annotation, text: str, **kinds: str) -> dict[str, Any]:
        return {"onset_s": at.onset_s, "end_s": at.end_s, "text": text, **kinds}

    for event in ours:
        if id(event) not in matched:
            yield entry(event, "The scorer has no event here", ours=event.kind)
    for scored in theirs:
        if id(scored) not in matched:
            yield entry(
                scored, f"Only the scorer has this: {EventKind(scored.text).words}", theirs=scored.text
            )
    for event, scored in pairs:
        scored_kind = EventKind(scored.text)
        if event.kind is EventKind.APNEA and scored_kind.is_apnea:
            continue  # An apnea whose effort we could not see agrees with one of any type.
        if not is_same_kind(event, scored):
            yield entry(event, f"The scorer has: {scored_kind.words}", ours=event.kind)


def _gestures(night: Night, edits: Sequence[Edit]) -> Iterator[dict[str, object]]:
    """Edits that were saved together are one gesture. One without a group stands alone."""
    for _, numbered in groupby(enumerate(edits), key=lambda each: each[1].group or each[0]):
        together = [edit for _, edit in numbered]
        text = ". ".join(_edit_text(night, edit) for edit in together)
        yield {"group": together[0].group, "time_s": together[-1].onset_s, "text": text}


def _edit_text(night: Night, edit: Edit) -> str:
    what = phrases.duration(edit.duration_s)
    if edit.kind:
        what = f"{edit.kind.replace('_', ' ')} of {what}"
    return f"{_VERBS[edit.action]} {what} at {night.clock(edit.onset_s)}"


def _aside(row: indices.Figure) -> str:
    return ", ".join(part for part in (row.doubt, row.automatic) if part)


def _indices(night: Night) -> list[tuple[str, list[tuple[str, ...]]]]:
    summary = summarise(night)
    titles = {group: title for group, title in _GROUPS.items() if group != "sleep" or night.stage_source}
    word = indices.stage_word_of(summary)
    if word and not summary["agreement"]:
        titles["scorer"] = f"By {word} stages"
    groups = [(title, indices.figures(summary, group)) for group, title in titles.items()]
    groups.insert(1, ("Events", indices.counts(summary)))
    return [
        (title, [(row.title, row.figure, row.remark, _aside(row)) for row in rows])
        for title, rows in groups
        if any(row.figure != phrases.NO_VALUE or row.automatic for row in rows)
    ]


def _about(night: Night) -> str:
    parts = [night.bed, night.study, str(night.date or ""), phrases.duration(night.time_s)]
    files = [account["file"] for account in night.scoring_accounts() if account["file"]]
    if files:
        parts.append(f"scoring: {', '.join(files)}")
    return " · ".join(part for part in parts if part)


def content_of(night: Night, *, stored: bool) -> dict[str, Any]:
    events = night.events()
    scoring = night.scoring
    word = indices.stage_word(night.stage_source, night.stages_provisional)
    under_way = {event.onset_s for event in night.ongoing}
    scored = [(each.onset_s, each.end_s, each.text) for each in scoring.events if each.text in REDUCTIONS]
    badge = phrases.badge_if_simulated(night.origin)
    disagreements = []
    if scored:
        disagreements = sorted(_disagreements(night), key=itemgetter("onset_s"))
    index_groups = _indices(night) if stored else []
    return {
        "stored": stored,
        "about": _about(night),
        "badge": badge,
        "duration_s": night.time_s,
        "clock_s": night.clock_s,
        "kinds": {
            kind: {"words": kind.words, "colour": colour, "breathing": kind in REDUCTIONS}
            for kind, colour in palette.EVENTS.items()
        },
        "events": [
            _shown_event(event, final=event.onset_s not in under_way, stage_word=word) for event in events
        ],
        "stages": [(stage.onset_s, stage.end_s, stage.text) for stage in scoring.stages],
        "stage_label": word.capitalize() or "Stage",
        "confidences": [
            (row.onset_s, row.end_s, round(row.confidence, 2))
            for row in night.stage_rows()
            if row.confidence is not None
        ],
        "scored": scored,
        "disagreements": disagreements,
        "uncounted": night.uncounted(),
        "log": phrases.log_entries(night),
        "indices": index_groups,
        "doubts": [f"{night.clock(each.time_s)}: {each.text}" for each in night.edit_notices()],
        "edits": list(_gestures(night, night.edits)),
    }
