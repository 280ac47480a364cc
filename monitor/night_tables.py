"""A bed's history as the CSV tables and `summary.json`."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from breathwatch.estimators.pressure.beats import BEAT_ROW, R_WAVE_ROW
from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.files.output import replacing
from breathwatch.files.tables import to_json, write_rows
from breathwatch.monitor.bed import Bed
from breathwatch.monitor.branches.bispectrum import BISPECTRUM_ROW
from breathwatch.monitor.branches.breathing import BREATH_ROW
from breathwatch.monitor.branches.eeg import EPOCH_ROW
from breathwatch.monitor.number_tables import write_numbers
from breathwatch.monitor.summary.figures import fitted

TABLES = {
    "breaths": BREATH_ROW,
    "epochs": EPOCH_ROW,
    "beats": BEAT_ROW,
    "r_waves": R_WAVE_ROW,
    "bispectrum": BISPECTRUM_ROW,
}
_FIGURES = (
    "desaturation",
    "area_percent_min",
    "circulation_s",
    "cycles",
    "cycle_s",
    "modulation_depth",
    "duty_ratio",
    "loop_gain",
)
_BLOCK_ROWS = 4096


def write_tables(bed: Bed, summary: Mapping[str, object], folder: Path) -> None:
    write_numbers(folder / "series.csv", ["time_s", *bed.measures], _series_blocks(bed))
    for name, row in TABLES.items():
        columns, table = row.names or (), bed.history.table(name)
        parts = () if table is None else np.split(table, range(_BLOCK_ROWS, len(table), _BLOCK_ROWS))
        write_numbers(folder / f"{name}.csv", columns, ([part[c] for c in columns] for part in parts))
    events = [
        (e.onset_s, e.duration_s, e.kind, e.detail, *map(e.figures.get, _FIGURES)) for e in bed.events()
    ]
    write_rows(folder / "events.csv", ("onset_s", "duration_s", "kind", "detail", *_FIGURES), events)
    with replacing(folder / "summary.json") as file:
        file.write(to_json(summary, indent=2).encode() + b"\n")


def _series_blocks(bed: Bed) -> Iterator[list[Floats]]:
    ticks = math.ceil(bed.time_s / TICK_S)
    for first in range(0, ticks, _BLOCK_ROWS):
        time_s = np.arange(first, min(ticks, first + _BLOCK_ROWS), dtype=np.float64) * TICK_S
        span = float(time_s[0]), float(time_s[-1]) + TICK_S
        yield [
            time_s,
            *(fitted(bed.history.measure(name, *span).values, len(time_s)) for name in bed.measures),
        ]
