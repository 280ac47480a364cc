"""A scoring file as its reader found it, before it is put on the recording's clock."""

from dataclasses import dataclass, field
from pathlib import Path

from breathwatch.files.scoring.times import Clock


@dataclass(frozen=True)
class Row:
    onset: float | Clock
    text: str
    duration_s: float | None = None
    end: float | Clock | None = None
    """Used where there is no duration."""


@dataclass
class Sheet:
    path: Path
    layout: str
    rows: list[Row] = field(default_factory=list)
    times: str | None = None
    """As in `ScoringRules`, where the layout settles it."""
    zero_s: float | None = None
    """The time of day from which its seconds count, if it says."""
    remarks: list[str] = field(default_factory=list)
    """A sentence for each thing that was assumed or mended."""
    unread: list[str] = field(default_factory=list)
    """A sentence for each row that could not be read."""
