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


def rows_of(lines: Sequence[str], delimiter: str, open_quotes: list[int]) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its line number. Lines with a stray quote go to `open_quotes`."""
    at = 0
    while at < len(lines):
        line = lines[at]
        cells = None
        number = at = at + 1
        if delimiter == SPACES:
            cells = re.split(r"\s{2,}|\t", line.strip()) if "  " in line.strip() else line.split()
        elif '"' in line and (cells := _quoted(line, delimiter)) is None:
            for last in range(at, min(at + _LONGEST_CELL_LINES, len(lines))):
                if '"' in lines[last]:
                    cells = _quoted(" ".join(lines[number - 1 : last + 1]), delimiter)
                    if cells:
                        whole = line.count(delimiter) >= len(cells) - 1 > 0
                        # Two whole rows, each with a stray quote, are no cell of two lines.
                        if whole and lines[last].count(delimiter) >= len(cells) - 1:
                            cells = None
                        else:
                            at = last + 1
                    break
                if lines[last].count(delimiter) >= max(2, line.count(delimiter)):
                    break
            if cells is None:
                open_quotes.append(number)
        row = [tidy(cell) for cell in cells or line.split(delimiter)]
        if any(row):
            yield number, row
