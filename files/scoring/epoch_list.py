"""A hypnogram with one stage on each line and no times."""

import re
from pathlib import Path

from breathwatch.files.scoring.cells import is_comment, tidy
from breathwatch.files.scoring.rules import EPOCH_S, ScoringRules
from breathwatch.files.scoring.sheet import Sheet, SheetRow
from breathwatch.files.scoring.terms import STAGE_PREFIX, STAGES, UNSCORED

_LEAST_KNOWN = 0.5
_TITLE = re.compile(r"(?i)\W*((sleep)?[ _]?stag(es?|ing)|hypno\w*|label|stadium|stade)\W*")


def read_epoch_list(text: str, path: Path, rules: ScoringRules) -> Sheet | None:
    """None if the text is of another layout. A line that is no stage still takes up its epoch."""
    lines = [re.sub(r"[.,]0+(e\+00)?$", "", tidy(line).strip(",; ")) for line in _lines(text, rules)]
    names = [line for line in lines if line and not is_comment(line)]
    known = [at for at, name in enumerate(names) if not _TITLE.fullmatch(name) and _is_stage(name, rules)]
    if len(known) <= _LEAST_KNOWN * len(names) or any(re.search(r"[,;]|\d \S", names[at]) for at in known):
        return None
    sheet = Sheet(path, "one stage a line", counts_epochs=True)
    epoch_s = rules.epoch_s or EPOCH_S
    # Above the first stage, a short word is an epoch of an unknown stage and anything else a title.
    first = known[0]
    while first and len(names[first - 1]) <= 3:
        first -= 1
    if first:
        sheet.remarks.append(f"The first {first} lines were taken as a title.")
    body = "\n".join(lines[lines.index(names[first]) :])
    if "\n\n" in body.strip():
        sheet.remarks.append("Blank lines were not counted as epochs.")
    sheet.rows = [
        SheetRow(at * epoch_s, STAGE_PREFIX + name, epoch_s) for at, name in enumerate(names[first:])
    ]
    return sheet


def _lines(text: str, rules: ScoringRules) -> list[str]:
    """The stages may also stand on one line."""
    if "\n" not in text.strip():
        cells = re.split(r"[,;\s]+", text.strip())
        if len(cells) > 3 and all(_is_stage(cell, rules) for cell in cells):
            return cells
    return text.split("\n")


def _is_stage(name: str, rules: ScoringRules) -> bool:
    return rules.meaning(STAGE_PREFIX + name) in (*STAGES, UNSCORED)
