"""Each breathing sensor, and both belts summed, as a source of swings and airflow."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.breathing.airflow import Airflow, Transducer
from breathwatch.estimators.breathing.calibration import BeltAgreement
from breathwatch.estimators.breathing.settings import ScoringSettings
from breathwatch.estimators.breathing.signal import PER_TICK, RATE_HZ, BreathingSignal
from breathwatch.estimators.breathing.sizes import SIZE, Sizes
from breathwatch.estimators.breathing.swings import SWING, Swings
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason
from breathwatch.pipeline.branch import Input
from breathwatch.pipeline.results import Notice, Results, Trace
from breathwatch.stream.ring import RingBuffer
from breathwatch.stream.role import AIRFLOW_ROLES, BELTS, Role
from breathwatch.stream.roles.candidates import is_from_a_blower, is_rooted
from breathwatch.stream.roles.guessing import litres_per_unit

METER = 0
CANNULA = 1
THERMISTOR = 2
_RANKS = {
    (Role.NASAL_PRESSURE,): CANNULA,
    (Role.FLOW,): THERMISTOR,
    (Role.VOLUME,): 3,
    BELTS: 4,
    (Role.CHEST,): 5,
}
"""The lowest is the best. Flow that is calibrated or from a blower is a `METER`, and the abdomen is last."""


def _litres_of(given: Input) -> float | None:
    return given.sensor.litres_per_unit or litres_per_unit(given.channel, given.sensor.role)


class Source:
    """Holds its ticks from `first` on, until they are released."""

    def __init__(self, inputs: Sequence[Input], first: int, number: int, settings: ScoringSettings) -> None:
        self.inputs = tuple(inputs)
        self.first = first
        self.number = number
        self.roles = tuple(given.sensor.role for given in inputs)
        self.key = "+".join(self.roles)
        self.label = " + ".join(given.channel.label for given in inputs)
        self.calibrated = all(_litres_of(given) for given in inputs)
        self.is_airflow = self.roles[0] in AIRFLOW_ROLES
        self.rank = _RANKS.get(self.roles, len(_RANKS) + 1)
        if self.rank == THERMISTOR and (self.calibrated or is_from_a_blower(inputs[0].channel)):
            self.rank = METER
        self.transducer = Transducer.FLOW if self.is_airflow else Transducer.VOLUME
        if self.rank == CANNULA and not is_rooted(inputs[0].channel):
            self.transducer = Transducer.PRESSURE
        self.closed = False
        """No more ticks will come."""

        self.signal = RingBuffer(start=first * PER_TICK)
        self.swings = RingBuffer(dtype=SWING, start=first)
        self.sizes = RingBuffer(dtype=SIZE, start=first)
        """These trail the swings while a verdict waits for another signal."""
        self.sizer = Sizes(settings, is_volume=not self.is_airflow, first=first)
        self._swings = Swings()
        self._airflow = Airflow(self.transducer)
        self._flow = RingBuffer(start=first * PER_TICK)

    @property
    def ended(self) -> bool:
        """Closed, and judged to its end."""
        return self.closed and self.sizes.end == self.swings.end

    def airflow(self, first: int, end: int) -> Floats:
        """Of these ticks, with NaN where there is none."""
        self._derive_airflow()
        return _padded(self._flow, first * PER_TICK, end * PER_TICK)

    def levels(self, first: int, end: int) -> Floats:
        """One value for each tick, with NaN where the sensor sent nothing or was lost."""
        levels = np.full(end - first, np.nan)
        place, rows = held_part(self.sizes, first, end)
        levels[place] = np.where(rows["reason"] >= int(Reason.NO_SIGNAL), np.nan, rows["level"])
        return levels

    def release(self, before: int) -> None:
        self._derive_airflow()
        self.swings.release(before)
        self.sizes.release(before)
        self.signal.release(before * PER_TICK)
        self._flow.release(before * PER_TICK)

    def _derive_airflow(self) -> None:
        """Of a source that is not in use, this is done many ticks at a time."""
        if self._flow.end < self.signal.end:
            self._flow.append(self._airflow.update(self.signal.view(self._flow.end)))

    def _extend(self, signal: Floats, faults: Codes) -> None:
        self.signal.append(signal)
        self.swings.append(self._swings.update(signal, faults))


def held_part(ring: RingBuffer, first: int, end: int) -> tuple[slice, NDArray[Any]]:
    """Where in a stretch the rows lie that a ring holds of it, and a view of those rows."""
    low = max(first, ring.start)
    high = min(end, ring.end)
    if low >= high:
        return slice(0, 0), ring.view(ring.end)
    return slice(low - first, high - first), ring.view(low, high)


def _padded(ring: RingBuffer, first: int, end: int) -> Floats:
    """A copy of a stretch of samples, with NaN for those that the ring does not hold."""
    if ring.start <= first and end <= ring.end:
        return ring.view(first, end).copy()
    values = np.full(end - first, np.nan)
    place, held = held_part(ring, first, end)
    values[place] = held
    return values


class SensorSource(Source):
    def __init__(self, given: Input, first: int, number: int, settings: ScoringSettings) -> None:
        super().__init__([given], first, number, settings)
        self.gain = _litres_of(given) or 1.0
        if given.sensor.inverted:
            self.gain = -self.gain
        self.resume(given, first)

    def is_channel(self, given: Input) -> bool:
        """Whether an input is this channel, at whatever rate and in whatever role."""
        old = self.inputs[0]
        same = old.channel == replace(given.channel, rate_hz=old.channel.rate_hz)
        return same and old.sensor.channel == given.sensor.channel

    def resume(self, given: Input, first: int) -> None:
        """Go on from a tick at another rate, with all that was learnt of the sensor."""
        self.inputs = (given,)
        self._next = first
        self._signal = BreathingSignal(given.channel.rate_hz, limits=given.channel.limits)

    def update(self, samples: Floats, results: Results) -> None:
        signal, faults = self._signal.update(samples)
        end = self.swings.end
        skipped = self._next - end
        self._next += len(faults)
        if self._next <= end:
            return
        if skipped > 0:
            signal = np.concatenate([np.full(skipped * PER_TICK, np.nan), signal])
            faults = np.concatenate([np.full(skipped, Reason.NO_DATA, np.uint8), faults])
        elif skipped < 0:
            signal = signal[-skipped * PER_TICK :]
            faults = faults[-skipped:]
        signal = signal * self.gain
        if self.roles[0] in BELTS:
            results.traces[self.roles[0]] = Trace(end * PER_TICK, RATE_HZ, signal)
        self._extend(signal, faults)


class BeltSum(Source):
    """Belts that keep moving against each other are wired so, and the abdomen's is then turned round."""

    def __init__(self, belts: Sequence[SensorSource], number: int, settings: ScoringSettings) -> None:
        first = max(belt.first for belt in belts)
        super().__init__([belt.inputs[0] for belt in belts], first, number, settings)
        self.belts = tuple(belts)
        self.opposed_from = math.inf
        """The first tick at which the belts were found opposed. Which of them is right cannot be told."""
        self._agreement = BeltAgreement()
        self._sign = 1.0

    def update(self, results: Results, *, final: bool = False) -> None:
        start = self.first + self._agreement.ticks
        until = max(start, min(belt.swings.end for belt in self.belts))
        signs = self._agreement.update(*self._signals(start, until), final=final)
        if not len(signs):
            return
        first = self.swings.end
        end = first + len(signs)
        chest, abdomen = self._signals(first, end)
        signal = chest + abdomen * signs.repeat(PER_TICK)
        faults = np.maximum(*(belt.swings.view(first, end)["reason"] for belt in self.belts))
        turns = signs != self._sign
        turns[1:] = signs[1:] != signs[:-1]
        for at in turns.nonzero()[0].tolist():
            self.opposed_from = min(self.opposed_from, first + at)
            how = "against each other, so one is read as inverted" if signs[at] < 0 else "together again"
            labels = " and ".join(belt.label for belt in self.belts)
            results.notices.append(Notice((first + at) * TICK_S, f"{labels} move {how}"))
            faults[at] = Reason.SENSOR_CHANGE
            signal[at * PER_TICK : (at + 1) * PER_TICK] = np.nan
        self._sign = signs[-1]
        self._extend(signal, faults)

    def _signals(self, first: int, end: int) -> list[Floats]:
        return [_padded(belt.signal, first * PER_TICK, end * PER_TICK) for belt in self.belts]
