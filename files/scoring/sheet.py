"""A scoring file as its reader found it, before it is put on the recording's clock."""

from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path

from breathwatch.files.scoring.times import ClockTime


@dataclass(frozen=True)
class SheetRow:
    onset: float | ClockTime
    """Seconds from the file's own start, or HH:MM:SS as `clock_of` reads it."""
    text: str
    """In the file's own words. A stage that is a bare number or letter needs `STAGE_PREFIX` before it."""
    duration_s: float | None = None
    end: float | ClockTime | None = None
    """Used where there is no duration."""


@dataclass
class Sheet:
    """All that later steps know of a layout is said here, so none of them asks which layout it is."""

    path: Path
    layout: str
    """Its name, for the console and `summary.json`."""
    rows: list[SheetRow] = field(default_factory=list)
    _: KW_ONLY
    times: str | None = None
    """As in `ScoringRules`, where the layout settles it."""
    zero_s: float | None = None
    """The time of day from which its seconds count, if it says."""
    trusts_midnight: bool = False
    """Whether a start at 00:00:00 is taken as it stands, and not as blanked."""
    defines_stage_numbers: bool = False
    """Whether the layout says what each stage's number means, so that none is in doubt."""
    counts_epochs: bool = False
    """Whether onsets come from counting epochs of a length that the file does not give."""
    lists_changes: bool = False
    """Whether it has a row only where the stage changes."""
    remarks: list[str] = field(default_factory=list)
    """A sentence for each thing that was assumed or mended."""
    unread: list[str] = field(default_factory=list)
    """A sentence for each row that could not be read."""
