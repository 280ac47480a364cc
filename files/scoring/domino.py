"""The text exports of SOMNOmedics DOMINO: a profile of epochs, or a list of events."""

import re
from pathlib import Path

from breathwatch.files.scoring.cells import tidy
from breathwatch.files.scoring.rules import ScoringRules
from breathwatch.files.scoring.sheet import Row, Sheet
from breathwatch.files.scoring.terms import STAGE_PREFIX, STAGES
from breathwatch.files.scoring.times import Clock, clock_of

_SIGN = re.compile(r"(?im)^\W*Signal ?(ID|Type?):|:\d\d,\d+ ?- ?[\d:,]+;")


def read_domino(text: str, path: Path, rules: ScoringRules) -> Sheet | None:
    """None if the text is of another layout."""
    if not _SIGN.search(text[:2000]):
        return None
    sheet = Sheet(path, "DOMINO", times="clock")
    rate = re.search(r"(?m)^Rate: *(\d+) *s", text)
    profile: list[tuple[Clock, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        when, *cells = map(tidy, line.split(";"))
        start, _, stop = (part.strip() for part in when.rpartition("-"))
        onset = clock_of(start)
        if onset and (end := clock_of(stop)) and cells[1:] and cells[1]:
            sheet.rows.append(Row(onset, cells[1], end=end))
        elif (onset := clock_of(when)) and len(names := list(filter(None, cells))) == 1:
            profile.append((onset, names[0]))
        elif when[:1].isdigit() or (when and (sheet.rows or profile)):
            sheet.unread.append(f"line {number}, has no time and name: mend it")
    staged = 2 * sum(rules.meaning(name) in STAGES for _, name in profile) > len(profile) or (
        re.search(r"(?i)schlafprofil|sleep ?profil", text[:200]) is not None
    )
    epoch_s = float(rate[1]) if rate else None
    sheet.rows += [Row(onset, STAGE_PREFIX * staged + name, epoch_s) for onset, name in profile]
    if not sheet.rows:
        return None
    return sheet
