"""A night as a reviewer left it, or one span of it. Nothing is analysed again, and the original stays."""

from collections.abc import Iterable

from breathwatch.files.edits import Edit
from breathwatch.night.night import Night


def edited(night: Night, edits: Iterable[Edit]) -> Night:
    """The night with these edits, after any that it has already."""
    return night.version((*night.edits, *edits), night.span)


def unedited(night: Night) -> Night:
    return night.version((), night.span)


def narrowed(night: Night, start_s: float, end_s: float) -> Night:
    """The night with all left out but one span."""
    return night.version(night.edits, (start_s, end_s))
