"""Keeps the failure of one estimator from costing anything but its own measures."""

import logging
import math
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Generic, Protocol, TypeVar

from breathwatch.estimators.series import TICK_S, Reason, Series
from breathwatch.estimators.windows import extend
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.results import Notice, Results

log = logging.getLogger(__name__)

RETRY_S = 10
"""Of signal, from a failure to the next attempt."""
_PROVEN_S = 60  # Longer than the windows of most estimators, so one that always fails is one failure.


class Measuring(Protocol):
    @property
    def measures(self) -> tuple[str, ...]: ...


Part = TypeVar("Part", bound=Measuring)


class Guard(Generic[Part]):
    """Runs a part. When that raises, its measures are `FAILED` for a while, and then it is built anew.

    The part's times count from `start_s`, and whoever feeds it leaves out what lies before.
    """

    def __init__(
        self, name: str, build: Callable[[], Part], measures: Iterable[str], *, start_s: int = 0
    ) -> None:
        """`measures` stand in for the part's own if it cannot even be built."""
        self.name = name
        self.start_s = start_s
        self.part: Part | None = None
        self.failure: Failure | None = None
        self._build = build
        self._measures = tuple(measures)
        self._first = round(start_s / TICK_S)
        self._ends: dict[str, int] = {}

    @property
    def measures(self) -> tuple[str, ...]:
        part = self.part
        if part:
            return part.measures
        return self._measures

    def run(self, work: Callable[[Part, Results], object], reached_s: float, results: Results) -> None:
        """Add what `work` finds to the results. `reached_s` is how far the part's input has come."""
        if self.failure:
            self._fill(reached_s, results)
            if reached_s <= self.start_s:
                return
        own = Results()
        try:
            if not self.part:
                self.part = self._build()
            work(self.part, own)
        except Exception as error:  # Whatever it is, the other measures go on.
            self.fail(error, reached_s, results)
            return
        own = own.shifted(self.start_s)
        for name, series in own.series.items():
            self._ends[name] = series.end
        results.add(own)
        if self.failure and reached_s > self.start_s + _PROVEN_S:
            self.failure = None
            results.notices.append(Notice(self.start_s, f"{self.name} works again."))

    def fail(self, error: Exception, reached_s: float, results: Results) -> None:
        if not self.failure:
            self.failure = Failure.of(self.name, error)
            place = traceback.extract_tb(error.__traceback__)[-1]
            log.error("%s (%s, line %s)", self.failure, Path(place.filename).name, place.lineno)
            results.notices.append(Notice(reached_s, f"{self.failure}. It is tried again."))
        self._measures = self.measures
        self.part = None
        self.start_s = max(self.start_s, math.ceil(reached_s)) + RETRY_S
        self._fill(reached_s, results)

    def _fill(self, reached_s: float, results: Results) -> None:
        end = math.ceil(min(reached_s, self.start_s) / TICK_S)
        for name in self.measures:
            first = self._ends.get(name, self._first)
            if end > first:
                extend(results.series, name, Series.missing(first, end, Reason.FAILED))
                self._ends[name] = end
