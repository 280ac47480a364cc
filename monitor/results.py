"""What one step of the pipeline found."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import Floats, Series


@dataclass(frozen=True, slots=True)
class Trace:
    """A stretch of waveform for display."""

    first: int
    rate_hz: float
    samples: Floats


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
