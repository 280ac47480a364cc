"""A night's history with some spans left out."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import TICK_S, Reason, Series
from breathwatch.night.history.history import History
from breathwatch.night.uncounted import Spans, events_without
from breathwatch.pipeline.results import Missing, Notice, Results, Trace, time_field
from breathwatch.pipeline.settings.settings import Settings


class PartialHistory(History):
    """Reads through to the whole history, so it costs nothing to make and grows with a live night.

    Waveforms, notices, what is missing and the newest values are those of the whole.
    """

    def __init__(self, whole: History, spans: Spans, settings: Settings) -> None:
        self._whole = whole
        self._spans = spans
        # These tables' rows lie at the centre of a window.
        self._reach_s = {
            "epochs": settings.eeg.box.window_s / 2,
            "bispectrum": settings.eeg.bispectrum.window_s / 2,
        }

    def add(self, results: Results) -> None:
        raise TypeError("an edited night cannot be added to: add to its original")

    @property
    def duration_s(self) -> float:
        return self._whole.duration_s

    def measure(self, name: str, start_s: float = 0.0, end_s: float = math.inf) -> Series:
        return self._voided(self._whole.measure(name, start_s, end_s))

    def quality(self, channel: int, start_s: float = 0.0, end_s: float = math.inf) -> Series:
        return self._voided(self._whole.quality(channel, start_s, end_s))

    def _voided(self, series: Series) -> Series:
        def position(time_s: float) -> int:
            return max(0, math.ceil(min(time_s / TICK_S, series.end)) - series.first)

        for onset_s, end_s in self._spans:
            first = position(onset_s)
            end = position(end_s)
            series.values[first:end] = np.nan
            series.reasons[first:end] = Reason.EXCLUDED
        return series

    def table(self, name: str, start_s: float = 0.0, end_s: float = math.inf) -> NDArray[Any] | None:
        """Without the rows whose breath, cycle or window reaches into a span."""
        rows = self._whole.table(name, start_s, end_s)
        if rows is None:
            return None
        time_s = rows[time_field(rows)]
        reach_s = self._reach_s.get(name, 0.0)
        if "duration_s" in (rows.dtype.names or ()):
            last_s = time_s + rows["duration_s"]
        else:
            last_s = time_s + reach_s
        onsets_s, ends_s = np.array([*self._spans, (math.inf, math.inf)]).T
        next_s = onsets_s[np.searchsorted(ends_s, time_s - reach_s, side="right")]
        kept: NDArray[Any] = rows[(time_s < next_s) & ~(last_s > next_s)]
        return kept

    def events(self, start_s: float = 0.0, end_s: float = math.inf) -> list[Event]:
        events = events_without(self._whole.events(start_s, end_s), self._spans)
        return [event for event in events if event.onset_s <= end_s and event.end_s >= start_s]

    def candidates(self) -> list[Event]:
        return events_without(self._whole.candidates(), self._spans)

    def latest(self, name: str, since_s: float = 0.0) -> tuple[float, Reason]:
        return self._whole.latest(name, since_s)

    def missing(self, channel: int) -> Missing:
        return self._whole.missing(channel)

    def latest_quality(self, channel: int) -> Reason:
        return self._whole.latest_quality(channel)

    def trace(self, name: str, start_s: float, end_s: float = math.inf) -> Trace | None:
        return self._whole.trace(name, start_s, end_s)

    def notices(self) -> list[Notice]:
        return self._whole.notices()

    def detail(self, name: str) -> Any:
        return self._whole.detail(name)
