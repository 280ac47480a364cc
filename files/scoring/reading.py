"""Reading the scoring files of one night, whatever their layouts.

To add a layout, write a `Reader` in a module of its own, as `domino.py` does, and name it in `READERS`.
What its words mean, where its times lie in the recording, and the account of it all follow from its `Sheet`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import time
from pathlib import Path

from breathwatch.files.edf.header import is_edf
from breathwatch.files.limits import MAX_ANNOTATIONS
from breathwatch.files.scoring.account import Account, account_of, is_inside, listed
from breathwatch.files.scoring.clock_change import ClockChange, find_clock_change, steps_back
from breathwatch.files.scoring.csv_table import read_table
from breathwatch.files.scoring.domino import read_domino
from breathwatch.files.scoring.edf_notes import read_edf_notes
from breathwatch.files.scoring.epoch_list import read_epoch_list
from breathwatch.files.scoring.hypnogram import disagreement_s, fit_length, name_stages
from breathwatch.files.scoring.placing import clipped, placed
from breathwatch.files.scoring.rules import IN_TERMS, IN_TOML, NO_RULES, ScoringRules
from breathwatch.files.scoring.sheet import Sheet
from breathwatch.files.scoring.terms import event_of
from breathwatch.files.scoring.xml_events import is_xml, read_xml
from breathwatch.files.text import read_bytes, read_text, unfenced
from breathwatch.runtime.errors import InputError
from breathwatch.stream.recording import Annotation

Reader = Callable[[str, Path, ScoringRules], Sheet | None]
"""From a file's text, its path and the user's rules to its sheet; None if the text is of another layout.

It raises `InputError` for a file of its own layout that cannot be used.
"""

READERS: tuple[Reader, ...] = (read_xml, read_domino, read_epoch_list, read_table)
"""Tried in this order. The last two guess, so a layout that shows a sign of its own goes before them."""

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class ScoringFiles:
    """The files that together score one night, and how to read them."""

    paths: tuple[Path, ...] = ()
    rules: ScoringRules = NO_RULES

    @classmethod
    def of(cls, given: "GivenScoring", rules: ScoringRules = NO_RULES) -> "ScoringFiles":
        if isinstance(given, ScoringFiles):
            return given
        if isinstance(given, str | Path):
            return cls((Path(given),), rules)
        distinct = dict.fromkeys(Path(path) for path in given or ())
        return cls(tuple(distinct), rules)

    def read(self, start: time | None, duration_s: float) -> tuple[list[Annotation], list[Account]]:
        """The rows within the recording, by onset, and what each file gave."""
        sheets = [_sheet(path, self.rules) for path in self.paths]
        files = [(sheet, placed(sheet, start, duration_s, self.rules)) for sheet in sheets]
        change = _first_clock_change(files, duration_s)
        kept: list[Annotation] = []
        accounts = []
        consistent = True
        for sheet, rows in files:
            if sheet.times == "clock":
                rows = _without_clock_change(sheet, rows, change)
            rows = fit_length(sheet, rows, duration_s, self.rules)
            at_s = disagreement_s(rows)
            if at_s is not None:
                consistent = False
                sheet.remarks.append(f"Stages overlap, first at {at_s:g} s; each ends where the next begins.")
            accounts.append(_account(sheet, rows, duration_s))
            kept += [clipped(row) for row in rows if is_inside(row, duration_s)]
        if consistent:
            self._refuse_disagreement(kept)
        # One file of several may be empty of events, as that of a night with none is.
        if not any(account["stages"] or account["events"] for account in accounts):
            raise _nothing_read(self.paths[0], accounts[0])
        return sorted(kept), accounts

    def _refuse_disagreement(self, rows: Sequence[Annotation]) -> None:
        at_s = disagreement_s(rows)
        if at_s is not None:
            raise InputError(
                f"{' and '.join(map(str, self.paths))} give different stages at {at_s:g} s: "
                "name one hypnogram with --scoring"
            )


GivenScoring = Path | Sequence[Path] | ScoringFiles | None


def _sheet(path: Path, rules: ScoringRules) -> Sheet:
    head = read_bytes(path, most=256)
    if head.startswith(_WORKBOOKS):
        raise InputError(f"{path} is a workbook or an archive: save its scoring as CSV")
    if is_edf(head) and b"\n" not in head[:16]:
        sheet = read_edf_notes(path)
    else:
        sheet = _read_as_text(path, rules)
    name_stages(sheet, rules)
    return sheet


def _read_as_text(path: Path, rules: ScoringRules) -> Sheet:
    text = unfenced(read_text(path, fallback="cp1252"))
    lines = text.count("\n")
    if lines > MAX_ANNOTATIONS and not is_xml(text):  # XML takes many lines for a row.
        raise InputError(f"{path} has {lines} lines, over {MAX_ANNOTATIONS} rows: score one night in a file")
    for read in READERS:
        sheet = read(text, path, rules)
        if sheet is not None:
            return sheet
    raise InputError(
        f"{path} has no header that we know: name its columns onset_s, duration_s, and stage or kind"
    )


def _first_clock_change(
    files: Sequence[tuple[Sheet, list[Annotation]]], duration_s: float
) -> ClockChange | None:
    """Only stages show it, and it holds for the night's other files too."""
    for sheet, rows in files:
        if sheet.times == "clock":
            change = find_clock_change(rows, duration_s)
            if change:
                return change
    return None


def _without_clock_change(
    sheet: Sheet, rows: list[Annotation], change: ClockChange | None
) -> list[Annotation]:
    if change:
        sheet.remarks.append(str(change))
        return change.undone(rows)
    if steps_back(rows):
        sheet.remarks.append(
            "Its times step back once, and were not corrected: "
            "if daylight saving ended there, give the stages with --scoring too."
        )
    return rows


def _account(sheet: Sheet, rows: Sequence[Annotation], duration_s: float) -> Account:
    account = account_of(rows, duration_s)
    instant = sum(not row.duration_s for row in rows if event_of(row.text))
    if instant:
        sheet.remarks.append(f"{instant} breathing events have no duration.")
    account["file"] = sheet.path.name
    account["layout"] = sheet.layout
    account["rows_not_read"] = sheet.unread
    account["remarks"] = sheet.remarks
    return account


def _nothing_read(path: Path, account: Account) -> InputError:
    remedy = "name its own scoring"
    if account["not_understood"]:
        remedy = f"say what {listed(account['not_understood'], '{name!r}')} means {IN_TERMS}"
    elif account["rows_outside"]:
        remedy = f"its rows lie outside the recording, so {remedy}, or set shift_s {IN_TOML}"
    return InputError(f"{path} has no sleep stage or breathing event within the recording: {remedy}")
