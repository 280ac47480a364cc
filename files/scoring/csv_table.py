"""Scoring as a table, the way programs, spreadsheets and people write it."""

import re
from collections.abc import Sequence
from pathlib import Path
from statistics import mode

from breathwatch.files.scoring.cells import DELIMITERS, SPACES, is_comment, rows_of
from breathwatch.files.scoring.columns import Columns, guessed_columns, is_time, named_columns
from breathwatch.files.scoring.rules import ScoringRules
from breathwatch.files.scoring.sheet import Sheet
from breathwatch.files.scoring.table_rows import Lines, TableRows
from breathwatch.files.scoring.times import (
    clock_of,
)
from breathwatch.runtime.errors import InputError

_HEADER_WITHIN = 200  # Lines of titles and comments that may come first; RemLogic lists its kinds there.


def read_table(text: str, path: Path, rules: ScoringRules) -> Sheet | None:
    """None if the text is no table. What stands above the header may name the patient, and is not kept."""
    return _with_header(text, path, rules) or _without_header(text, path, rules)


def _with_header(text: str, path: Path, rules: ScoringRules) -> Sheet | None:
    lines = text.split("\n")
    for delimiter in DELIMITERS:
        for number, header in rows_of(lines[:_HEADER_WITHIN], delimiter, open_quotes=[]):
            if is_comment(header[0]) and "|" in lines[number - 1]:  # Luna's description of a class.
                continue
            columns = _columns(header, delimiter, path)
            if columns:
                sheet = Sheet(path, "table", zero_s=_mne_zero_s(text))
                if "RemLogic" in lines[0]:
                    sheet.times = "clock"
                body = _body(lines, delimiter, sheet, after=number)
                rows = [(at, row) for at, row in body if row != header]
                return TableRows(sheet, columns, rules, delimiter).read(rows)
    return None


def _columns(header: Sequence[str], delimiter: str, path: Path) -> Columns | None:
    try:
        columns = named_columns(header)
    except ValueError as error:
        raise InputError(f"{path} has {error}") from None
    # Cut at its spaces, a sentence may well hold a word such as "time" and another such as "events".
    if columns and delimiter == SPACES and len(columns.used) <= len(header) / 2:
        return None
    return columns


def _mne_zero_s(text: str) -> float | None:
    found = re.search(r"(?m)^# orig_time : (.+)", text)
    if not found:
        return None
    clock = clock_of(found[1].strip())
    if not clock:
        return None
    return clock.seconds


def _without_header(text: str, path: Path, rules: ScoringRules) -> Sheet | None:
    lines = text.split("\n")
    for delimiter in DELIMITERS:
        sheet = Sheet(path, "table with no header")
        rows = _body(lines, delimiter, sheet, after=0)
        first = _first_timed(rows)
        if first is None:
            continue
        columns = guessed_columns([row for _, row in rows[first:]], rules)
        if columns:
            if first:
                sheet.remarks.append(f"The lines above line {rows[first][0]} were taken as a title.")
            roles = sorted((at + 1, role) for role, places in columns.places.items() for at in places)
            sheet.remarks.append(f"Columns were taken as {', '.join(f'{at} {role}' for at, role in roles)}.")
            return TableRows(sheet, columns, rules, delimiter).read(rows[first:])
    return None


def _first_timed(rows: Lines) -> int | None:
    """The first row whose times begin in the same column as those of most rows."""
    if not rows:
        return None
    places = [_first_time_in(row) for _, row in rows]
    usual = mode(places)
    first = places.index(usual)
    _, row = rows[first]
    if usual is None or len(row) < 2:
        return None
    return first


def _first_time_in(row: Sequence[str]) -> int | None:
    for at, cell in enumerate(row):
        if is_time(cell):
            return at
    return None


def _body(lines: Sequence[str], delimiter: str, sheet: Sheet, *, after: int) -> Lines:
    """The rows below a line. Those above are blanked, so that lines keep their numbers."""
    open_quotes: list[int] = []
    rows = list(rows_of([""] * after + list(lines[after:]), delimiter, open_quotes))
    sheet.remarks += [f"Line {number} has an unclosed quote, and was read alone." for number in open_quotes]
    return [(number, row) for number, row in rows if not is_comment(row[0])]
