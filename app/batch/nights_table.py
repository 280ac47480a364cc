"""The table of a batch, with a row for each night."""

import csv
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from breathwatch.files.tables import write_rows
from breathwatch.files.text import read_text
from breathwatch.runtime.errors import InputError

_NESTED = re.compile(
    r"event_counts|ahi_by_kind|fd_by_\w+|\w+_by_stage|agreement|qpc_\w+_apnea|pressure_thresholds|\w+_autocorrelation|average_cycle"
)


def write_batch(outcomes: Mapping[Path, Mapping[str, Any] | InputError], folder: Path) -> None:
    """`nights.csv`: each night's plain indices, or why it has none. Rows of earlier batches stay."""
    summaries = [outcome for outcome in outcomes.values() if not isinstance(outcome, InputError)]
    nested = {key for each in summaries for key, value in each.items() if isinstance(value, dict | list)}
    keys = dict.fromkeys(key for each in summaries for key in each)
    columns = [key for key in keys if key not in nested and not _NESTED.fullmatch(key)]
    rows = [_row(recording, outcome, columns) for recording, outcome in outcomes.items()]
    path = folder / "nights.csv"
    names = ["file", *columns, "error"]
    earlier = list(csv.DictReader(read_text(path).splitlines())) if path.exists() else []
    if earlier and not {"file", "error"} <= earlier[0].keys():
        raise InputError(f"{path} is no table of ours and would be lost: move it, or choose another --out")
    # A night that was refused leaves the row of the results that are in its folder.
    fresh = {row["file"] for row in rows if not row["error"]}
    kept = [row for row in earlier if row["file"].lstrip("'") not in fresh and not row["error"]]
    if kept:
        earlier_columns = [name for name in kept[0] if name and name not in names]
        names = ["file", *columns, *earlier_columns, "error"]
    write_rows(path, names, [[_cell(row.get(name)) for name in names] for row in (*kept, *rows)])


def _row(recording: Path, outcome: Mapping[str, Any] | InputError, columns: Sequence[str]) -> dict[str, Any]:
    if isinstance(outcome, InputError):
        return {"file": recording.name, "error": str(outcome)}
    return {"file": recording.name, **{key: outcome.get(key) for key in columns}, "error": ""}


def _cell(value: Any) -> Any:
    """A negative number that was read back as text must not be taken for a formula."""
    if isinstance(value, str) and re.fullmatch(r"-\d+\.?\d*(e-?\d+)?", value):
        return float(value)
    return value
