"""The text exports of SOMNOmedics DOMINO: a profile of epochs, or a list of events."""

import re
from collections.abc import Sequence
from pathlib import Path

from breathwatch.files.scoring.cells import tidy
from breathwatch.files.scoring.rules import ScoringRules
from breathwatch.files.scoring.sheet import Sheet, SheetRow
from breathwatch.files.scoring.terms import STAGE_PREFIX, STAGES
from breathwatch.files.scoring.times import ClockTime, clock_of

_SIGN = re.compile(r"(?im)^\W*Signal ?(ID|Type?):|:\d\d,\d+ ?- ?[\d:,]+;")


def read_domino(text: str, path: Path, rules: ScoringRules) -> Sheet | None:
    """None if the text is of another layout."""
    if not _SIGN.search(text[:2000]):
        return None
    sheet = Sheet(path, "DOMINO", times="clock")
    profile: list[tuple[ClockTime, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        when, *cells = map(tidy, line.split(";"))
        event = _event(when, cells)
        if event:
            sheet.rows.append(event)
            continue
        onset = clock_of(when)
        names = [cell for cell in cells if cell]
        if onset and len(names) == 1:
            profile.append((onset, names[0]))
        elif when[:1].isdigit() or (when and (sheet.rows or profile)):
            sheet.unread.append(f"line {number}, has no time and name: mend it")
    sheet.rows += _epochs(profile, text, rules)
    if not sheet.rows:
        return None
    return sheet


def _event(when: str, cells: Sequence[str]) -> SheetRow | None:
    """From a line such as `23:59:41,000-23:59:53,000; 12;Obstruktive Apnoe`."""
    start, _, stop = when.rpartition("-")
    onset = clock_of(start.strip())
    end = clock_of(stop.strip())
    if onset and end and len(cells) > 1 and cells[1]:
        return SheetRow(onset, cells[1], end=end)
    return None


def _epochs(profile: Sequence[tuple[ClockTime, str]], text: str, rules: ScoringRules) -> list[SheetRow]:
    """A profile may be of something other than stages, such as the body's position."""
    stages = sum(rules.meaning(name) in STAGES for _, name in profile)
    prefix = ""
    if 2 * stages > len(profile) or re.search(r"(?i)schlafprofil|sleep ?profil", text[:200]):
        prefix = STAGE_PREFIX
    rate = re.search(r"(?m)^Rate: *(\d+) *s", text)
    epoch_s = float(rate[1]) if rate else None
    return [SheetRow(onset, prefix + name, epoch_s) for onset, name in profile]
