"""The breathing sensors of a bed, and the one airflow signal that is made of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.breathing.airflow import Airflow, Transducer
from breathwatch.estimators.breathing.calibration import BeltRegression
from breathwatch.estimators.breathing.fallback import Fallback
from breathwatch.estimators.breathing.liveness import Liveness
from breathwatch.estimators.breathing.signal import PER_TICK, RATE_HZ, BreathingSignal
from breathwatch.estimators.join import Join
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series
from breathwatch.pipeline.branches.base import Input
from breathwatch.pipeline.results import Notice, Results, Trace
from breathwatch.stream.guessing import litres_per_unit
from breathwatch.stream.role import AIRFLOW_ROLES, BELTS, Role


def litres_of(given: Input) -> float | None:
    return given.sensor.litres_per_unit or litres_per_unit(given.channel, given.sensor.role)


class Source:
    """One sensor, or both belts summed, as a measure of airflow."""

    def __init__(self, *inputs: Input) -> None:
        self.inputs = inputs
        self.roles = tuple(given.sensor.role for given in inputs)
        self.label = " + ".join(given.channel.label for given in inputs)
        self.calibrated = all(litres_of(given) for given in inputs)
        self.is_airflow = self.roles[0] in AIRFLOW_ROLES
        transducer = Transducer.PRESSURE if Role.NASAL_PRESSURE in self.roles else Transducer.VOLUME
        if Role.FLOW in self.roles:
            transducer = Transducer.CALIBRATED_FLOW if self.calibrated else Transducer.FLOW
        self._airflow = Airflow(transducer)
        self._liveness = Liveness(min(given.channel.rate_hz for given in inputs))

    @property
    def rank(self) -> int:
        """A flow meter, a cannula, a thermistor, a volume signal, both belts, then one belt."""
        if self.roles == (Role.FLOW,):
            return 0 if self.calibrated else 2
        return {(Role.NASAL_PRESSURE,): 1, (Role.VOLUME,): 3, BELTS: 4, (Role.CHEST,): 5}.get(self.roles, 6)

    def update(self, signals: Mapping[Role, Floats], faults: Mapping[Role, Codes]) -> tuple[Floats, Codes]:
        signal, reasons = signals[self.roles[0]], faults[self.roles[0]]
        for role in self.roles[1:]:
            signal, reasons = signal + signals[role], np.maximum(reasons, faults[role])
        flow = self._airflow.update(signal)
        return flow, np.maximum(reasons, self._liveness.update(flow))


@dataclass(frozen=True, slots=True)
class Chosen:
    """Whole ticks of the best airflow, with what the other sensors showed meanwhile."""

    flow: Floats
    reasons: Codes
    source: NDArray[np.intp]
    litres: Floats
    """For each tick, litres per unit of integrated flow; NaN where that is not known."""
    signals: dict[Role, Floats]
    faults: dict[Role, Codes]


class BreathingSources:
    """Conditions every breathing sensor, and falls back to the next when the preferred one fails."""

    def __init__(self, inputs: Sequence[Input]) -> None:
        self._inputs = list(inputs)
        belts = [given for given in inputs if given.sensor.role in BELTS]
        sources = [Source(given) for given in inputs] + ([Source(*belts)] if len(belts) == 2 else [])
        self.sources = sorted(sources, key=lambda source: source.rank)
        self._signals = [BreathingSignal(each.channel.rate_hz, limits=each.channel.limits) for each in inputs]
        self._samples, self._faults = Join(len(inputs)), Join(len(inputs), np.uint8)
        self._fallback = Fallback(len(sources))
        self._regressions = {pair: BeltRegression() for pair in self._pairs()}
        self._current, self._flipped = 0, [False] * len(sources)
        self.look_ahead_s = max(signal.look_ahead_s for signal in self._signals)

    def _pairs(self) -> list[tuple[int, int]]:
        """Airflow sensors with each volume that they calibrate, or that tells their polarity."""
        return [
            (first, second)
            for first, air in enumerate(self.sources)
            for second, belt in enumerate(self.sources)
            if air.is_airflow and not belt.is_airflow
            if (air.calibrated and not belt.calibrated) or self._tells_polarity(air, belt)
        ]

    def _tells_polarity(self, air: Source, belt: Source) -> bool:
        """A lone belt is as likely to be the inverted one, and a thermistor lags too much to compare."""
        trusted = next((each for each in self.sources if each.roles in (BELTS, (Role.VOLUME,))), None)
        prompt = air.calibrated or air.roles == (Role.NASAL_PRESSURE,)
        return belt is trusted and prompt and air.inputs[0].sensor.inverted is None

    def update(self, samples: Mapping[Input, Floats], results: Results) -> Chosen | None:
        for index, given in enumerate(self._inputs):
            if given in samples:
                signal, reasons = self._signals[index].update(samples[given])
                self._samples.put(
                    index, signal * ((litres_of(given) or 1.0) * (-1 if given.sensor.inverted else 1))
                )
                self._faults.put(index, reasons)
        first, roles = self._faults.position, [given.sensor.role for given in self._inputs]
        faults = dict(zip(roles, self._faults.take(), strict=True))
        if self._faults.position == first:
            return None
        signals = dict(zip(roles, self._samples.take(), strict=True))
        flows, states = map(
            list, zip(*(source.update(signals, faults) for source in self.sources), strict=True)
        )
        for source, state in zip(self.sources, states, strict=True):
            if len(source.inputs) == 1:
                faults[source.roles[0]] = state
                results.quality[source.inputs[0].sensor.channel] = Series(
                    first, np.where(state, np.nan, 1.0), state
                )
        litres = self._regress(flows, states, first, results)
        chosen = Chosen(*self._choose(flows, states, litres, first, results), signals, faults)
        results.traces["airflow"] = Trace(first * PER_TICK, RATE_HZ, chosen.flow)
        for role in set(BELTS) & signals.keys():
            results.traces[role] = Trace(first * PER_TICK, RATE_HZ, signals[role])
        return chosen

    def _regress(
        self, flows: list[Floats], states: list[Codes], first: int, results: Results
    ) -> list[Floats]:
        """Litres per unit for each source. Turns round the flows that prove inverted."""
        litres = [np.full(len(states[0]), 1.0 if source.calibrated else np.nan) for source in self.sources]
        usable = [_blanked(flow, state) for flow, state in zip(flows, states, strict=True)]
        for (air, belt), regression in self._regressions.items():
            slope, sign = regression.update(usable[air], usable[belt])
            if self.sources[air].calibrated and not self.sources[belt].calibrated:
                litres[belt] = slope
            if sign[-1] < 0 and self._tells_polarity(self.sources[air], self.sources[belt]):
                flows[air] = flows[air] * np.where(sign < 0, -1.0, 1.0).repeat(PER_TICK)
                if not self._flipped[air]:
                    at, self._flipped[air] = int(np.argmax(sign < 0)), True
                    states[air] = np.where(
                        np.arange(len(sign)) == at, np.uint8(Reason.SENSOR_CHANGE), states[air]
                    )
                    text = f"{self.sources[air].label} runs against the belts and is read as inverted"
                    results.notices.append(Notice((first + at) * TICK_S, text))
        return litres

    def _choose(
        self, flows: list[Floats], states: list[Codes], litres: list[Floats], first: int, results: Results
    ) -> tuple[Floats, Codes, NDArray[np.intp], Floats]:
        source = self._fallback.update(states)
        if self._current or source.any():
            flow, reasons = np.choose(source.repeat(PER_TICK), flows), np.choose(source, states)
            scale = np.choose(source, litres)
            for at in np.flatnonzero(np.diff(source, prepend=self._current)).tolist():
                text = self._explain(int(source[at]), Reason(states[self._current][at]))
                results.notices.append(Notice((first + at) * TICK_S, text))
                self._current, reasons[at] = int(source[at]), Reason.SENSOR_CHANGE
        else:
            flow, reasons, scale = flows[0], states[0], litres[0]
        results.details["breathing_sensor"] = self.sources[self._current].label
        return _blanked(flow, reasons), reasons, source, scale

    def _explain(self, new: int, reason: Reason) -> str:
        old, now = self.sources[self._current].label, self.sources[new].label
        if new < self._current:
            return f"Breathing is read from {now} again"
        return f"Breathing is now read from {now}, because {old} failed: {reason.text}"


def _blanked(flow: Floats, reasons: Codes) -> Floats:
    return np.where(reasons.repeat(PER_TICK), np.nan, flow) if reasons.any() else flow
