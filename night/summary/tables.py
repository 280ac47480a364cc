"""A night's history as the CSV tables and `summary.json`."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.files.output import replacing
from breathwatch.files.tables import to_json, write_rows
from breathwatch.night.night import Night
from breathwatch.night.stage_rows import StageRow
from breathwatch.night.summary.number_tables import write_numbers
from breathwatch.pipeline.catalogue import EVENT_FIGURES, TABLES
from breathwatch.pipeline.statistics import fitted

_BLOCK_ROWS = 4000  # With a power of two, the cells of a row would collide in the cache.


def write_tables(night: Night, summary: Mapping[str, object], folder: Path) -> None:
    write_numbers(folder / "series.csv", ["time_s", *night.measures], _series_blocks(night))
    for name, row in TABLES.items():
        columns = row.names or ()
        table = night.history.table(name)
        parts = () if table is None else np.split(table, range(_BLOCK_ROWS, len(table), _BLOCK_ROWS))
        write_numbers(folder / f"{name}.csv", columns, ([part[c] for c in columns] for part in parts))
    events = [
        (e.onset_s, e.duration_s, e.kind, e.detail, *map(e.figures.get, EVENT_FIGURES), e.grade, e.sensor)
        for e in night.events()
    ]
    write_rows(
        folder / "events.csv",
        ("onset_s", "duration_s", "kind", "detail", *EVENT_FIGURES, "grade", "sensor"),
        events,
    )
    source = night.stage_source
    write_rows(
        folder / "stages.csv", (*StageRow._fields, "source"), [(*row, source) for row in night.stage_rows()]
    )
    with replacing(folder / "summary.json") as file:
        file.write(to_json(summary, indent=2).encode() + b"\n")


def _series_blocks(night: Night) -> Iterator[list[Floats]]:
    ticks = math.ceil(night.time_s / TICK_S)
    for first in range(0, ticks, _BLOCK_ROWS):
        time_s = np.arange(first, min(ticks, first + _BLOCK_ROWS), dtype=np.float64) * TICK_S
        span = float(time_s[0]), float(time_s[-1]) + TICK_S
        yield [
            time_s,
            *(fitted(night.history.measure(name, *span).values, len(time_s)) for name in night.measures),
        ]
