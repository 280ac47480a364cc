"""The stages and events in a table's rows, once it is known what each column holds."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from breathwatch.files.scoring.cells import SPACES
from breathwatch.files.scoring.columns import Columns
from breathwatch.files.scoring.rules import EPOCH_S, IN_TOML, ScoringRules
from breathwatch.files.scoring.sheet import Sheet, SheetRow
from breathwatch.files.scoring.terms import OTHER, STAGE_PREFIX, STAGES, UNSCORED, folded, meaning_of
from breathwatch.files.scoring.times import (
    DAY_S,
    AmbiguousError,
    ClockTime,
    UnreadableError,
    clock_of,
    decimal_mark_of,
    seconds_in,
    unit_s,
)
from breathwatch.runtime.errors import InputError

Lines = list[tuple[int, list[str]]]
"""Rows of cells, each with its line number."""

_EMPTY = ("", ".", "-", "n/a", "na", "none", "nan")
_STAGE_HEADING = re.compile(r"(sleep ?)?stag(es?|ing)( stages)?|hypnogram")
_HEADING = re.compile(r"(resp\w*|neuro|scored)?( ?events?)?|annotation|marker|comment")


class TableRows:
    def __init__(self, sheet: Sheet, columns: Columns, rules: ScoringRules, delimiter: str) -> None:
        self._sheet = sheet
        self._columns = columns
        self._rules = rules
        self._delimiter = delimiter
        self._epoch_s = rules.epoch_s or EPOCH_S
        self._decimal_mark = rules.decimal_mark
        self._first_epoch = 1

    def read(self, lines: Lines) -> Sheet:
        sheet = self._sheet
        lines = self._after_units(lines)
        self._survey([row for _, row in lines])
        found: list[tuple[SheetRow, str]] = []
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
        if not names or not lines:
            return lines
        _, row = lines[0]
        units = [folded(cell) for cell in row]
        said = any("[" in cell or unit_s(unit) for cell, unit in zip(row, units, strict=True))
        if not said or any(char.isdigit() for char in "".join(row)):
            return lines
        for at, unit in enumerate(units[: len(names)]):
            names[at] += f" {unit}"
        return lines[1:]

    def _survey(self, rows: Sequence[Sequence[str]]) -> None:
        """Settle what only the whole table shows."""
        columns = self._columns
        sheet = self._sheet
        cells = (self._cell(row, role) for row in rows for role in ("onset", "duration", "end"))
        self._decimal_mark = self._decimal_mark or decimal_mark_of(cells)
        onset = columns.first("onset")
        if onset is not None:
            if {"elapsed", "relative", "since"} & set(columns.words(onset)):
                sheet.times = "elapsed"
            elif "clock" in columns.words(onset):
                sheet.times = "clock"
        else:
            if any(self._cell(row, "epoch") == "0" for row in rows):
                self._first_epoch = 0
            sheet.layout = "table of epochs"
            sheet.counts_epochs = True
        unused = [name for at, name in enumerate(columns.names) if name.strip() and at not in columns.used]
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

    def _row(self, row: list[str], count: int) -> tuple[SheetRow, str]:
        """The row with its event as the text, and its cell of the stage column."""
        names = self._columns.names
        if names and any(row[len(names) :]):
            if self._delimiter != SPACES or len(names) - 1 not in self._columns.places.get("kind", ()):
                raise UnreadableError("more cells than the header: quote cells that hold the separator")
            row = [*row[: len(names) - 1], " ".join(row[len(names) - 1 :])]
        text = self._text(row)
        stage = self._cell(row, "stage")
        if stage and _is_stage_heading(text):
            text = ""
        onset, duration_s, end = self._timing(row, count)
        if not (text or stage):
            raise UnreadableError("no stage or kind: fill it in, or delete the row")
        if duration_s is not None and duration_s < 0:
            raise UnreadableError("a negative duration: mend it")
        return SheetRow(onset, text, duration_s, end), stage

    def _timing(
        self, row: Sequence[str], count: int
    ) -> tuple[float | ClockTime, float | None, float | ClockTime | None]:
        """The onset, the duration and the end. `count` is the number of rows before this one."""
        duration_s = self._duration_s(row)
        if "onset" not in self._columns.places:
            if duration_s is None:
                duration_s = self._epoch_s
            return self._epoch_onset_s(row, count), duration_s, None
        onset = self._time(row, "onset")
        if duration_s is not None:
            return onset, duration_s, None
        end = self._cell(row, "end")
        if end.startswith("+"):  # Luna writes a duration so.
            return onset, self._number(end, "end"), None
        if end.lower() not in (*_EMPTY, "..."):
            return onset, None, self._time(row, "end")
        if self._cell(row, "onset").startswith("e:"):
            return onset, self._epoch_s, None
        return onset, None, None

    def _duration_s(self, row: Sequence[str]) -> float | None:
        cell = self._cell(row, "duration")
        if cell.lower() in _EMPTY:
            return None
        clock = clock_of(cell, minutes_first=True)
        if clock:
            return clock.seconds
        return self._number(cell, "duration")

    def _epoch_onset_s(self, row: Sequence[str], count: int) -> float:
        epoch = str(count + 1)
        if "epoch" in self._columns.places:
            epoch = self._cell(row, "epoch")
        return (seconds_in(epoch, mark=".") - self._first_epoch) * self._epoch_s

    def _time(self, row: Sequence[str], role: str) -> float | ClockTime:
        cell = self._cell(row, role)
        epoch = re.fullmatch(r"e:(\d{1,6})", cell)
        if epoch:
            epochs_past = int(epoch[1])
            if role == "onset":
                epochs_past -= 1
            return epochs_past * self._epoch_s
        words = self._columns.words(self._columns.places[role][0])
        in_minutes = "ss" in words and "hh" not in words
        clock = clock_of(cell.removeprefix("0+"), minutes_first=in_minutes)
        if not clock:
            return self._number(cell, role)
        if cell.startswith("0+") or in_minutes or clock.date == "1970-01-01":  # MNE's date for none.
            return clock.seconds
        date = self._cell(row, "date")
        if role == "onset" and date and not clock.date:
            return replace(clock, date=date)
        return clock

    def _number(self, cell: str, role: str) -> float:
        mark = self._decimal_mark
        # A point can part thousands only where the comma is free to mark decimals.
        if not mark and self._delimiter != ";" and "," not in cell:
            mark = "."
        place = self._columns.places[role][0]
        if {"sample", "samples"} & set(self._columns.words(place)):
            raise UnreadableError("samples for a time: write seconds")
        return seconds_in(cell, size_s=self._columns.size_s(place, self._epoch_s), mark=mark)

    def _text(self, row: Sequence[str]) -> str:
        """The first name that is understood. A description counts only where the name is a mere heading."""
        names = self._cells(row, "kind")
        details = self._cells(row, "detail")
        cells = names + details
        if not self._columns.names and self._rules.meaning(" ".join(names)):
            return " ".join(names)
        if len(cells) > 1 and any(map(_is_stage_heading, cells)):
            stages = [cell for cell in cells if not _is_stage_heading(cell)] or ["?"]
            return STAGE_PREFIX + stages[0]
        own_names = [name for name in names if not _HEADING.fullmatch(folded(name))]
        text = self._first_understood(own_names or details or names)
        if self._rules.meaning(text) == "apnea":
            return self._with_type(text, cells)
        return text

    def _first_understood(self, names: Sequence[str]) -> str:
        """Failing that, the first of all."""
        for name in names:
            if self._rules.meaning(name) not in (None, OTHER):
                return name
        return next(iter(names), "")

    def _with_type(self, apnea: str, cells: Sequence[str]) -> str:
        """An apnea's type may stand in another cell."""
        for cell in cells:
            if len(cell.split()) == 1 or self._rules.meaning(cell):
                typed = f"{apnea} {cell}"
                if (meaning_of(typed) or "").endswith("_apnea"):
                    return typed
        return apnea

    def _stages(self, found: Sequence[tuple[SheetRow, str]]) -> list[SheetRow]:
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

    def _are_epochs(self, rows: Sequence[SheetRow]) -> bool:
        onsets_s = [_seconds(row.onset) for row in rows]
        steps_s = {round((later - earlier) % DAY_S, 2) for earlier, later in pairwise(onsets_s)}
        some_without_event = any(not row.text for row in rows)
        last_an_epoch = all(row.duration_s in (None, self._epoch_s) for row in rows)
        return (some_without_event or last_an_epoch) and steps_s - {0.0} == {self._epoch_s}


def _is_stage_heading(cell: str) -> bool:
    return bool(_STAGE_HEADING.fullmatch(folded(cell)))


def _seconds(onset: float | ClockTime) -> float:
    if isinstance(onset, ClockTime):
        return onset.seconds
    return onset
