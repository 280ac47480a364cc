"""What one step of the pipeline found."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import Floats, Series


@dataclass(frozen=True, slots=True)
class Trace:
    """A stretch of waveform for display."""

    first: int
    rate_hz: float
    samples: Floats

    @property
    def end_s(self) -> float:
        return (self.first + len(self.samples)) / self.rate_hz


@dataclass(frozen=True, order=True)
class Notice:
    """Something that people should know about the signals, such as a change of sensor."""

    time_s: float
    text: str


@dataclass(slots=True)
class Results:
    """Everything that became final in one update. Nothing here is revised later."""

    series: dict[str, Series] = field(default_factory=dict)
    """Measures by their column name in `series.csv`."""
    rows: dict[str, NDArray[Any]] = field(default_factory=dict)
    """Structured arrays by table name, such as `breaths`. The first field is the row's time."""
    events: list[Event] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    quality: dict[int, Series] = field(default_factory=dict)
    """For each channel in use, 1 per tick of good signal, or the reason why it was not."""
    traces: dict[str, Trace] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    """The newest of what is too large for a series, such as `spectra`. None withdraws it."""

    def shifted(self, by_s: int) -> "Results":
        """The same results, later."""
        if not by_s:
            return self

        def later(series: Series) -> Series:
            return replace(series, first=series.first + round(by_s / series.step_s))

        rows = {name: table.copy() for name, table in self.rows.items()}
        for table in rows.values():
            table[time_field(table)] += by_s
        return Results(
            series={name: later(series) for name, series in self.series.items()},
            rows=rows,
            events=[replace(event, onset_s=event.onset_s + by_s) for event in self.events],
            notices=[replace(notice, time_s=notice.time_s + by_s) for notice in self.notices],
            quality={channel: later(series) for channel, series in self.quality.items()},
            traces={
                name: replace(trace, first=trace.first + round(by_s * trace.rate_hz))
                for name, trace in self.traces.items()
            },
            details={
                name: replace(detail, time_s=detail.time_s + by_s) if hasattr(detail, "time_s") else detail
                for name, detail in self.details.items()
            },
        )


def time_field(table: NDArray[Any]) -> str:
    assert table.dtype.names
    return table.dtype.names[0]


def merged(steps: Sequence[Results]) -> Results:
    """Consecutive results as one."""
    if len(steps) == 1:
        return steps[0]

    def gathered(attribute: str) -> dict[Any, list[Any]]:
        parts: dict[Any, list[Any]] = {}
        for step in steps:
            for key, part in getattr(step, attribute).items():
                parts.setdefault(key, []).append(part)
        return parts

    def joined(parts: list[Series]) -> Series:
        values, reasons = (
            np.concatenate([getattr(p, name) for p in parts]) for name in ("values", "reasons")
        )
        return replace(parts[0], values=values, reasons=reasons)

    return Results(
        series={name: joined(parts) for name, parts in gathered("series").items()},
        rows={name: np.concatenate(parts) for name, parts in gathered("rows").items()},
        events=[event for step in steps for event in step.events],
        notices=[notice for step in steps for notice in step.notices],
        quality={channel: joined(parts) for channel, parts in gathered("quality").items()},
        traces={
            name: replace(parts[0], samples=np.concatenate([part.samples for part in parts]))
            for name, parts in gathered("traces").items()
        },
        details={name: parts[-1] for name, parts in gathered("details").items()},
    )
