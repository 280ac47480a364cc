"""Result tables as UTF-8 CSV, and strict JSON."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.files.output import replacing


def write_numbers(path: Path, header: Sequence[str], blocks: Iterable[Sequence[NDArray[Any]]]) -> None:
    """Write blocks of numeric columns, the first of them a time. NaN becomes an empty cell."""
    with replacing(path) as file:
        file.write(_lines([header]))
        for times, *columns in blocks:
            cells = [_cells(times, "%.3f"), *(_cells(column, "%.6g") for column in columns)]
            file.write("".join([",".join(row) + "\n" for row in zip(*cells, strict=True)]).encode())


def _cells(column: NDArray[Any], style: str) -> list[str]:
    """Most measures hold their value for many rows, so each run is formatted once."""
    values = np.where(np.isfinite(column), column, np.inf)
    starts = np.flatnonzero(np.concatenate(([True], values[1:] != values[:-1]))[: len(values)])
    texts = ((style + ",") * len(starts) % tuple(values[starts].tolist())).replace("inf", "").split(",")[:-1]
    if len(starts) == len(values):
        return texts
    cells: list[str] = np.repeat(np.array(texts, object), np.diff(starts, append=len(values))).tolist()
    return cells


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write rows that mix numbers and text."""
    with replacing(path) as file:
        file.write(_lines([header, *rows]))


def _lines(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue().encode(errors="replace")


def _cell(value: object) -> object:
    if isinstance(value, float):
        return round(float(value), 4) if math.isfinite(value) else ""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value  # A spreadsheet would run it as a formula.
    return value


def plain(value: object, *, exact: bool = False) -> Any:
    """Nested lists, dictionaries, text and finite numbers; anything not finite becomes None.

    Unless `exact`, numbers keep nine digits.
    """
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return (value if exact else float(f"{value:.9g}")) if math.isfinite(value) else None
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item, exact=exact) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, exact=exact) for item in value]
    return value


def to_json(value: object, indent: int | None = None) -> str:
    return json.dumps(plain(value), allow_nan=False, indent=indent)
