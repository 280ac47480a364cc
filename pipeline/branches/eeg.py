"""From EEG derivations to fractal dimensions, alpha frequency, zero crossings and phase coupling."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from breathwatch.estimators.eeg.alpha import AlphaFrequency, AlphaSettings
from breathwatch.estimators.eeg.bispectrum import BispectrumSettings
from breathwatch.estimators.eeg.box_counting import BoxDimension, BoxSettings
from breathwatch.estimators.eeg.conditioning import RATE_HZ, Conditioner
from breathwatch.estimators.eeg.derivation import Derivation, DerivationChooser, DerivationSettings
from breathwatch.estimators.eeg.higuchi import Higuchi, HiguchiSettings
from breathwatch.estimators.eeg.network import ApneaNetwork
from breathwatch.estimators.eeg.zero_crossings import Crossings, CrossingSettings, ZeroCrossings
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series
from breathwatch.estimators.smoothing import Smoother, SmoothingSettings
from breathwatch.estimators.windows import (
    Epochs,
    SampleAndHold,
    WorstReason,
    centred_ticks,
    extend,
    whole_ticks,
)
from breathwatch.pipeline.branches.base import Branch, Input
from breathwatch.pipeline.branches.bispectrum import PhaseCoupling
from breathwatch.pipeline.results import Notice, Results, Trace

EPOCH_ROW = np.dtype([(name, np.float64) for name in ("time_s", "box_fd", "detrended", "crossing")])
_NOTHING = np.empty(0)
_STAMP_DELAY = 1  # Ticks; an epoch is known only after its end, by the resampler's look-ahead.


@dataclass(frozen=True, kw_only=True)
class EegSettings:
    derivation: DerivationSettings = field(default_factory=DerivationSettings)
    higuchi: HiguchiSettings = field(default_factory=HiguchiSettings)
    alpha: AlphaSettings = field(default_factory=AlphaSettings)
    smoothing: SmoothingSettings = field(default_factory=SmoothingSettings)
    box: BoxSettings = field(default_factory=BoxSettings)
    crossings: CrossingSettings = field(default_factory=CrossingSettings)
    bispectrum: BispectrumSettings = field(default_factory=BispectrumSettings)
    network: ApneaNetwork | None = None


def _overrule(values: Floats, reasons: Codes, faults: Codes) -> None:
    """Withdraw the values of windows with faulty raw signal, which explains more than the estimator can."""
    if faults.any():
        bad = faults != 0
        values[bad], reasons[bad] = np.nan, faults[bad]


class _TickMeasure:
    """A measure of short windows, kept only where the raw signal was good."""

    def __init__(self, estimator: Higuchi | AlphaFrequency) -> None:
        self._estimator = estimator
        self._ticks = centred_ticks(estimator.settings.window_s)
        self._faults = WorstReason(self._ticks, 1)

    def update(self, conditioned: Floats, reasons: Codes) -> Series:
        self._faults.put(reasons)
        series = self._estimator.update(conditioned)
        lead = 0 if series.first else min(len(series), self._ticks // 2)
        _overrule(series.values[lead:], series.reasons[lead:], self._faults.take(len(series) - lead))
        return series


class _EpochMeasures:
    """Box-counting dimension, held from each window's centre, and its crossings, held from when known."""

    def __init__(self, settings: EegSettings) -> None:
        self._box = BoxDimension(RATE_HZ, settings.box)
        self._crossings = ZeroCrossings(settings.crossings)
        self._ticks = centred_ticks(settings.box.window_s)
        self._hop = whole_ticks(settings.box.hop_s, "hop_s")
        self._faults = WorstReason(self._ticks, self._hop)
        self._dimension, self._count, self._rate = SampleAndHold(), SampleAndHold(), SampleAndHold()
        self._next_centre = self._ticks // 2
        self._known = 0
        self._waiting: deque[tuple[float, float]] = deque()

    def update(self, conditioned: Floats, reasons: Codes, now: int, results: Results) -> None:
        """`now` is the last tick that the conditioned EEG has reached."""
        self._faults.put(reasons)
        epochs = self._box.update(conditioned)
        if len(epochs):
            _overrule(epochs.values, epochs.reasons, self._faults.take(len(epochs)))
            self._add(epochs, results)
        results.series["box_fd"] = self._dimension.take(min(now, self._next_centre))
        results.series["zero_crossings"] = self._count.take(max(now, self._known))
        results.series["zdfd"] = self._rate.take(max(now, self._known))

    def finish(self, now: int, results: Results) -> None:
        extend(results.series, "box_fd", self._dimension.take(now))
        self._emit_rows(self._crossings.finish(), results)

    def _add(self, epochs: Epochs, results: Results) -> None:
        found = self._crossings.update(epochs.values)
        columns = (epochs.time_s, epochs.values, epochs.reasons, found.count, found.rate)
        for time_s, value, reason, count, rate in zip(*(c.tolist() for c in columns), strict=True):
            self._waiting.append((time_s, value))
            self._dimension.put(self._next_centre, value, reason)
            self._known = self._next_centre + self._ticks // 2 + _STAMP_DELAY
            for hold, figure in ((self._count, count), (self._rate, rate)):
                hold.put(self._known, np.nan if reason else figure, reason or Reason.WARMING_UP)
            self._next_centre += self._hop
        self._emit_rows(found, results)

    def _emit_rows(self, found: Crossings, results: Results) -> None:
        final = zip(found.detrended.tolist(), found.crossing.tolist(), strict=True)
        if rows := [(*self._waiting.popleft(), *each) for each in final]:
            results.rows["epochs"] = np.array([*results.rows.get("epochs", ()), *rows], EPOCH_ROW)


