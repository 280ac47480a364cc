"""Everything found so far in a night. One thread adds to it; any thread may read."""

import math
import threading
from bisect import insort
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import TICK_S, Reason, Series
from breathwatch.night.history.measure_store import MeasureStore
from breathwatch.night.history.waveform_store import WaveformStore
from breathwatch.pipeline.results import Missing, Notice, Results, Trace, Withdrawal, time_field
from breathwatch.stream.ring import RingBuffer


class History:
    """The night's measures, tables, events and waveforms. Every reader gets a copy."""

    def __init__(self, *, waveforms: bool = True) -> None:
        self._lock = threading.Lock()
        self._keeps_waveforms = waveforms
        self._measures: defaultdict[str, MeasureStore] = defaultdict(MeasureStore)
        self._quality: defaultdict[int, MeasureStore] = defaultdict(MeasureStore)
        self._tables: dict[str, RingBuffer] = {}
        self._waveforms: dict[str, WaveformStore] = {}
        self._details: dict[str, Any] = {}
        self._events: list[Event] = []
        self._candidates: list[Event] = []
        self._notices: list[Notice] = []
        self._withdrawals: list[Withdrawal] = []
        self._missing: dict[int, Missing] = {}
        self._ticks = 0

    def add(self, results: Results) -> None:
        with self._lock:
            for name, series in results.series.items():
                if len(series):
                    self._measures[name].write(series)
                    self._ticks = max(self._ticks, series.end)
            for channel, series in results.quality.items():
                self._quality[channel].write(series)
            for name, rows in results.rows.items():
                if name not in self._tables:
                    self._tables[name] = RingBuffer(dtype=rows.dtype)
                self._tables[name].append(rows)
            if self._keeps_waveforms:
                self._keep_traces(results.traces)
            self._details.update(results.details)
            self._withdrawals += results.withdrawals
            for event in results.events:
                self._keep_event(event)
            for withdrawal in results.withdrawals:
                if EventKind.PERIODIC_BREATHING in withdrawal.measures:
                    self._events = sorted(withdrawal.events_left(self._events))
            for channel, missing in results.missing.items():
                self._missing[channel] = missing.plus(self._missing.get(channel, Missing()))
            self._candidates += results.candidates
            self._notices += results.notices

    def _keep_traces(self, traces: Mapping[str, Trace]) -> None:
        for name, trace in traces.items():
            if name not in self._waveforms:
                self._waveforms[name] = WaveformStore(trace.rate_hz)
            self._waveforms[name].write(trace)

    def _keep_event(self, event: Event) -> None:
        """An episode may end after the loss that cuts it short was recognised."""
        left = [event]
        if event.kind is EventKind.PERIODIC_BREATHING:
            for withdrawal in self._withdrawals:
                left = withdrawal.events_left(left)
        for each in left:
            insort(self._events, each)

    @property
    def duration_s(self) -> float:
        """How far the foremost measure has come."""
        return self._ticks * TICK_S

    def measure(self, name: str, start_s: float = 0.0, end_s: float = math.inf) -> Series:
        """A measure from `start_s` up to `end_s`, or as far as it has come."""
        with self._lock:
            return self._less_withdrawn(name, self._measures.get(name, _NOTHING).read(start_s, end_s))

    def quality(self, channel: int, start_s: float = 0.0, end_s: float = math.inf) -> Series:
        with self._lock:
            return self._less_withdrawn(channel, self._quality.get(channel, _NOTHING).read(start_s, end_s))

    def _less_withdrawn(self, key: str | int, series: Series) -> Series:
        for withdrawal in self._withdrawals:
            if key == withdrawal.channel or key in withdrawal.measures:
                withdrawal.apply(series)
        return series

    def latest(self, name: str, since_s: float = 0.0) -> tuple[float, Reason]:
        """A measure's newest value, or NaN and the reason. One from before `since_s` does not count."""
        with self._lock:
            store = self._measures.get(name, _NOTHING)
            if store.end * TICK_S > since_s:
                return store.latest
            return _NOTHING.latest

    def missing(self, channel: int) -> Missing:
        """What a channel has lacked while it was in use."""
        return self._missing.get(channel, Missing())

    def latest_quality(self, channel: int) -> Reason:
        with self._lock:
            _, reason = self._quality.get(channel, _NOTHING).latest
            return reason

    def table(self, name: str, start_s: float = 0.0, end_s: float = math.inf) -> NDArray[Any] | None:
        """The rows within a stretch; None if the table has never had any."""
        with self._lock:
            if name not in self._tables:
                return None
            rows = self._tables[name].view()
            first, end = np.searchsorted(rows[time_field(rows)], (start_s, end_s))
            rows = rows[first:end].copy()
            for withdrawal in self._withdrawals:
                if name in withdrawal.measures:
                    rows = withdrawal.rows_left(rows)
            return rows

    def trace(self, name: str, start_s: float, end_s: float = math.inf) -> Trace | None:
        """A waveform within a stretch, or as far as it has come."""
        with self._lock:
            if name not in self._waveforms:
                return None
            return self._waveforms[name].read(start_s, end_s)

    def events(self, start_s: float = 0.0, end_s: float = math.inf) -> list[Event]:
        """The final events that touch a stretch, by onset."""
        with self._lock:
            return [event for event in self._events if event.onset_s <= end_s and event.end_s >= start_s]

    def candidates(self) -> list[Event]:
        """The drops in airflow that an arousal would make hypopneas, by onset."""
        with self._lock:
            return list(self._candidates)

    def notices(self) -> list[Notice]:
        with self._lock:
            return list(self._notices)

    def detail(self, name: str) -> Any:
        return self._details.get(name)


_NOTHING = MeasureStore()
