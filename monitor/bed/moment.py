"""A bed at one moment: now, or earlier in the night."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from breathwatch.estimators.coupling.spectra import Spectra
from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import TICK_S, Reason, Series, State
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.readings import Reading
from breathwatch.night.night import Night
from breathwatch.pipeline.kinds.coupling import spectra_between


@dataclass(frozen=True)
class Moment:
    bed: Bed
    end_s: float
    live: bool

    @classmethod
    def now(cls, bed: Bed) -> Self:
        return cls(bed, bed.night.time_s, live=True)

    def stepped(self, step_s: float) -> "Moment":
        """For slow plots, which need not be drawn again for every tick."""
        return Moment(self.bed, self.end_s - self.end_s % step_s, self.live)

    @property
    def night(self) -> Night:
        return self.bed.night

    def reading(self, name: str) -> Reading:
        if self.live:
            return self.bed.readings.measure(name)
        past = self.night.history.measure(name, self.end_s - TICK_S, self.end_s)
        if not len(past):
            return self.bed.readings.measure(name)
        reason = Reason(past.reasons[-1])
        if reason:
            return Reading.lacking(reason)
        return Reading(float(past.values[-1]), State.OK)

    @cached_property
    def spectra(self) -> Spectra | None:
        """The estimator's own spectra when live; else those of the same span before the moment shown."""
        history = self.night.history
        settings = self.night.settings.coupling
        if self.live:
            latest: Spectra | None = history.detail("spectra")
            return latest
        return spectra_between(history, self.end_s - settings.span_s, self.end_s, settings)

    def provisional_ventilation(self) -> Series | None:
        """The past has only final values."""
        if not self.live:
            return None
        return self.bed.provisional_ventilation()

    def episode(self, kind: EventKind) -> Event | None:
        """The episode of a kind that is under way."""
        events = self.bed.night.ongoing if self.live else self.bed.night.events(self.end_s, self.end_s)
        return next((event for event in events if event.kind is kind), None)

    def apnea_s(self) -> float | None:
        """How long the apnea in progress has lasted."""
        if not self.live:
            return None
        still_s = self.bed.readings.stillness().value
        if still_s and still_s >= self.night.settings.breathing.scoring.shortest_s:
            return still_s
        return None
