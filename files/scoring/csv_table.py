"""Scoring as a table, the way spreadsheets and people write it."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from datetime import time
from pathlib import Path

from breathwatch.files.limits import MAX_ANNOTATIONS, MAX_DURATION_S
from breathwatch.files.scoring.terms import stage_of
from breathwatch.stream.errors import InputError
from breathwatch.stream.recording import Annotation

_SECONDS = r"( ?(in )?(s|secs?|seconds))?"
_COLUMNS = {
    "onset": rf"(onset|start|begin)( time)?{_SECONDS}|time{_SECONDS}",
    "duration": rf"(duration|dur|length){_SECONDS}",
    "end": rf"(end|stop)( time)?{_SECONDS}",
    "stage": r"(sleep ?)?stage",
    "kind": r"kind|event( type| name)?|type|label|annotation|description|text",
}
_HEADER_WITHIN = 30  # Rows of titles and comments that may come first.
_UNSCORED = ("?", "unscored", "mt", "movement", "movement time", "artifact", "artefact", "6", "9", "-1")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # Not a spreadsheet's error value.
_CLOCK = re.compile(r"(\d\d?):(\d\d):(\d\d(?:\.\d+)?)")


def _tidy(cell: str) -> str:
    text = "".join(char for char in unicodedata.normalize("NFKC", cell) if unicodedata.category(char) != "Cf")
    return " ".join(text.split()).strip("\"'“”‘’ ")  # noqa: RUF001


def _positions(row: list[str]) -> dict[str, list[int]]:
    names = [
        " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())) for cell in row
    ]
    found = {
        key: [at for at, name in enumerate(names) if re.fullmatch(rule, name)]
        for key, rule in _COLUMNS.items()
    }
    return {key: places for key, places in found.items() if places}


def _rows(text: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        yield from ((reader.line_num, [_tidy(cell) for cell in row]) for row in reader)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}, is not CSV ({error}): save it again") from None


def read_csv(text: str, path: Path, start_time: time | None) -> list[Annotation]:
    for delimiter in ",;\t|":
        rows = _rows(text, delimiter, path)
        for _, (_, header) in zip(range(_HEADER_WITHIN), rows, strict=False):
            found = _positions(header)
            if "onset" in found and found.keys() & {"stage", "kind"}:
                return _Table(path, header, found, start_time, delimiter).read(rows)
    raise InputError(
        f"{path} has no header that we know: name its columns onset_s, duration_s, and stage or kind"
    )


class _Table:
    def __init__(
        self,
        path: Path,
        header: list[str],
        found: dict[str, list[int]],
        start_time: time | None,
        delimiter: str,
    ) -> None:
        self._path, self._header, self._start_time, self._delimiter = path, header, start_time, delimiter
        self._found, self._line = found, 0
        if twice := [key for key in ("onset", "duration", "stage") if len(found.get(key, ())) > 1]:
            raise InputError(f"{path} has two columns for the {twice[0]}: keep one")

    def read(self, rows: Iterator[tuple[int, list[str]]]) -> list[Annotation]:
        annotations: list[Annotation] = []
        for self._line, row in rows:
            if any(row) and not _COMMENT.match(row[0]) and row != self._header:
                annotations += self._annotations(row)
            if len(annotations) > MAX_ANNOTATIONS:
                raise self._error(f"over {MAX_ANNOTATIONS} rows", "score one night in a file")
        return annotations

    def _annotations(self, row: list[str]) -> Iterator[Annotation]:
        if any(row[len(self._header) :]):
            raise self._error("more cells than the header", "quote cells that hold the separator")
        row += [""] * len(self._header)
        cells = {
            key: " ".join(filter(None, (row[at] for at in places))) for key, places in self._found.items()
        }
        if not (cells.get("stage") or cells.get("kind")):
            raise self._error("no stage or kind", "fill it in, or delete the row")
        onset_s, duration_s = self._time_s(cells["onset"]), 0.0
        if "duration" in cells and (cells["duration"] or not cells.get("kind")):
            duration_s = self._seconds(cells["duration"])
        elif cells.get("end"):
            duration_s = self._time_s(cells["end"]) - onset_s
        if duration_s < 0:
            raise self._error("a negative duration", "mend it")
        if stage := cells.get("stage"):
            text = "Sleep stage " + re.sub(r"\.0+$", "", stage)
            if not stage_of(text) and stage.lower() not in _UNSCORED:
                raise self._error(f"the stage {stage!r}", "write W, N1, N2, N3, R, or ? for unscored")
            yield Annotation(onset_s, duration_s, text)
        if cells.get("kind"):
            yield Annotation(onset_s, duration_s, cells["kind"])

    def _time_s(self, cell: str) -> float:
        """Seconds from the start, or a time of day."""
        if not _CLOCK.fullmatch(cell):
            return self._seconds(cell)
        if (start := self._start_time) is None:
            raise self._error(f"the clock time {cell}, and the recording has no start time", "write seconds")
        return (self._seconds(cell) - (3600 * start.hour + 60 * start.minute + start.second)) % 86_400

    def _seconds(self, cell: str) -> float:
        if clock := _CLOCK.fullmatch(cell):
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
        number = cell.removesuffix("s").strip().replace("−", "-")
        marks = ",." if self._delimiter == ";" else ","
        if re.fullmatch(rf"[1-9]\d{{0,2}}[{marks}]\d{{3}}", number):
            raise self._error(f"{cell!r}, which may hold thousands or decimals", "write a plain number")
        if re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", number):
            seconds = float(number.replace(",", "."))
            if abs(seconds) <= MAX_DURATION_S:
                return seconds
        raise self._error(
            f"{cell!r} for a time", "write seconds from the recording's start as a plain number"
        )

    def _error(self, found: str, remedy: str) -> InputError:
        return InputError(f"{self._path}, line {self._line}, has {found}: {remedy}")
