"""Cutting text into rows of cells, so that a stray quote costs no row."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)
_LONGEST_CELL_LINES = 20
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # Not a spreadsheet's error value.


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = "".join(c for c in unicodedata.normalize("NFKC", cell) if unicodedata.category(c) != "Cf")
    return " ".join(cell.replace("\0", "").split()).strip("\"'“”‘’ ")  # noqa: RUF001


def is_comment(cell: str) -> bool:
    return bool(_COMMENT.match(cell))


def _quoted(text: str, delimiter: str) -> list[str] | None:
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text)
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None


def _split_at_spaces(line: str) -> list[str]:
    """Where some cells are parted by two spaces, one space parts none."""
    if "  " in line.strip():
        return re.split(r"\s{2,}|\t", line.strip())
    return line.split()


def _quoted_row(lines: Sequence[str], first: int, delimiter: str) -> tuple[list[str] | None, int]:
    """The cells of a row with quotes, and its last line's index. No cells if a quote is never closed."""
    line = lines[first]
    cells = _quoted(line, delimiter)
    if cells is not None:
        return cells, first
    for last in range(first + 1, min(first + 1 + _LONGEST_CELL_LINES, len(lines))):
        if '"' in lines[last]:
            cells = _quoted(" ".join(lines[first : last + 1]), delimiter)
            if not cells:
                break
            # Two whole rows, each with a stray quote, are no cell of two lines.
            if min(line.count(delimiter), lines[last].count(delimiter)) >= len(cells) - 1 > 0:
                break
            return cells, last
        if lines[last].count(delimiter) >= max(2, line.count(delimiter)):
            break
    return None, first


def rows_of(lines: Sequence[str], delimiter: str, open_quotes: list[int]) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its line number. Lines with a stray quote go to `open_quotes`."""
    at = 0
    while at < len(lines):
        line = lines[at]
        number = at + 1
        cells: list[str] | None = None
        if delimiter == SPACES:
            cells = _split_at_spaces(line)
        elif '"' in line:
            cells, at = _quoted_row(lines, at, delimiter)
            if cells is None:
                open_quotes.append(number)
        at += 1
        row = [tidy(cell) for cell in cells or line.split(delimiter)]
        if any(row):
            yield number, row
