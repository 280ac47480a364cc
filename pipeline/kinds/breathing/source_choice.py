"""Feeds the sources to the state of breathing, and says what that state did."""

import math
from collections.abc import Sequence

import numpy as np

from breathwatch.estimators.breathing.sizes import blank_sizes
from breathwatch.estimators.breathing.state import LATE, PATIENCE, SENSOR, STATE, BreathingState, Pause
from breathwatch.estimators.breathing.swings import Table
from breathwatch.estimators.events import EventKind
from breathwatch.estimators.series import TICK_S, Reason, Series
from breathwatch.pipeline.kinds.breathing.sources import CANNULA, THERMISTOR, Source
from breathwatch.pipeline.results import Notice, Results, Withdrawal
from breathwatch.stream.ring import RingBuffer, as_raw

FROM_BREATHING = (
    *("ventilation", "ventilation_smooth", "calibrated", "since_breath_s", "rate_per_min", "tidal_volume"),
    *("periodic", "periodic_depth", "periodic_strength", "pb_cycle_s"),
    *("msc_hfd", "msc_alpha", "msc_threshold", "lag_s"),
    *("breaths", "cycles", EventKind.PERIODIC_BREATHING),
)
"""The measures, tables and episodes that rest on the sensor in use."""

_MOST_TICKS = 4096  # At a time, which bounds the table.


class SourceChoice:
    def __init__(self, shortest_s: float) -> None:
        self.states = RingBuffer(dtype=STATE)
        self.apneas: list[Pause] = []
        """The pauses that are over and stand, until they are taken."""
        self.sources: dict[int, Source] = {}
        """By number, the best first."""
        self.current: Source | None = None
        self._state = BreathingState(shortest_s)
        self._since = 0
        self._reason = Reason.OK

    @property
    def pause(self) -> Pause | None:
        return self._state.pause

    def offer(self, sources: Sequence[Source]) -> None:
        self.sources = {
            each.number: each for each in sorted(sources, key=lambda each: (each.rank, -each.first))
        }

    def update(self, results: Results, *, final: bool) -> None:
        first = self.states.end
        while (until := self._reach(final)) > self.states.end:
            rows, pauses = self._state.update(self._sensors(), self._table(until), until)
            if not len(rows):
                break
            self._tell(rows, results)
            self._end(pauses, results)
            self.states.append(rows)
        if final:
            self._end(self._state.finish(), results)
        if first < self.states.end:
            rows = self.states.view(first)
            reasons = rows["reason"].copy()
            results.breathing = Series(first, np.where(reasons, np.nan, rows["pause"] * TICK_S), reasons)

    def pause_ahead(self) -> Pause | None:
        """The pause under way, with the swings that the state is not yet free to read, if they are still."""
        pause = self.pause
        for source in self.sources.values() if pause else ():
            if pause and source.swings.end > self.states.end >= source.swings.start and len(source.sizes):
                newest = source.sizes.view()[-1]
                swings = source.swings.view(self.states.end)["swing"]
                if not newest["reason"] and (swings < newest["least"]).all():
                    return pause._replace(end=source.swings.end - 1)
                if not newest["reason"] and (swings >= newest["least"]).any():
                    break
        return pause

    def _reach(self, final: bool) -> int:
        lead = self.current or next(iter(self.sources.values()))
        until = max(source.sizes.end for source in self.sources.values())
        if not lead.ended or (final and until <= lead.sizes.end + PATIENCE):  # Streams never end together.
            until = lead.sizes.end
        return min(until, self.states.end + _MOST_TICKS)

    def _sensors(self) -> Table:
        sources = self.sources.values()
        thermistors = [place for place, each in enumerate(sources) if each.rank == THERMISTOR]
        rows = []
        for each in sources:
            partner = thermistors[0] if thermistors and each.rank == CANNULA else -1
            rows.append((each.number, each.first, each.sizes.end, each.ended, partner))
        return np.array(rows, SENSOR)

    def _table(self, until: int) -> Table:
        base = self.states.end - LATE
        table = blank_sizes((len(self.sources), until - base))
        for rows, source in zip(as_raw(table), self.sources.values(), strict=True):
            first = max(base, source.sizes.start)
            end = min(until, source.sizes.end)
            if first < end:
                rows[first - base : end - base] = source.sizes.view(first, end).view(rows.dtype)
        return table

    def _tell(self, rows: Table, results: Results) -> None:
        """Of each change of sensor, and of what a loss takes with it."""
        first = self.states.end
        self.current = self.current or self.sources[int(rows["sensor"][0])]
        changes = rows["sensor"] != self.current.number
        changes[1:] = rows["sensor"][1:] != rows["sensor"][:-1]
        for at in (changes | rows["void"]).nonzero()[0].tolist():
            tick = first + at
            if changes[at]:
                reason = Reason(rows["reason"][at - 1]) if at else self._reason
                self._change(self.sources[int(rows["sensor"][at])], tick, reason, results)
            elif void := min(rows["void"][at], tick - self._since):
                results.withdrawals.append(Withdrawal.before(tick, void, rows["reason"][at], FROM_BREATHING))
        self._reason = Reason(rows["reason"][-1])
        results.details["breathing_sensor"] = self.current.label

    def _change(self, source: Source, tick: int, reason: Reason, results: Results) -> None:
        assert self.current
        if source.first < tick - LATE and source.rank < self.current.rank and not reason:
            text = f"Breathing is read from {source.label} again"
        else:
            text = f"Breathing is now read from {source.label}"
            if reason and not (self.current.closed and self.current.swings.end <= tick):
                why = Reason.NO_SIGNAL if reason is Reason.WARMING_UP else reason
                text += f", because {self.current.label} failed: {why.text}"
        if source.label != self.current.label:
            results.notices.append(Notice(tick * TICK_S, text))
        self.current = source
        self._since = tick

    def _end(self, pauses: Table, results: Results) -> None:
        for onset, end, sensor, reason in pauses.tolist():
            if not reason:
                self.apneas.append(Pause(onset, end, sensor))
                continue
            length_s = math.floor((end - onset) * TICK_S)
            label = self.sources[sensor].label
            text = f"A pause of {length_s} s on {label} is no evidence of an apnea: {Reason(reason).text}"
            results.notices.append(Notice(end * TICK_S, text))
