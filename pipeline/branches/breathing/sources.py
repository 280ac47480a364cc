"""Each breathing sensor, and both belts summed, as a source of airflow."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from breathwatch.estimators.breathing.airflow import Airflow, Transducer
from breathwatch.estimators.breathing.calibration import BeltAgreement
from breathwatch.estimators.breathing.liveness import LIFE, Liveness
from breathwatch.estimators.breathing.pauses import Pauses
from breathwatch.estimators.breathing.signal import PER_TICK, RATE_HZ, BreathingSignal
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series
from breathwatch.pipeline.branches.base import Input
from breathwatch.pipeline.results import Notice, Results, Trace
from breathwatch.stream.guessing import litres_per_unit
from breathwatch.stream.ring import RingBuffer
from breathwatch.stream.role import AIRFLOW_ROLES, BELTS, Role

_RANKS = {(Role.NASAL_PRESSURE,): 1, (Role.FLOW,): 2, (Role.VOLUME,): 3, BELTS: 4, (Role.CHEST,): 5}


def litres_of(given: Input) -> float | None:
    return given.sensor.litres_per_unit or litres_per_unit(given.channel, given.sensor.role)


class Source:
    """Holds its ticks from `first` on, until they are released."""

    def __init__(self, inputs: Sequence[Input], first: int) -> None:
        self.inputs, self.first = tuple(inputs), first
        self.roles = tuple(given.sensor.role for given in inputs)
        self.key = "+".join(self.roles)
        self.label = " + ".join(given.channel.label for given in inputs)
        self.calibrated = all(litres_of(given) for given in inputs)
        self.is_airflow = self.roles[0] in AIRFLOW_ROLES
        self.rank = 0 if self.roles == (Role.FLOW,) and self.calibrated else _RANKS.get(self.roles, 6)
        """A flow meter, a cannula, a thermistor, a volume signal, both belts, then one belt."""
        self.closed = False
        """No more ticks will come."""
        self.signal, self.airflow = RingBuffer(start=first * PER_TICK), RingBuffer(start=first * PER_TICK)
        self.faults, self.life = RingBuffer(dtype=np.uint8, start=first), RingBuffer(dtype=LIFE, start=first)
        self.still_s = RingBuffer(start=first)
        self.verdicts = RingBuffer(dtype=np.uint8, start=first)
        """A `Reason` for each tick, with the other sensors considered. It may trail the rest."""
        self.lost_since: dict[int, int] = {}
        """By the tick at which a loss was recognised, the tick at which it had begun."""
        transducer = Transducer.PRESSURE if Role.NASAL_PRESSURE in self.roles else Transducer.VOLUME
        if Role.FLOW in self.roles:
            transducer = Transducer.CALIBRATED_FLOW if self.calibrated else Transducer.FLOW
        self._airflow, self._pauses = Airflow(transducer), Pauses(from_volume=not self.is_airflow)
        self._liveness = Liveness(min(given.channel.rate_hz for given in inputs))

    @property
    def end(self) -> int:
        return self.faults.end

    def close(self) -> None:
        self.closed = True

    @property
    def ended(self) -> bool:
        """Closed, and judged to its end."""
        return self.closed and self.verdicts.end == self.end

    def release(self, before: int) -> None:
        for ring in (self.faults, self.life, self.still_s, self.verdicts):
            ring.release(before)
        self.lost_since = {tick: since for tick, since in self.lost_since.items() if tick >= before}
        self.signal.release(before * PER_TICK)
        self.airflow.release(before * PER_TICK)

    def _extend(self, signal: Floats, faults: Codes, results: Results) -> None:
        first, airflow = self.end, self._airflow.update(signal)
        life = self._liveness.update(airflow)
        still_s = self._pauses.update(airflow, life["steady_s"])
        self.signal.append(signal)
        self.airflow.append(airflow)
        self.faults.append(faults)
        self.life.append(life)
        self.still_s.append(still_s)
        reasons = np.maximum(faults, np.isnan(still_s) * np.uint8(Reason.WARMING_UP))
        results.pauses[self.key] = Series(first, still_s, reasons)


class SensorSource(Source):
    def __init__(self, given: Input, first: int) -> None:
        super().__init__([given], first)
        self._gain = (litres_of(given) or 1.0) * (-1 if given.sensor.inverted else 1)
        self.resume(given, first)

    def is_same(self, given: Input) -> bool:
        """Whether an input is this sensor, at most at another rate."""
        old = self.inputs[0]
        return old.sensor == given.sensor and old.channel == replace(
            given.channel, rate_hz=old.channel.rate_hz
        )

    def resume(self, given: Input, first: int) -> None:
        """Go on from a tick, with all that was learnt of the sensor."""
        self.inputs, self._next = (given,), first
        self._signal = BreathingSignal(given.channel.rate_hz, limits=given.channel.limits)
        self.look_ahead_s = self._signal.look_ahead_s

    def update(self, samples: Floats, results: Results) -> None:
        signal, faults = self._signal.update(samples)
        skipped, self._next = self._next - self.end, self._next + len(faults)
        if self._next <= self.end:
            return
        if skipped > 0:
            signal = np.concatenate([np.full(skipped * PER_TICK, np.nan), signal])
            faults = np.concatenate([np.full(skipped, Reason.NO_DATA, np.uint8), faults])
        elif skipped < 0:
            signal, faults = signal[-skipped * PER_TICK :], faults[-skipped:]
        signal = signal * self._gain
        if self.roles[0] in BELTS:
            results.traces[self.roles[0]] = Trace(self.end * PER_TICK, RATE_HZ, signal)
        self._extend(signal, faults, results)


class BeltSum(Source):
    """Belts that keep moving against each other are wired so, and the abdomen's is then turned round."""

    def __init__(self, chest: SensorSource, abdomen: SensorSource) -> None:
        super().__init__([*chest.inputs, *abdomen.inputs], max(chest.faults.start, abdomen.faults.start))
        self.belts = chest, abdomen
        self.opposed_from = math.inf
        """The first tick at which the belts were found opposed. Which of them is right cannot be told."""
        self._agreement, self._sign = BeltAgreement(), 1.0

    def update(self, results: Results, *, final: bool = False) -> None:
        start, end = self.first + self._agreement.ticks, min(belt.end for belt in self.belts)
        signs = self._agreement.update(
            *(b.signal.view(start * PER_TICK, max(start, end) * PER_TICK) for b in self.belts), final=final
        )
        first, end = self.end, self.end + len(signs)
        if not len(signs):
            return
        chest, abdomen = (belt.signal.view(first * PER_TICK, end * PER_TICK) for belt in self.belts)
        faults = np.maximum(*(belt.faults.view(first, end) for belt in self.belts))
        signal = chest + abdomen * signs.repeat(PER_TICK)
        for at in np.flatnonzero(np.diff(signs, prepend=self._sign)).tolist():
            self.opposed_from = min(self.opposed_from, first + at)
            how = "against each other, so one is read as inverted" if signs[at] < 0 else "together again"
            results.notices.append(
                Notice((first + at) * TICK_S, f"{' and '.join(b.label for b in self.belts)} move {how}")
            )
            faults[at], signal[at * PER_TICK : (at + 1) * PER_TICK] = (
                max(faults[at], Reason.SENSOR_CHANGE),
                np.nan,
            )
        self._sign = signs[-1]
        self._extend(signal, faults, results)
