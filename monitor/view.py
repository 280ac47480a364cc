"""A bed at one moment: now, or earlier in the night."""

from dataclasses import dataclass
from typing import Self

from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import TICK_S, Reason, State
from breathwatch.monitor.bed import Bed, Reading

_CURRENT_S = 1.5  # An apnea that reaches this close to the newest sample has not ended.


@dataclass(frozen=True)
class View:
    bed: Bed
    end_s: float
    live: bool

    @classmethod
    def now(cls, bed: Bed) -> Self:
        return cls(bed, bed.time_s, live=True)

    def stepped(self, step_s: float) -> "View":
        """For slow plots, which need not be drawn again for every tick."""
        return View(self.bed, self.end_s - self.end_s % step_s, self.live)

    @property
    def clock_s(self) -> float:
        """Seconds after midnight at time zero; plots add it to every time."""
        start = self.bed.start_time
        return 3600.0 * start.hour + 60 * start.minute + start.second if start else 0.0

    def clock(self, time_s: float) -> str:
        minutes, second = divmod(int(self.clock_s + time_s) % 86_400, 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"

    def reading(self, name: str) -> Reading:
        if self.live or not len(past := self.bed.history.measure(name, self.end_s - TICK_S, self.end_s)):
            return self.bed.reading(name)
        reason = Reason(past.reasons[-1])
        return (
            Reading(None, reason.state, reason.text) if reason else Reading(float(past.values[-1]), State.OK)
        )

    def episode(self, kind: EventKind) -> Event | None:
        """The episode of a kind that is under way."""
        events = self.bed.ongoing if self.live else self.bed.events(self.end_s, self.end_s)
        return next((event for event in events if event.kind is kind), None)

    def apnea_s(self) -> float | None:
        """How long the apnea in progress has lasted."""
        if not self.live or self.reading("since_breath_s").state is not State.OK:
            return None
        current = (e for e in self.bed.ongoing if e.kind.is_apnea and e.end_s > self.end_s - _CURRENT_S)
        return next((event.duration_s for event in current), None)
