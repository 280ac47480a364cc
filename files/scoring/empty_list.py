"""Telling a list of events in which the scorer found none from a file that was not understood."""

from collections.abc import Sequence
from pathlib import Path

from breathwatch.files.scoring.csv_table import read_table
from breathwatch.files.scoring.edf_notes import read_edf_notes
from breathwatch.files.scoring.rules import NO_RULES
from breathwatch.files.text import read_text
from breathwatch.runtime.errors import InputError


def is_empty_list(path: Path) -> bool:
    """NAME.events.csv with a header and no row, or a ResMed EVE file that only marks its start."""
    name = path.name.lower()
    try:
        if name.endswith(".events.csv"):
            lines = read_text(path).strip().splitlines()
            if len(lines) != 1:
                return False
            sheet = read_table(lines[0], path, NO_RULES)
            return sheet is not None and not sheet.rows and not sheet.unread
        if name.endswith("_eve.edf"):
            return {row.text.lower() for row in read_edf_notes(path).rows} == {"recording starts"}
    except InputError:  # Reading it as a scoring will say what is wrong.
        pass
    return False


def worth_reading(paths: Sequence[Path]) -> Sequence[Path] | None:
    """None for a scoring that is only an empty list, which its reader would refuse."""
    if all(map(is_empty_list, paths)):
        return None
    return paths
