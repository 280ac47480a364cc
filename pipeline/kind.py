"""What a kind of signal declares. Tables, messages and the summary follow from the declarations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import Series
from breathwatch.files.scoring.scoring import Scoring
from breathwatch.pipeline.branch import Branch, Setup
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.stream.role import Role

Indices = dict[str, object]
"""Entries of `summary.json`."""


@dataclass(frozen=True)
class Measure:
    """A series with a value each tick: a column of `series.csv`, and an entry of every bed object."""

    name: str
    """The column and key."""
    title: str
    """What pages call it."""
    unit: str
    """Empty for a plain number."""
    decimals: int
    """How many are shown."""
    needs: tuple[tuple[Role, ...], ...]
    """Groups of roles; the measure needs one role of each group."""
    meaning: str
    """A few words that explain it to a reader."""
    warm_up_s: float = 0.0
    """About how much good signal the first value takes."""
    relative_unit: str | None = None
    """The unit when the breathing sensor is not calibrated."""
    every_s: float = 0.0
    """How far it advances at a time, if that is more than a tick."""
    switched_off: Callable[[Settings], str | None] = lambda settings: None
    """Why these settings leave the measure out, if they do."""

    def unit_for(self, calibrated: float | None) -> str:
        """A volume has no unit while it is unknown whether the sensor is calibrated."""
        if calibrated or not self.relative_unit:
            return self.unit
        if calibrated is None:
            return ""
        return self.relative_unit

    def missing_role(self, roles: set[Role]) -> str | None:
        """Words for the first need that the roles do not meet."""
        for group in self.needs:
            if roles.isdisjoint(group):
                *others, last = group
                if others:
                    return f"no {', '.join(others)} or {last} channel"
                return f"no {last} channel"
        return None


class Stored(Protocol):
    """The results of a night so far."""

    @property
    def duration_s(self) -> float: ...

    def measure(self, name: str, start_s: float = ..., end_s: float = ...) -> Series: ...

    def table(self, name: str, start_s: float = ..., end_s: float = ...) -> NDArray[Any] | None: ...

    def candidates(self) -> list[Event]: ...


@dataclass(frozen=True)
class Findings:
    """What a summary is worked out from."""

    history: Stored
    events: Sequence[Event]
    scoring: Scoring
    settings: Settings
    final: bool
    """False while the night runs, when a costly index may lag a little."""
    uncounted_s: float = 0.0
    """How much of the night has been left out of the history, the events and the scoring."""

    @property
    def counted_s(self) -> float:
        return max(0.0, self.history.duration_s - self.uncounted_s)


@dataclass(frozen=True, kw_only=True)
class Kind:
    """One kind of signal. `catalogue.py` lists them."""

    name: str
    """As a message about its failure begins."""
    summary: Callable[[Findings], Indices] = lambda findings: {}
    """Works out its entries of `summary.json`."""
    roles: tuple[Role, ...] = ()
    """The sensors that its branch takes. With none of them there, it gets no branch."""
    reads: tuple[str, ...] = ()
    """Measures of other kinds that its branch uses. Their branches run first."""
    optional: tuple[str, ...] = ()
    """Those of `reads` that it can do without."""
    branch: Callable[[Setup], Branch] | None = None
    """Builds what computes its measures. None if another kind's branch does, or there are none."""
    measures: tuple[Measure, ...] = ()
    """Every series that it can give."""
    tables: Mapping[str, np.dtype[Any]] = field(default_factory=dict)
    """The rows that it gives, by the name of their CSV file."""
    event_figures: tuple[str, ...] = ()
    """Columns of `events.csv`."""
