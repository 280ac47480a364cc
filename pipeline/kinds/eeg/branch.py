"""From EEG derivations to fractal dimensions, alpha frequency, zero crossings and phase coupling."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np

from breathwatch.estimators.eeg.alpha import AlphaFrequency
from breathwatch.estimators.eeg.box_counting import BoxDimension
from breathwatch.estimators.eeg.conditioning import RATE_HZ, Conditioner
from breathwatch.estimators.eeg.derivation import Derivation, DerivationChooser
from breathwatch.estimators.eeg.faults import Faults, TickFaults, WindowFaults
from breathwatch.estimators.eeg.higuchi import Higuchi
from breathwatch.estimators.eeg.zero_crossings import Crossings, ZeroCrossings
from breathwatch.estimators.holes import Splice
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason
from breathwatch.estimators.smoothing import Smoother
from breathwatch.estimators.windows import (
    Epochs,
    SampleAndHold,
    centred_ticks,
    whole_ticks,
)
from breathwatch.pipeline.branch import Branch, Input
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.guard import Guard
from breathwatch.pipeline.kinds.eeg.lost_electrodes import LostElectrodes
from breathwatch.pipeline.kinds.eeg.phase_coupling import BAND_MEASURES, PhaseCoupling
from breathwatch.pipeline.results import Notice, Results, Trace
from breathwatch.pipeline.settings.settings import EegSettings
from breathwatch.stream.ring import RingBuffer

EPOCH_ROW = np.dtype([(name, np.float64) for name in ("time_s", "box_fd", "detrended", "crossing")])
_NOTHING = np.empty(0)
_STAMP_DELAY = 1  # Ticks; an epoch is known only after its end, by the resampler's look-ahead.


def _overrule(values: Floats, reasons: Codes, faults: Codes) -> None:
    """Withdraw the values of windows with faulty raw signal, which explains more than the estimator can."""
    if faults.any():
        bad = faults != 0
        values[bad], reasons[bad] = np.nan, faults[bad]


class _TickMeasure:
    """A measure of short windows, kept only where the raw signal was good."""

    def __init__(
        self, name: str, estimator: Higuchi | AlphaFrequency, smoother: Smoother | None = None
    ) -> None:
        self.measures: tuple[str, ...] = (name, f"{name}_smooth") if smoother else (name,)
        self._estimator = estimator
        self._smoother = smoother
        self._ticks = centred_ticks(estimator.settings.window_s)
        self._faults = WindowFaults(self._ticks, 1)

    def update(self, samples: Floats, faults: Faults, results: Results) -> None:
        self._faults.put(faults)
        results.series[self.measures[0]] = series = self._estimator.update(samples)
        lead = 0 if series.first else min(len(series), self._ticks // 2)
        _overrule(series.values[lead:], series.reasons[lead:], self._faults.take(len(series) - lead))
        if self._smoother:
            results.series[self.measures[1]] = self._smoother.update(series)

    def finish(self, results: Results) -> None:
        if self._smoother:
            results.series[self.measures[1]] = self._smoother.finish()


class _EpochMeasures:
    """Box-counting dimension, held from each window's centre, and its crossings, held from when known."""

    measures = ("box_fd", "zero_crossings", "zdfd")

    def __init__(self, settings: EegSettings) -> None:
        self._samples = 0
        self._box = BoxDimension(RATE_HZ, settings.box)
        self._crossings = ZeroCrossings(settings.crossings)
        self._ticks = centred_ticks(settings.box.window_s)
        self._hop = whole_ticks(settings.box.hop_s, "hop_s")
        self._faults = WindowFaults(self._ticks, self._hop)
        self._dimension = SampleAndHold()
        self._count = SampleAndHold()
        self._rate = SampleAndHold()
        self._next_centre = self._ticks // 2
        self._known = 0
        self._waiting: deque[tuple[float, float]] = deque()

    def update(self, samples: Floats, faults: Faults, results: Results) -> None:
        self._faults.put(faults)
        self._samples += len(samples)
        epochs = self._box.update(samples)
        now = self._now
        if len(epochs):
            _overrule(epochs.values, epochs.reasons, self._faults.take(len(epochs)))
            self._add(epochs, results)
        results.series["box_fd"] = self._dimension.take(min(now, self._next_centre))
        results.series["zero_crossings"] = self._count.take(max(now, self._known))
        results.series["zdfd"] = self._rate.take(max(now, self._known))

    @property
    def _now(self) -> int:
        return int(self._samples / (RATE_HZ * TICK_S))

    def finish(self, results: Results) -> None:
        results.series["box_fd"] = self._dimension.take(self._now)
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
        rows = [(*self._waiting.popleft(), *each) for each in final]
        if rows:
            results.rows["epochs"] = np.array([*results.rows.get("epochs", ()), *rows], EPOCH_ROW)


