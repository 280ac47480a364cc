"""From EEG derivations to fractal dimensions, alpha frequency, zero crossings and phase coupling."""

from collections.abc import Mapping, Sequence

import numpy as np

from breathwatch.estimators.eeg.alpha import AlphaFrequency
from breathwatch.estimators.eeg.conditioning import RATE_HZ, Conditioner
from breathwatch.estimators.eeg.derivation import Derivation, DerivationChooser
from breathwatch.estimators.eeg.faults import TickFaults
from breathwatch.estimators.eeg.higuchi import Higuchi
from breathwatch.estimators.holes import Splice
from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.estimators.smoothing import Smoother
from breathwatch.pipeline.branch import Branch, Input
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.kinds.eeg.lost_electrodes import LostElectrodes
from breathwatch.pipeline.kinds.eeg.parts import STAMP_DELAY, EpochMeasures, GuardedPart, TickMeasure
from breathwatch.pipeline.kinds.eeg.phase_coupling import PhaseCoupling, phase_measures
from breathwatch.pipeline.results import Notice, Results, Trace
from breathwatch.pipeline.settings.settings import EegSettings
from breathwatch.stream.ring import RingBuffer

_NOTHING = np.empty(0)


def _phase_part(rate_hz: float, settings: EegSettings) -> GuardedPart:
    """It reads the unfiltered EEG, at the rate of the input."""
    network = settings.network
    if network and network.refusal(rate_hz, settings.bispectrum):
        network = None
    return GuardedPart(
        "The bispectrum",
        rate_hz,
        build=lambda: PhaseCoupling(rate_hz, settings.bispectrum, network),
        measures=phase_measures(network),
    )


def _conditioned_parts(settings: EegSettings) -> tuple[GuardedPart, ...]:
    """Those that read the conditioned EEG."""

    def higuchi() -> TickMeasure:
        return TickMeasure("hfd", Higuchi(RATE_HZ, settings.higuchi), smoother=Smoother(settings.smoothing))

    def alpha() -> TickMeasure:
        return TickMeasure("alpha_hz", AlphaFrequency(RATE_HZ, settings.alpha))

    def box() -> EpochMeasures:
        return EpochMeasures(settings)

    return (
        GuardedPart("Higuchi's FD", RATE_HZ, build=higuchi, measures=("hfd", "hfd_smooth")),
        GuardedPart("The alpha frequency", RATE_HZ, build=alpha, measures=("alpha_hz",)),
        GuardedPart("The box-counting FD", RATE_HZ, build=box, measures=EpochMeasures.measures),
    )


def _reaches_s(settings: EegSettings, phase: tuple[str, ...]) -> dict[tuple[str, ...], tuple[float, float]]:
    """How long before and after its own time a sample shows in each measure."""
    hfd_s = settings.higuchi.window_s / 2
    alpha_s = settings.alpha.window_s / 2
    box = settings.box
    return {
        ("hfd",): (hfd_s, hfd_s),
        ("hfd_smooth",): (hfd_s + settings.smoothing.lag_s, hfd_s),
        ("alpha_hz",): (alpha_s, alpha_s),
        ("box_fd",): (box.window_s / 2, max(0.0, box.hop_s - box.window_s / 2)),
        ("zero_crossings", "zdfd"): (0.0, box.hop_s + STAMP_DELAY * TICK_S),
        phase: (0.0, settings.bispectrum.window_s),
    }


class EegBranch(Branch):
    """Chooses a derivation, conditions it and measures it. Inputs share one rate; the first is preferred."""

    def __init__(self, inputs: Sequence[Input], settings: EegSettings) -> None:
        if len({each.channel.rate_hz for each in inputs}) != 1:
            raise ValueError("the EEG branch needs one or more inputs of equal rate")
        self._inputs = list(inputs)
        rate_hz = inputs[0].channel.rate_hz
        limits = [each.channel.limits for each in inputs]
        self._chooser = DerivationChooser(rate_hz, limits, settings.derivation)
        self._rate_hz = rate_hz
        self._faults = TickFaults(rate_hz)
        self._splice = Splice()
        self._missing = RingBuffer(dtype=np.bool_)  # Of the samples that the conditioner has yet to give.
        self._conditioner = Conditioner(rate_hz)
        self.look_ahead_s = self._conditioner.look_ahead_s
        self._phase = _phase_part(rate_hz, settings)
        self._of_conditioned = _conditioned_parts(settings)
        self._parts = (*self._of_conditioned, self._phase)
        self.measures = tuple(name for part in self._parts for name in part.guard.measures)
        reaches_s = _reaches_s(settings, self._phase.guard.measures)
        self._lost = LostElectrodes([each.sensor.channel for each in inputs], reaches_s)
        self._conditioned = 0
        self._label = inputs[0].channel.label

    def failures(self) -> list[Failure]:
        return [part.guard.failure for part in self._parts if part.guard.failure]

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        new = [samples.get(each, _NOTHING) for each in self._inputs]
        if any(map(len, new)):
            derivation = self._chooser.update(new)
            self._report(derivation, results)
            self._measure(derivation, results)

    def finish(self, results: Results) -> None:
        for part in self._parts:
            part.finish(results)

    def _report(self, derivation: Derivation, results: Results) -> None:
        for each, quality in zip(self._inputs, derivation.quality, strict=True):
            results.quality[each.sensor.channel] = quality
        for tick, candidate in derivation.changes:
            before = self._label
            self._label = self._inputs[candidate].channel.label
            results.notices.append(Notice(tick * TICK_S, f"EEG changed from {before} to {self._label}"))
        results.withdrawals += self._lost.update(derivation)
        results.details["eeg_sensor"] = self._label

    def _measure(self, derivation: Derivation, results: Results) -> None:
        faults = self._faults.update(derivation.samples, derivation.reasons)
        samples = self._splice.update(derivation.samples)
        self._phase.update(samples, faults, results)
        conditioned = self._conditioner.update(samples)
        self._missing.append(~np.isfinite(derivation.samples))
        results.traces["eeg"] = Trace(self._conditioned, RATE_HZ, self._with_holes(conditioned))
        self._conditioned += len(conditioned)
        for part in self._of_conditioned:
            part.update(conditioned, faults, results)

    def _with_holes(self, conditioned: Floats) -> Floats:
        """What was spliced is not drawn."""
        missing = self._missing
        step = self._rate_hz / RATE_HZ
        missing.release(int(self._conditioned * step))
        if not missing.view().any():
            return conditioned
        raw = ((self._conditioned + np.arange(len(conditioned))) * step).astype(np.intp)
        return np.where(missing.view()[raw - missing.start], np.nan, conditioned)
