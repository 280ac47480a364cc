"""A hypnogram with one stage on each line and no times."""

import re
from pathlib import Path

from breathwatch.files.scoring.cells import is_comment, tidy
from breathwatch.files.scoring.rules import EPOCH_S, ScoringRules
from breathwatch.files.scoring.sheet import Row, Sheet
from breathwatch.files.scoring.terms import STAGE_PREFIX, STAGES, UNSCORED

LAYOUT = "one stage a line"
_LEAST_KNOWN = 0.5
_TITLE = re.compile(r"(?i)\W*((sleep)?[ _]?stag(es?|ing)|hypno\w*|label|stadium|stade)\W*")


def read_epoch_list(text: str, path: Path, rules: ScoringRules) -> Sheet | None:
    """None if the text is of another layout. A line that is no stage still takes up its epoch."""
    # The stages may also stand on one line.
    if "\n" not in text.strip() and len(cells := re.split(r"[,;\s]+", text.strip())) > 3:
        all_stages = all(rules.meaning(STAGE_PREFIX + cell) in (*STAGES, UNSCORED) for cell in cells)
        text = "\n".join(cells) if all_stages else text
    lines = [re.sub(r"[.,]0+(e\+00)?$", "", tidy(line).strip(",; ")) for line in text.split("\n")]
    names = [line for line in lines if line and not is_comment(line)]
    meanings = [None if _TITLE.fullmatch(name) else rules.meaning(STAGE_PREFIX + name) for name in names]
    known = [at for at, meaning in enumerate(meanings) if meaning in (*STAGES, UNSCORED)]
    if len(known) <= _LEAST_KNOWN * len(names) or any(re.search(r"[,;]|\d \S", names[at]) for at in known):
        return None
    sheet = Sheet(path, LAYOUT)
    epoch_s = rules.epoch_s or EPOCH_S
    # Above the first stage, a short word is an epoch of an unknown stage and anything else a title.
    first = known[0]
    while first and len(names[first - 1]) <= 3:
        first -= 1
    if first:
        sheet.remarks.append(f"The first {first} lines were taken as a title.")
    if "\n\n" in "\n".join(lines[lines.index(names[first]) :]).strip():
        sheet.remarks.append("Blank lines were not counted as epochs.")
    sheet.rows = [Row(at * epoch_s, STAGE_PREFIX + name, epoch_s) for at, name in enumerate(names[first:])]
    return sheet