class _Part(Protocol):
    @property
    def measures(self) -> tuple[str, ...]: ...

    def update(self, samples: Floats, faults: Faults, results: Results) -> None: ...

    def finish(self, results: Results) -> None: ...


class _Guarded:
    """One estimator of the EEG, which fails and starts again by itself."""

    def __init__(
        self, name: str, rate_hz: float, build: Callable[[], _Part], measures: tuple[str, ...]
    ) -> None:
        self.guard = Guard(name, build, measures)
        self._rate_hz = rate_hz
        self._samples = self._ticks = 0

    def update(self, samples: Floats, faults: Faults, results: Results) -> None:
        start_s = self.guard.start_s
        new = samples[max(0, round(start_s * self._rate_hz) - self._samples) :]
        codes = faults[max(0, round(start_s / TICK_S) - self._ticks) :]
        self._samples, self._ticks = self._samples + len(samples), self._ticks + len(faults)
        self.guard.run(lambda part, own: part.update(new, codes, own), self._reached_s, results)

    def finish(self, results: Results) -> None:
        self.guard.run(lambda part, own: part.finish(own), self._reached_s, results)

    @property
    def _reached_s(self) -> float:
        return max(self._samples / self._rate_hz, self._ticks * TICK_S)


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
        ("zero_crossings", "zdfd"): (0.0, box.hop_s + _STAMP_DELAY * TICK_S),
        phase: (0.0, settings.bispectrum.window_s),
    }


class EegBranch(Branch):
    """Chooses a derivation, conditions it and measures it. Inputs share one rate; the first is preferred."""

    def __init__(self, inputs: Sequence[Input], settings: EegSettings) -> None:
        if len({each.channel.rate_hz for each in inputs}) != 1:
            raise ValueError("the EEG branch needs one or more inputs of equal rate")
        self._inputs = list(inputs)
        rate_hz = inputs[0].channel.rate_hz
        self._chooser = DerivationChooser(rate_hz, [i.channel.limits for i in inputs], settings.derivation)
        self._rate_hz = rate_hz
        self._faults = TickFaults(rate_hz)
        self._splice = Splice()
        self._missing = RingBuffer(dtype=np.bool_)  # Of the samples that the conditioner has yet to give.
        self._conditioner = Conditioner(rate_hz)
        self.look_ahead_s = self._conditioner.look_ahead_s
        if settings.network and not settings.network.refusal(rate_hz, settings.bispectrum):
            network = settings.network
        else:
            network = None
        phase = (*BAND_MEASURES, "apnea_probability") if network else BAND_MEASURES
        self._phase = _Guarded(
            "The bispectrum", rate_hz, lambda: PhaseCoupling(rate_hz, settings.bispectrum, network), phase
        )
        self._of_conditioned = (
            _Guarded(
                "Higuchi's FD",
                RATE_HZ,
                lambda: _TickMeasure("hfd", Higuchi(RATE_HZ, settings.higuchi), Smoother(settings.smoothing)),
                ("hfd", "hfd_smooth"),
            ),
            _Guarded(
                "The alpha frequency",
                RATE_HZ,
                lambda: _TickMeasure("alpha_hz", AlphaFrequency(RATE_HZ, settings.alpha)),
                ("alpha_hz",),
            ),
            _Guarded(
                "The box-counting FD", RATE_HZ, lambda: _EpochMeasures(settings), _EpochMeasures.measures
            ),
        )
        self._parts = (*self._of_conditioned, self._phase)
        self.measures = tuple(name for part in self._parts for name in part.guard.measures)
        self._lost = LostElectrodes([each.sensor.channel for each in inputs], _reaches_s(settings, phase))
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
