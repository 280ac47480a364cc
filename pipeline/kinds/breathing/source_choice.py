"""Feeds the sources to the state of breathing, and says what that state did."""

import math
from collections.abc import Sequence

import numpy as np

from breathwatch.estimators.breathing.sizes import blank_sizes
from breathwatch.estimators.breathing.state import LATE, PATIENCE, SENSOR, STATE, BreathingState, Stillness
from breathwatch.estimators.breathing.swings import Rows
from breathwatch.estimators.events import EventKind
from breathwatch.estimators.series import TICK_S, Reason, Series
from breathwatch.pipeline.kinds.breathing.sources import CANNULA, THERMISTOR, Source, held_part
from breathwatch.pipeline.results import Notice, Results, Withdrawal
from breathwatch.stream.ring import RingBuffer, as_raw

FROM_BREATHING = (
    "ventilation",
    "ventilation_smooth",
    "calibrated",
    "since_breath_s",
    "rate_per_min",
    "tidal_volume",
    "periodic",
    "periodic_depth",
    "periodic_strength",
    "pb_cycle_s",
    "msc_hfd",
    "msc_alpha",
    "msc_threshold",
    "lag_s",
    "breaths",
    "cycles",
    EventKind.PERIODIC_BREATHING,
)
"""The measures, tables and episodes that rest on the sensor in use."""

_MOST_TICKS = 4096  # At a time, which bounds the table.


class SourceChoice:
    """Which source breathing is read from at each tick, and the stillness that it shows."""

    def __init__(self, shortest_s: float) -> None:
        self.states = RingBuffer(dtype=STATE)
        self.apneas: list[Stillness] = []
        """The stretches of stillness that are over and stand, until they are taken."""
        self.sources: dict[int, Source] = {}
        """By number, the best first."""
        self.current: Source | None = None
        self._state = BreathingState(shortest_s)
        self._since = 0
        self._reason = Reason.OK

    @property
    def stillness(self) -> Stillness | None:
        """The stillness under way, however short."""
        return self._state.stillness

    def offer(self, sources: Sequence[Source]) -> None:
        ranked = sorted(sources, key=lambda source: (source.rank, -source.first))
        self.sources = {source.number: source for source in ranked}

    def update(self, results: Results, *, final: bool) -> None:
        first = self.states.end
        while True:
            until = self._reach(final=final)
            if until <= self.states.end:
                break
            rows, ended = self._state.update(self._sensors(), self._table(until), until)
            if not len(rows):
                break
            self._tell(rows, results)
            self._end_stillness(ended, results)
            self.states.append(rows)
        if final:
            self._end_stillness(self._state.finish(), results)
        if first < self.states.end:
            rows = self.states.view(first)
            reasons = rows["reason"].copy()
            results.breathing = Series(first, np.where(reasons, np.nan, rows["stillness"] * TICK_S), reasons)

    def looked_ahead(self, stillness: Stillness) -> Stillness:
        """The stillness under way, with the swings that the state may not read yet, if they are still too."""
        for source in self.sources.values():
            if not (source.swings.start <= self.states.end < source.swings.end and len(source.sizes)):
                continue
            newest = source.sizes.view()[-1]
            if newest["reason"]:
                continue
            swings = source.swings.view(self.states.end)["swing"]
            if (swings < newest["least"]).all():
                return stillness._replace(end=source.swings.end - 1)
            if (swings >= newest["least"]).any():
                break
        return stillness

    def _reach(self, *, final: bool) -> int:
        lead = self.current or next(iter(self.sources.values()))
        until = max(source.sizes.end for source in self.sources.values())
        if not lead.ended or (final and until <= lead.sizes.end + PATIENCE):  # Streams never end together.
            until = lead.sizes.end
        return min(until, self.states.end + _MOST_TICKS)

    def _sensors(self) -> Rows:
        sources = self.sources.values()
        thermistors = [place for place, each in enumerate(sources) if each.rank == THERMISTOR]
        rows = []
        for each in sources:
            partner = -1
            if thermistors and each.rank == CANNULA:
                partner = thermistors[0]
            rows.append((each.number, each.first, each.sizes.end, each.ended, partner))
        return np.array(rows, SENSOR)

    def _table(self, until: int) -> Rows:
        base = self.states.end - LATE
        table = blank_sizes((len(self.sources), until - base))
        for rows, source in zip(as_raw(table), self.sources.values(), strict=True):
            place, sizes = held_part(source.sizes, base, until)
            rows[place] = sizes.view(rows.dtype)
        return table

    def _tell(self, rows: Rows, results: Results) -> None:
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
                continue
            void = min(rows["void"][at], tick - self._since)
            if void:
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

    def _end_stillness(self, ended: Rows, results: Results) -> None:
        for onset, end, sensor, reason in ended.tolist():
            if not reason:
                self.apneas.append(Stillness(onset, end, sensor))
                continue
            length_s = math.floor((end - onset) * TICK_S)
            label = self.sources[sensor].label
            text = f"A pause of {length_s} s on {label} is no evidence of an apnea: {Reason(reason).text}"
            results.notices.append(Notice(end * TICK_S, text))
