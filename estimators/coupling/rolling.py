"""The rolling cycle of periodic breathing, and the coherence of ventilation with the EEG."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.coupling.segments import Transform
from breathwatch.estimators.coupling.spectra import (
    ABREAST,
    AtPeak,
    CouplingSettings,
    Spectra,
    Welch,
    is_usable,
)
from breathwatch.estimators.join import Join
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series, is_lost
from breathwatch.estimators.windows import SampleAndHold, Windows, as_series


class _Outage:
    """Passes on a measure's reasons only once it has been missing for longer than can be bridged."""

    def __init__(self, bridge_s: float) -> None:
        self._bridge = bridge_s / TICK_S
        self._missing = 0

    def update(self, reasons: Codes) -> Codes:
        if not reasons.any():
            if len(reasons):
                self._missing = 0
            return reasons
        ticks = np.arange(len(reasons))
        missing = ticks - np.maximum.accumulate(np.where(reasons, -1 - self._missing, ticks))
        self._missing = int(missing[-1])
        lasting: Codes = reasons * (missing > self._bridge)
        return lasting


class _Rolling:
    """The newest segments of ventilation, or of ventilation and both EEG measures, each transformed once."""

    def __init__(self, settings: CouplingSettings, *, measures: int) -> None:
        welch = Welch(settings)
        self._welch = welch
        self._windows = [Windows(welch.length, welch.hop) for _ in range(measures)]
        self._count = int((settings.span_s - settings.segment_s) / settings.hop_s) + 1
        self._newest = welch.cut(np.empty(0))
        self._ticks = 0
        self._usable_from = 0
        self._losses: list[int] = []
        self._noted = 0
        self._was_lost = False

    def note_losses(self, reasons: Codes) -> None:
        """Takes those of ventilation. A loss is recognised late, so nothing before it is used again."""
        if reasons.any():
            lost = is_lost(reasons)
            onsets = np.flatnonzero(lost & ~np.append(self._was_lost, lost[:-1]))
            self._losses += (self._noted + onsets).tolist()
            self._was_lost = bool(lost[-1])
        elif len(reasons):
            self._was_lost = False
        self._noted += len(reasons)

    def update(self, *measures: Floats) -> Iterator[tuple[list[int], list[Reason], AtPeak]]:
        """For some new segments at a time: their last ticks, why they lack what they do, and what is read."""
        while self._losses and self._losses[0] < self._ticks + len(measures[0]):
            count = self._losses.pop(0) - self._ticks
            yield from self._advance([each[:count] for each in measures])
            measures = tuple(each[count:] for each in measures)
            self._usable_from = self._ticks
            self._newest = self._newest[:, :0]
            yield [self._ticks], [Reason.WARMING_UP], AtPeak.lacking(runs=1)
        yield from self._advance(measures)

    def _advance(self, measures: Sequence[Floats]) -> Iterator[tuple[list[int], list[Reason], AtPeak]]:
        self._ticks += len(measures[0])
        welch = self._welch
        first = self._windows[0].count
        new = [windows.update(values) for windows, values in zip(self._windows, measures, strict=True)]
        count, _ = new[0]
        batch_ticks = (ABREAST - 1) * welch.hop + welch.length
        for j in range(0, count, ABREAST):
            stretches = [stretch[j * welch.hop :][:batch_ticks] for _, stretch in new]
            fresh = welch.cut(*stretches)
            ticks = (first + j + np.arange(fresh.shape[1])) * welch.hop + welch.length - 1
            reasons = self._reasons(fresh, stretches)
            fresh[:, ticks - welch.length < self._usable_from - 1] = np.nan
            yield ticks.tolist(), reasons, self._read(fresh)

    def _reasons(self, fresh: Transform, stretches: list[Floats]) -> list[Reason]:
        reasons = [Reason.WARMING_UP] * fresh.shape[1]
        for measure, j in np.argwhere(~is_usable(fresh)[: len(stretches)]).tolist():
            whole = np.isfinite(stretches[measure][j * self._welch.hop :][: self._welch.length]).all()
            reason = Reason.FLAT if whole else Reason.NO_DATA
            reasons[j] = max(reasons[j], reason)
        return reasons

    def _read(self, fresh: Transform) -> AtPeak:
        """Until `span_s` is full, unusable segments stand for those before the first."""
        before = self._newest[:, 1 - self._count :]
        absent = np.full((len(fresh), self._count - 1 - before.shape[1], fresh.shape[2]), np.nan)
        transforms = np.concatenate([absent, before, fresh], axis=1)
        self._newest = transforms[:, absent.shape[1] :][:, -self._count :]
        return self._welch.at_peak(transforms, self._count)

    def spectra(self) -> Spectra | None:
        return self._welch.spectra(self._newest)


def _hold(hold: SampleAndHold, ticks: list[int], values: Floats, reasons: list[Reason]) -> None:
    for change in zip(ticks, values.tolist(), reasons, strict=True):
        hold.put(*change)


def _masked(series: Series, outage: Codes) -> Series:
    if outage.any():
        return series.masked(outage)
    return series


