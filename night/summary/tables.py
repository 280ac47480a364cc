"""A night's history as the CSV tables and `summary.json`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.files.output import replacing
from breathwatch.files.tables import to_json, write_rows
from breathwatch.night.night import Night
from breathwatch.night.stage_rows import StageRow
from breathwatch.night.summary.number_tables import write_numbers
from breathwatch.pipeline.catalogue import EVENT_FIGURES, TABLES
from breathwatch.pipeline.statistics import fitted

_BLOCK_ROWS = 4000  # With a power of two, the cells of a row would collide in the cache.
_EVENT_COLUMNS = ("onset_s", "duration_s", "kind", "detail", *EVENT_FIGURES, "grade", "sensor")


def write_tables(night: Night, summary: Mapping[str, object], folder: Path) -> None:
    write_numbers(folder / "series.csv", ["time_s", *night.measures], _series_blocks(night))
    for name, row in TABLES.items():
        columns = row.names or ()
        write_numbers(folder / f"{name}.csv", columns, _table_blocks(night.history.table(name), columns))
    write_rows(folder / "events.csv", _EVENT_COLUMNS, [_event_row(event) for event in night.events()])
    source = night.stage_source
    write_rows(
        folder / "stages.csv", (*StageRow._fields, "source"), [(*row, source) for row in night.stage_rows()]
    )
    with replacing(folder / "summary.json") as file:
        file.write(to_json(summary, indent=2).encode() + b"\n")


def _event_row(event: Event) -> tuple[object, ...]:
    figures = [event.figures.get(name) for name in EVENT_FIGURES]
    return event.onset_s, event.duration_s, event.kind, event.detail, *figures, event.grade, event.sensor


def _table_blocks(table: NDArray[Any] | None, columns: Sequence[str]) -> Iterator[list[Floats]]:
    if table is None:
        return
    for part in np.split(table, range(_BLOCK_ROWS, len(table), _BLOCK_ROWS)):
        yield [part[column] for column in columns]


def _series_blocks(night: Night) -> Iterator[list[Floats]]:
    ticks = math.ceil(night.time_s / TICK_S)
    for first in range(0, ticks, _BLOCK_ROWS):
        time_s = np.arange(first, min(ticks, first + _BLOCK_ROWS), dtype=np.float64) * TICK_S
        start_s = float(time_s[0])
        end_s = float(time_s[-1]) + TICK_S
        measures = (night.history.measure(name, start_s, end_s) for name in night.measures)
        yield [time_s, *(fitted(series.values, len(time_s)) for series in measures)]
