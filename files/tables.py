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

from breathwatch.files.output import replacing


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write rows that mix numbers and text."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(map(_cell, row))
    with replacing(path) as file:
        file.write(text.getvalue().encode(errors="replace"))


def _cell(value: object) -> object:
    if isinstance(value, float):
        if not math.isfinite(value):
            return ""
        return round(float(value), 4)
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
        if not math.isfinite(value):
            return None
        if exact:
            return value
        return float(f"{value:.9g}")
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item, exact=exact) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, exact=exact) for item in value]
    return value


def to_json(value: object, indent: int | None = None) -> str:
    return json.dumps(plain(value), allow_nan=False, indent=indent)