class EegBranch(Branch):
    """Chooses a derivation, conditions it and measures it. Inputs share one rate; the first is preferred."""

    def __init__(self, inputs: Sequence[Input], settings: EegSettings) -> None:
        if len({each.channel.rate_hz for each in inputs}) != 1:
            raise ValueError("the EEG branch needs one or more inputs of equal rate")
        self._inputs = list(inputs)
        rate_hz = inputs[0].channel.rate_hz
        self._chooser = DerivationChooser(rate_hz, [i.channel.limits for i in inputs], settings.derivation)
        self._conditioner = Conditioner(rate_hz)
        self.look_ahead_s = self._conditioner.look_ahead_s
        self._higuchi = _TickMeasure(Higuchi(RATE_HZ, settings.higuchi))
        self._alpha = _TickMeasure(AlphaFrequency(RATE_HZ, settings.alpha))
        self._smoother = Smoother(settings.smoothing)
        self._epochs = _EpochMeasures(settings)
        self._phase = PhaseCoupling(rate_hz, settings.bispectrum, settings.network)
        self.measures = (
            "hfd",
            "alpha_hz",
            "hfd_smooth",
            "box_fd",
            "zero_crossings",
            "zdfd",
            *self._phase.measures,
        )
        self._conditioned = 0
        self._label = inputs[0].channel.label

    @property
    def _now(self) -> int:
        return int(self._conditioned / (RATE_HZ * TICK_S))

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        new = [samples.get(each, _NOTHING) for each in self._inputs]
        if any(map(len, new)):
            derivation = self._chooser.update(new)
            self._report(derivation, results)
            self._measure(derivation, results)

    def finish(self, results: Results) -> None:
        extend(results.series, "hfd_smooth", self._smoother.finish())
        self._epochs.finish(self._now, results)

    def _report(self, derivation: Derivation, results: Results) -> None:
        for each, quality in zip(self._inputs, derivation.quality, strict=True):
            results.quality[each.sensor.channel] = quality
        for tick, candidate in derivation.changes:
            before, self._label = self._label, self._inputs[candidate].channel.label
            results.notices.append(Notice(tick * TICK_S, f"EEG changed from {before} to {self._label}"))
        results.details["eeg_sensor"] = self._label

    def _measure(self, derivation: Derivation, results: Results) -> None:
        self._phase.update(derivation.samples, derivation.reasons, results)
        conditioned = self._conditioner.update(derivation.samples)
        results.traces["eeg"] = Trace(self._conditioned, RATE_HZ, conditioned)
        self._conditioned += len(conditioned)
        results.series["hfd"] = hfd = self._higuchi.update(conditioned, derivation.reasons)
        results.series["alpha_hz"] = self._alpha.update(conditioned, derivation.reasons)
        results.series["hfd_smooth"] = self._smoother.update(hfd)
        self._epochs.update(conditioned, derivation.reasons, self._now, results)
