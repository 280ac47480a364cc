"""Checks on a file's stages as a whole: what its numbers mean, and whether its length fits."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from breathwatch.files.scoring.rules import EPOCH_S, IN_TERMS, IN_TOML, ScoringRules
from breathwatch.files.scoring.sheet import Sheet
from breathwatch.files.scoring.terms import STAGE_PREFIX, marks_stage, stage_of
from breathwatch.runtime.errors import InputError
from breathwatch.stream.recording import Annotation

_MISFIT = 0.1  # Scorers leave out a few minutes at the end; another epoch length is a third off.


def name_stages(sheet: Sheet, rules: ScoringRules) -> None:
    """Put the user's terms in, and refuse numbers whose meaning is in doubt."""
    texts = {row.text for row in sheet.rows}
    named = {stage_of(text) for text in texts}
    bare = r"[sS][0-4]"
    # Among "W" and "R", with no other word for the stages between, "2" is a stage and no trigger.
    if named & {"W", "R"} and not named & {"N1", "N2", "N3"}:
        bare += r"|[1-4]"
    meant = {}
    for text in texts:
        if re.fullmatch(bare, text) and not rules.maps(text):
            meant[text] = rules.translated(STAGE_PREFIX + text)
        else:
            meant[text] = rules.translated(text)
    sheet.rows = [replace(row, text=meant[row.text]) for row in sheet.rows]
    if not sheet.defines_stage_numbers:
        _check_numbers(sheet)


def _check_numbers(sheet: Sheet) -> None:
    codes = [row.text[-1] for row in sheet.rows if re.fullmatch(r"(?i)(sleep )?stage[ _]?[0-5]", row.text)]
    if not codes:
        return
    stages = {stage_of(row.text) for row in sheet.rows}
    if "4" in codes and "0" in codes and "R" not in stages:
        raise InputError(
            f"{sheet.path} numbers its stages up to 4, and 4 may be REM or deep sleep: "
            f'write 4 = "R" or 4 = "N3" {IN_TERMS}'
        )
    if "4" in codes and not {"R", "W"} & stages:
        raise InputError(f"{sheet.path} has no stage 0 or 5, so 4 may be REM: map each number {IN_TERMS}")
    if codes[0] == codes[-1] == "5" and len(set(codes)) > 2:
        raise InputError(
            f"{sheet.path} begins and ends in stage 5, which may be wake or REM: map each number {IN_TERMS}"
        )
    read_as = ", ".join(f"{code} as {stage_of(STAGE_PREFIX + code)}" for code in sorted(set(codes)))
    sheet.remarks.append(f"Stage numbers were read {read_as}; others can be set {IN_TERMS}.")


def fit_length(
    sheet: Sheet, rows: Sequence[Annotation], duration_s: float, rules: ScoringRules
) -> list[Annotation]:
    """Give each stage its duration, and say where the stages do not cover the recording."""
    stages = sorted(row for row in rows if marks_stage(row.text))
    if not stages:
        return list(rows)
    epoch_s = rules.epoch_s or EPOCH_S
    last = stages[-1]
    onsets_s = sorted({stage.onset_s for stage in stages})
    lengths_s = {onset_s: next_s - onset_s for onset_s, next_s in pairwise(onsets_s)}
    never_repeats = all(one.text != following.text for one, following in pairwise(stages))
    changes_only = sheet.lists_changes or (never_repeats and len(set(lengths_s.values())) > 1)
    if not last.duration_s and changes_only and last.onset_s + epoch_s < duration_s < math.inf:
        epoch_s = duration_s - last.onset_s
        sheet.remarks.append("It lists changes of stage, so the last one was held to the recording's end.")
    stages = [
        replace(stage, duration_s=stage.duration_s or lengths_s.get(stage.onset_s, epoch_s))
        for stage in stages
    ]
    if math.isfinite(duration_s):
        _check_length(sheet, stages, duration_s, rules)
    return stages + [row for row in rows if not marks_stage(row.text)]


def _check_length(sheet: Sheet, stages: Sequence[Annotation], duration_s: float, rules: ScoringRules) -> None:
    end_s = max(stage.end_s for stage in stages)
    off_s = abs(end_s - duration_s)
    if off_s > (rules.epoch_s or EPOCH_S):
        misfit = f"stages end at {end_s:g} s, and the recording at {duration_s:g} s"
        if sheet.counts_epochs and rules.epoch_s is None and off_s > _MISFIT * duration_s:
            raise InputError(
                f"{sheet.path} has the wrong length: with {len(stages)} epochs of {EPOCH_S:g} s its "
                f"{misfit}. If it is this night's, set epoch_s, and shift_s if it starts later, {IN_TOML}"
            )
        sheet.remarks.append(f"The hypnogram's length is not the recording's: its {misfit}.")


def disagreement_s(rows: Sequence[Annotation]) -> float | None:
    """The first time for which there are two different stages."""
    reach_s: dict[str, float] = {}
    for row in sorted(rows):
        stage = stage_of(row.text)
        if stage:
            if any(end_s > row.onset_s + 1 for other, end_s in reach_s.items() if other != stage):
                return row.onset_s
            reach_s[stage] = max(row.end_s, reach_s.get(stage, -math.inf))
    return None
