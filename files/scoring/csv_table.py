"""Scoring as a table, the way programs, spreadsheets and people write it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import mode

from breathwatch.files.scoring.cells import DELIMITERS, SPACES, is_comment, rows_of
from breathwatch.files.scoring.columns import Columns, guessed_columns, is_time, named_columns
from breathwatch.files.scoring.rules import EPOCH_S, IN_TOML, ScoringRules
from breathwatch.files.scoring.sheet import Row, Sheet
from breathwatch.files.scoring.terms import OTHER, STAGE_PREFIX, STAGES, UNSCORED, folded, meaning_of
from breathwatch.files.scoring.times import (
    AmbiguousError,
    Clock,
    UnreadableError,
    clock_of,
    decimal_mark_of,
    seconds_in,
    unit_s,
)
from breathwatch.runtime.errors import InputError

Lines = list[tuple[int, list[str]]]
_HEADER_WITHIN = 200  # Lines of titles and comments that may come first; RemLogic lists its kinds there.
_EMPTY = ("", ".", "-", "n/a", "na", "none", "nan")
_STAGE_HEADING = re.compile(r"(sleep ?)?stag(es?|ing)( stages)?|hypnogram")
_HEADING = re.compile(r"(resp\w*|neuro|scored)?( ?events?)?|annotation|marker|comment")


def read_table(text: str, path: Path, rules: ScoringRules) -> Sheet | None:
    """None if the text is no table. What stands above the header may name the patient, and is not kept."""
    lines = text.split("\n")
    for delimiter in DELIMITERS:
        for number, header in rows_of(lines[:_HEADER_WITHIN], delimiter, []):
            if is_comment(header[0]) and "|" in lines[number - 1]:  # Luna's description of a class.
                continue
            try:
                columns = named_columns(header)
            except ValueError as error:
                raise InputError(f"{path} has {error}") from None
            if columns and (delimiter != SPACES or sum(map(len, columns.places.values())) > len(header) / 2):
                sheet = Sheet(path, "table", times="clock" if "RemLogic" in lines[0] else None)
                zero = re.search(r"(?m)^# orig_time : (.+)", text)  # MNE
                if zero and (clock := clock_of(zero[1].strip())):
                    sheet.zero_s = clock.seconds
                rows = [row for row in _body(lines, delimiter, number, sheet) if row[1] != header]
                return _Table(sheet, columns, rules, delimiter).read(rows)
    for delimiter in DELIMITERS:
        sheet = Sheet(path, "table with no header")
        rows = _body(lines, delimiter, 0, sheet)
        first = _first_timed(rows)
        if first is None:
            continue
        columns = guessed_columns([row for _, row in rows[first:]], rules)
        if columns:
            if first:
                sheet.remarks.append(f"The lines above line {rows[first][0]} were taken as a title.")
            roles = sorted((at + 1, role) for role, places in columns.places.items() for at in places)
            sheet.remarks.append(f"Columns were taken as {', '.join(f'{at} {role}' for at, role in roles)}.")
            return _Table(sheet, columns, rules, delimiter).read(rows[first:])
    return None


def _first_timed(rows: Lines) -> int | None:
    """The first row whose times begin in the same column as those of most rows."""
    shapes = [tuple(at for at, cell in enumerate(row) if is_time(cell))[:1] for _, row in rows]
    usual = mode(shapes) if shapes else ()
    if usual and len(rows[shapes.index(usual)][1]) > 1:
        return shapes.index(usual)
    return None


def _body(lines: Sequence[str], delimiter: str, after: int, sheet: Sheet) -> Lines:
    open_quotes: list[int] = []
    rows = list(rows_of([""] * after + list(lines[after:]), delimiter, open_quotes))
    sheet.remarks += [f"Line {number} has an unclosed quote, and was read alone." for number in open_quotes]
    return [(number, row) for number, row in rows if not is_comment(row[0])]


class _Table:
    def __init__(self, sheet: Sheet, columns: Columns, rules: ScoringRules, delimiter: str) -> None:
        self._sheet = sheet
        self._columns = columns
        self._rules = rules
        self._delimiter = delimiter
        self._epoch_s = rules.epoch_s or EPOCH_S
        self._mark = rules.decimal_mark
        self._first_epoch = 1

    def read(self, lines: Lines) -> Sheet:
        sheet = self._sheet
        lines = self._after_units(lines)
        self._survey([row for _, row in lines])
        found: list[tuple[Row, str]] = []
        for count, (number, row) in enumerate(lines):
            try:
                found.append(self._row(row, count))
            except AmbiguousError as error:
                raise InputError(
                    f"{sheet.path}, line {number}, has {error}: set decimal_mark {IN_TOML}"
                ) from None
            except UnreadableError as error:
                sheet.unread.append(f"line {number}, has {error}")
        if len(sheet.unread) > len(found):
            raise InputError(f"{sheet.path}, {sheet.unread[0]}")
        sheet.rows = [row for row, _ in found if row.text] + self._stages(found)
        return sheet

    def _after_units(self, lines: Lines) -> Lines:
        """A row of units below the header belongs to the names."""
        names = self._columns.names
        row = lines[0][1] if lines else []
        units = [folded(cell) for cell in row]
        said = any("[" in cell or unit_s(unit) for cell, unit in zip(row, units, strict=True))
        if not (names and said) or any(char.isdigit() for cell in row for char in cell):
            return lines
        for at, unit in enumerate(units[: len(names)]):
            names[at] += f" {unit}"
        return lines[1:]

    def _survey(self, rows: Sequence[Sequence[str]]) -> None:
        """Settle what only the whole table shows."""
        columns = self._columns
        sheet = self._sheet
        cells = (self._cell(row, role) for row in rows for role in ("onset", "duration", "end"))
        self._mark = self._mark or decimal_mark_of(cells)
        onset = columns.first("onset")
        if onset is not None:
            if {"elapsed", "relative", "since"} & set(columns.words(onset)):
                sheet.times = "elapsed"
            elif "clock" in columns.words(onset):
                sheet.times = "clock"
        else:
            self._first_epoch = 0 if any(self._cell(row, "epoch") == "0" for row in rows) else 1
            sheet.layout = "table of epochs"
        used = {at for places in columns.places.values() for at in places}
        unused = [name for at, name in enumerate(columns.names) if name.strip() and at not in used]
        if unused:
            sheet.remarks.append(f"Columns not used: {', '.join(name.strip() for name in unused)}.")

    def _cells(self, row: Sequence[str], role: str) -> list[str]:
        cells = (row[at] for at in self._columns.places.get(role, ()) if at < len(row))
        return [cell for cell in cells if cell.lower() not in _EMPTY]

    def _cell(self, row: Sequence[str], role: str) -> str:
        at = self._columns.first(role)
        if at is not None and at < len(row):
            return row[at]
        return ""

    def _row(self, row: list[str], count: int) -> tuple[Row, str]:
        """The row with its event as the text, and its cell of the stage column."""
        names = self._columns.names
        if names and any(row[len(names) :]):
            if self._delimiter != SPACES or len(names) - 1 not in self._columns.places.get("kind", ()):
                raise UnreadableError("more cells than the header: quote cells that hold the separator")
            row = [*row[: len(names) - 1], " ".join(row[len(names) - 1 :])]
        text = self._text(row)
        stage = self._cell(row, "stage")
        if stage and _STAGE_HEADING.fullmatch(folded(text)):
            text = ""
        onset, duration_s, end = self._timing(row, count)
        if not (text or stage):
            raise UnreadableError("no stage or kind: fill it in, or delete the row")
        if duration_s is not None and duration_s < 0:
            raise UnreadableError("a negative duration: mend it")
        return Row(onset, text, duration_s, end), stage

    def _timing(
        self, row: Sequence[str], count: int
    ) -> tuple[float | Clock, float | None, float | Clock | None]:
        duration = self._cell(row, "duration")
        end = self._cell(row, "end")
        duration_s = None
        if duration.lower() not in _EMPTY:
            clock = clock_of(duration, minutes_first=True)
            duration_s = clock.seconds if clock else self._number(duration, "duration")
        if "onset" not in self._columns.places:
            epoch = self._cell(row, "epoch") if "epoch" in self._columns.places else str(count + 1)
            onset_s = (seconds_in(epoch, mark=".") - self._first_epoch) * self._epoch_s
            return onset_s, self._epoch_s if duration_s is None else duration_s, None
        onset = self._time(row, "onset")
        if duration_s is None and end.startswith("+"):  # Luna writes a duration so.
            return onset, self._number(end, "end"), None
        if duration_s is not None or end.lower() in (*_EMPTY, "..."):
            in_epochs = duration_s is None and self._cell(row, "onset").startswith("e:")
            return onset, self._epoch_s if in_epochs else duration_s, None
        return onset, None, self._time(row, "end")

    def _time(self, row: Sequence[str], role: str) -> float | Clock:
        cell = self._cell(row, role)
        epoch = re.fullmatch(r"e:(\d{1,6})", cell)
        if epoch:
            return (int(epoch[1]) - (role == "onset")) * self._epoch_s
        words = self._columns.words(self._columns.places[role][0])
        in_minutes = "ss" in words and "hh" not in words
        clock = clock_of(cell.removeprefix("0+"), minutes_first=in_minutes)
        if not clock:
            return self._number(cell, role)
        if cell.startswith("0+") or in_minutes or clock.date == "1970-01-01":  # MNE's date for none.
            return clock.seconds
        date = self._cell(row, "date") if role == "onset" else ""
        if date and not clock.date:
            return replace(clock, date=date)
        return clock

    def _number(self, cell: str, role: str) -> float:
        # A point can part thousands only where the comma is free to mark decimals.
        mark = self._mark or ("." if self._delimiter != ";" and "," not in cell else None)
        place = self._columns.places[role][0]
        if {"sample", "samples"} & set(self._columns.words(place)):
            raise UnreadableError("samples for a time: write seconds")
        return seconds_in(cell, self._columns.size_s(place, self._epoch_s), mark)

    def _text(self, row: Sequence[str]) -> str:
        """The first name that is understood. A description counts only where the name is a mere heading."""
        names = self._cells(row, "kind")
        details = self._cells(row, "detail")
        meaning = self._rules.meaning
        cells = names + details
        if not self._columns.names and meaning(" ".join(names)):
            return " ".join(names)
        if cells[1:] and any(_STAGE_HEADING.fullmatch(folded(cell)) for cell in cells):
            return STAGE_PREFIX + next((c for c in cells if not _STAGE_HEADING.fullmatch(folded(c))), "?")
        names = [name for name in names if not _HEADING.fullmatch(folded(name))] or details or names
        text = next((name for name in names if meaning(name) not in (None, OTHER)), next(iter(names), ""))
        if meaning(text) == "apnea":
            typed = (f"{text} {cell}" for cell in cells if len(cell.split()) == 1 or meaning(cell))
            return next((each for each in typed if (meaning_of(each) or "").endswith("_apnea")), text)
        return text

    def _stages(self, found: Sequence[tuple[Row, str]]) -> list[Row]:
        """The stage beside an event says when it happened, and is no hypnogram unless rows are epochs."""
        staged = [(row, stage) for row, stage in found if stage]
        named = [self._rules.meaning(row.text) for row, _ in staged if row.text]
        if any(meaning in (*STAGES, UNSCORED) for meaning in named):
            staged = [(row, stage) for row, stage in staged if not row.text]
        elif named and not self._are_epochs([row for row, _ in staged]):
            staged = [(row, stage) for row, stage in staged if not row.text]
            self._sheet.remarks.append(f"The stages beside {len(named)} events were taken as no hypnogram.")
        elif named:
            staged = [(replace(row, duration_s=self._epoch_s), stage) for row, stage in staged]
        return [replace(row, text=STAGE_PREFIX + re.sub(r"[.,]0+$", "", stage)) for row, stage in staged]

    def _are_epochs(self, rows: Sequence[Row]) -> bool:
        onsets_s = [row.onset.seconds if isinstance(row.onset, Clock) else row.onset for row in rows]
        steps = {round((b - a) % 86_400, 2) for a, b in pairwise(onsets_s)}
        whole = any(not row.text for row in rows) or all(r.duration_s in (None, self._epoch_s) for r in rows)
        return whole and steps - {0.0} == {self._epoch_s}
