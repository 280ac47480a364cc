"""What a reviewer changed, and what time does not count, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from breathwatch.estimators.events import EventKind
from breathwatch.files.edits import Edit
from breathwatch.night.edits.counting_remarks import counted
from breathwatch.night.night import Night
from breathwatch.night.uncounted import UncountedCause
from breathwatch.report.indices import stage_word_of
from breathwatch.report.phrases import duration, headed, shown

_DONE = {"add": "Added", "remove": "Removed", "exclude": "Excluded"}


def caveats(night: Night, summary: Mapping[str, Any]) -> Iterator[str]:
    """What a reader must know before the first figure."""
    if night.edits:
        yield f"This night was edited by a reviewer: {counted(len(night.edits), 'edit')}, listed below."
        yield "Where they changed an index, the automatic figure stands beside it."
    word = stage_word_of(summary)
    if word:
        confidence = shown(summary["stage_confidence"], "{:.0%}")
        yield f"Sleep stages are {word}: a model gave them, with a mean confidence of {confidence}."
    if night.span:
        start_s = night.span[0]
        end_s = min(night.span[1], night.time_s)
        yield f"Only the span from {night.clock(start_s)} to {night.clock(end_s)} is counted."
    causes = {span.why for span in night.uncounted()}
    if UncountedCause.LIGHTS_ON in causes:
        yield "Indices count lights-off time only."
    if UncountedCause.PAUSED in causes:
        yield "Pauses are not counted."
    if causes:
        yield f"Of {duration(night.time_s)}, {duration(summary['counted_s'])} count; the rest is shaded."


def edit_rows(night: Night) -> list[list[str]]:
    """A heading, then every edit in the order made; nothing if there are none."""
    rows = [
        [
            str(number),
            _DONE[edit.action],
            night.clock(edit.onset_s),
            _length(edit.duration_s),
            _subject(edit),
        ]
        for number, edit in enumerate(night.edits, 1)
    ]
    return headed(["", "Edit", "Onset", "Length", "Of"], rows)


def uncounted_rows(night: Night) -> list[list[str]]:
    """A heading, then every span that counts in no index; nothing if there are none."""
    rows = [
        [night.clock(span.onset_s), night.clock(span.end_s), _length(span.end_s - span.onset_s), span.why]
        for span in night.uncounted()
    ]
    return headed(["From", "To", "Length", "Why"], rows)


def _subject(edit: Edit) -> str:
    if edit.kind:
        return EventKind(edit.kind).words
    return "All signals"


def _length(seconds: float) -> str:
    if seconds < 600:
        return f"{seconds:.0f} s"
    return duration(seconds)