class BreathingCycle:
    """Cycle length in seconds: 1 / the peak of the rolling Welch spectrum of ventilation.

    Takes one value per tick. A value stands from the last tick of the newest segment until the next,
    except while ventilation is missing. Steady breathing has a peak too: this does not judge periodicity.

    Args:
        settings: The segments, and the range of cycles that is searched. None takes the defaults.

    >>> ventilation = 6 + 5 * np.sin(2 * np.pi * np.arange(700) * TICK_S / 58)
    >>> BreathingCycle().update(ventilation).values[598:601].round()
    array([nan, 58., 58.])
    """

    def __init__(self, settings: CouplingSettings | None = None) -> None:
        self.settings = settings or CouplingSettings()
        self.reset()

    def reset(self) -> None:
        """Forget all input, so that the next begins at time zero."""
        self._rolling = _Rolling(self.settings, measures=1)
        self._outage = _Outage(self.settings.bridge_s)
        self._cycle = SampleAndHold()
        self._end = 0
        self.spectra: Spectra | None = None
        """The spectra from which the newest value was computed."""

    def update(self, ventilation: Series | ArrayLike) -> Series:
        """Follow some more ventilation.

        Args:
            ventilation: The next values, one per tick of 0.5 s, in any unit. NaN is a missing one.

        Returns:
            The cycle in seconds at each of these ticks. By default, the first comes at 5 min.
        """
        series = as_series(ventilation)
        self._rolling.note_losses(series.reasons)
        for ticks, reasons, found in self._rolling.update(series.values):
            self.spectra = self._rolling.spectra()
            _hold(self._cycle, ticks, 1 / found.hz, reasons)
        self._end += len(series)
        return _masked(self._cycle.take(self._end), self._outage.update(series.reasons))


@dataclass(frozen=True, slots=True)
class Coherence:
    """New values at the frequency of periodic breathing, all for the same ticks."""

    msc_hfd: Series
    """The coherence of ventilation with the fractal dimension, from 0 to 1."""
    msc_alpha: Series
    """The same with alpha frequency."""
    msc_threshold: Series
    """The coherence that chance alone reaches."""
    lag_s: Series
    """The phase as a time, which is positive when the dimension follows ventilation."""


class Coupling:
    """Magnitude-squared coherence |Pxy|^2 / (Pxx Pyy) of ventilation with EEG measures, by rolling Welch.

    It is read at the peak of the ventilation spectrum, with its chance level and the phase as a lag.
    The three measures come one value per tick, each at its own pace. Short holes are bridged, segments
    with long ones are left out, and the chance level rises accordingly. Values are held as the cycle is.
    The method follows Maestri et al. (2009).

    Args:
        settings: The segments, the range of cycles and the significance. None takes the defaults.

    >>> phase = 2 * np.pi * np.arange(1200) * TICK_S / 60
    >>> alpha_hz = np.random.default_rng(0).normal(10, 1, 1200)
    >>> found = Coupling().update(np.sin(phase), np.sin(phase - np.pi / 6), alpha_hz)
    >>> [round(float(s.values[-1]), 1) for s in (found.msc_hfd, found.msc_threshold, found.lag_s)]
    [1.0, 0.6, 5.0]
    """

    def __init__(self, settings: CouplingSettings | None = None) -> None:
        self.settings = settings or CouplingSettings()
        self.reset()

    def reset(self) -> None:
        """Forget all input, so that the next begins at time zero."""
        self._rolling = _Rolling(self.settings, measures=3)
        self._values = Join(3)
        self._lasting = Join(3, np.uint8)
        self._outages = [_Outage(self.settings.bridge_s) for _ in range(3)]
        self._holds = [SampleAndHold() for _ in range(4)]
        self.spectra: Spectra | None = None
        """The spectra from which the newest values were computed."""

    def update(
        self, ventilation: Series | ArrayLike, hfd: Series | ArrayLike, alpha_hz: Series | ArrayLike
    ) -> Coherence:
        """Follow some more of each measure. They may differ in length.

        Args:
            ventilation: The next values, one per tick of 0.5 s, in any unit. NaN is a missing one.
            hfd: The next values of the fractal dimension, likewise.
            alpha_hz: The next values of alpha frequency, likewise.

        Returns:
            The figures for the ticks that all three have now reached. By default, the first come at 5 min.
        """
        measures = [as_series(each) for each in (ventilation, hfd, alpha_hz)]
        self._rolling.note_losses(measures[0].reasons)
        values = self._values.update(*(each.values for each in measures))
        for ticks, reasons, found in self._rolling.update(*values):
            self.spectra = self._rolling.spectra()
            figures = found.msc_hfd, found.msc_alpha, found.threshold, found.lag_s
            for hold, figure in zip(self._holds, figures, strict=True):
                _hold(hold, ticks, figure, reasons)
        lasting = [outage.update(each.reasons) for outage, each in zip(self._outages, measures, strict=True)]
        breathing, dimension, alpha = self._lasting.update(*lasting)
        outage = np.maximum(breathing, dimension)
        msc_hfd, msc_alpha, threshold, lag_s = (hold.take(self._values.position) for hold in self._holds)
        return Coherence(
            msc_hfd=_masked(msc_hfd, outage),
            msc_alpha=_masked(msc_alpha, np.maximum(outage, alpha)),
            msc_threshold=_masked(threshold, outage),
            lag_s=_masked(lag_s, outage),
        )
