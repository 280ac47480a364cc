"""The EEG's estimators as parts of its branch: masked by the raw signal's faults, and guarded one by one."""

from collections import deque
from collections.abc import Callable
from typing import Protocol

import numpy as np

from breathwatch.estimators.eeg.alpha import AlphaFrequency
from breathwatch.estimators.eeg.box_counting import BoxDimension
from breathwatch.estimators.eeg.conditioning import RATE_HZ
from breathwatch.estimators.eeg.faults import Faults, WindowFaults
from breathwatch.estimators.eeg.higuchi import Higuchi
from breathwatch.estimators.eeg.zero_crossings import Crossings, ZeroCrossings
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason
from breathwatch.estimators.smoothing import Smoother
from breathwatch.estimators.windows import Epochs, SampleAndHold, centred_ticks, whole_ticks
from breathwatch.pipeline.guard import Guard
from breathwatch.pipeline.results import Results, extend_rows
from breathwatch.pipeline.settings.settings import EegSettings

EPOCH_ROW = np.dtype([(name, np.float64) for name in ("time_s", "box_fd", "detrended", "crossing")])
STAMP_DELAY = 1  # Ticks; an epoch is known only after its end, by the resampler's look-ahead.


def _overrule(values: Floats, reasons: Codes, faults: Codes) -> None:
    """Withdraw the values of windows with faulty raw signal, which explains more than the estimator can."""
    if faults.any():
        bad = faults != 0
        values[bad] = np.nan
        reasons[bad] = faults[bad]


class TickMeasure:
    """A measure of short windows, kept only where the raw signal was good."""

    def __init__(
        self, name: str, estimator: Higuchi | AlphaFrequency, *, smoother: Smoother | None = None
    ) -> None:
        self.measures: tuple[str, ...] = (name,)
        if smoother:
            self.measures += (f"{name}_smooth",)
        self._estimator = estimator
        self._smoother = smoother
        self._ticks = centred_ticks(estimator.settings.window_s)
        self._faults = WindowFaults(self._ticks, hop=1)

    def update(self, samples: Floats, faults: Faults, results: Results) -> None:
        self._faults.put(faults)
        series = self._estimator.update(samples)
        results.series[self.measures[0]] = series
        lead = 0 if series.first else min(len(series), self._ticks // 2)
        _overrule(series.values[lead:], series.reasons[lead:], self._faults.take(len(series) - lead))
        if self._smoother:
            results.series[self.measures[1]] = self._smoother.update(series)

    def finish(self, results: Results) -> None:
        if self._smoother:
            results.series[self.measures[1]] = self._smoother.finish()


class EpochMeasures:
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
        rows = zip(*(column.tolist() for column in columns), strict=True)
        for time_s, value, reason, count, rate in rows:
            self._waiting.append((time_s, value))
            self._dimension.put(self._next_centre, value, reason)
            self._known = self._next_centre + self._ticks // 2 + STAMP_DELAY
            if reason:
                self._count.put(self._known, np.nan, reason)
                self._rate.put(self._known, np.nan, reason)
            else:
                self._count.put(self._known, count, Reason.WARMING_UP)
                self._rate.put(self._known, rate, Reason.WARMING_UP)
            self._next_centre += self._hop
        self._emit_rows(found, results)

    def _emit_rows(self, found: Crossings, results: Results) -> None:
        final = zip(found.detrended.tolist(), found.crossing.tolist(), strict=True)
        rows = [(*self._waiting.popleft(), *each) for each in final]
        if rows:
            extend_rows(results.rows, "epochs", np.array(rows, EPOCH_ROW))


class _Part(Protocol):
    @property
    def measures(self) -> tuple[str, ...]: ...

    def update(self, samples: Floats, faults: Faults, results: Results) -> None: ...

    def finish(self, results: Results) -> None: ...


class GuardedPart:
    """One estimator of the EEG, which fails and starts again by itself."""

    def __init__(
        self, name: str, rate_hz: float, build: Callable[[], _Part], measures: tuple[str, ...]
    ) -> None:
        self.guard = Guard(name, build, measures)
        self._rate_hz = rate_hz
        self._samples = 0
        self._ticks = 0

    def update(self, samples: Floats, faults: Faults, results: Results) -> None:
        start_s = self.guard.start_s
        new = samples[max(0, round(start_s * self._rate_hz) - self._samples) :]
        codes = faults[max(0, round(start_s / TICK_S) - self._ticks) :]
        self._samples += len(samples)
        self._ticks += len(faults)
        self.guard.run(lambda part, own: part.update(new, codes, own), self._reached_s, results)

    def finish(self, results: Results) -> None:
        self.guard.run(lambda part, own: part.finish(own), self._reached_s, results)

    @property
    def _reached_s(self) -> float:
        return max(self._samples / self._rate_hz, self._ticks * TICK_S)
