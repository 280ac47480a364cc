"""A night as a reviewer left it, or one span of it. Nothing is analysed again, and the original stays."""

import math
from collections.abc import Iterable
from functools import cached_property

from breathwatch.estimators.events import Event
from breathwatch.files.edits import Edit
from breathwatch.night.edits.event_edits import with_edits
from breathwatch.night.history.history import History
from breathwatch.night.night import Night
from breathwatch.night.uncounted import Spans, Uncounted, UncountedCause, events_without, joined
from breathwatch.pipeline.results import Notice


class EditedNight(Night):
    """A view of a finished night, only for reading. It shares the original's results."""

    def __init__(self, original: Night, edits: Iterable[Edit], span: tuple[float, float] | None) -> None:
        if isinstance(original, EditedNight):
            original = original._original
        vars(self).update(vars(original))
        self._original: Night = original
        self.edits = tuple(edits)
        self.span = span
        self.history = original.history_without(joined(self._cut()))

    def history_without(self, spans: Spans) -> History:
        return self._original.history_without(spans)

    def edit_notices(self) -> list[Notice]:
        _, notices = self._outcome
        return list(notices)

    def _all_events(self) -> list[Event]:
        events, _ = self._outcome
        return events

    @cached_property
    def _outcome(self) -> tuple[list[Event], list[Notice]]:
        events = self.detected_events()
        notices: list[Notice] = []
        if self.edits:
            excluded = joined(self._excluded())
            events, notices = with_edits(events, self.edits, self._original.history, excluded, self.time_s)
        return self._described(events_without(events, joined(self._cut()))), notices

    def _excluded(self) -> list[Uncounted]:
        exclusions = [edit for edit in self.edits if edit.action == "exclude"]
        return [Uncounted(edit.onset_s, edit.end_s, UncountedCause.EXCLUDED) for edit in exclusions]

    def _cut(self) -> list[Uncounted]:
        start_s, end_s = self.span or (0.0, math.inf)
        spans = [Uncounted(0.0, start_s, UncountedCause.OUTSIDE), *self._excluded()]
        if end_s < self.time_s:
            spans.append(Uncounted(end_s, math.inf, UncountedCause.OUTSIDE))
        return spans


def edited(night: Night, edits: Iterable[Edit]) -> EditedNight:
    """The night with these edits, after any that it has already."""
    return EditedNight(night, (*night.edits, *edits), night.span)


def unedited(night: Night) -> EditedNight:
    return EditedNight(night, edits=(), span=night.span)


def narrowed(night: Night, start_s: float, end_s: float) -> EditedNight:
    """The night with all left out but one span."""
    return EditedNight(night, night.edits, span=(start_s, end_s))


def widened(night: Night) -> EditedNight:
    """The whole night again, with its edits."""
    return EditedNight(night, night.edits, span=None)
