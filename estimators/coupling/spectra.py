"""Welch spectra of ventilation and EEG measures, and what is read from them."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from breathwatch.estimators.coupling.chance import chance_levels, tabled_levels
from breathwatch.estimators.coupling.peak import PeakFinder
from breathwatch.estimators.coupling.segments import Segments, Transform, squared
from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.estimators.smoothing import SmoothingSettings
from breathwatch.estimators.windows import as_samples, whole_ticks

ABREAST = 32
"""Segments worked on at once: enough to share the cost of each call, and few enough to bound the memory."""

_LONGEST_CYCLE_S = 150.0


@dataclass(frozen=True, kw_only=True)
class CouplingSettings:
    """The spectra from which the cycle of periodic breathing and its coherence with the EEG are read."""

    span_s: float = 600.0
    """Length of the stretch behind each rolling value. The default is the paper's record length."""
    segment_s: float = 200.0
    """Length of the segments whose spectra are averaged, at most `span_s`. The default
    holds three or four typical cycles."""
    hop_s: float = 50.0
    """Step between segments, at most `segment_s`. With Hann segments, overlapping by more than three quarters
    gains nothing."""
    least_segments: int = 3
    """Fewest segments that give a value; `span_s` must hold that many. The defaults reach it at five minutes.
    With fewer, chance alone gives a coherence near 1."""
    shortest_cycle_s: float = 25.0
    """Shortest cycle at which the peak of the ventilation spectrum is sought. It must lie below
    `longest_cycle_s`."""
    longest_cycle_s: float = _LONGEST_CYCLE_S
    """Longest cycle at which that peak is sought. A shorter `segment_s` limits the default, and refuses any
    other value."""
    bridge_s: float = 10.0
    """Longest hole in a signal that is bridged by a line, weighed by the segment's taper and shorter than
    `segment_s`. The default is under half of the shortest cycle."""
    bridged_share: float = 0.2
    """Largest share of a segment's weight that may be bridged, all holes together. A segment with more is
    left out."""
    significance: float = 0.05
    """Share of the time in which unrelated signals pass the chance level. A lower one raises that level."""
    smoothing: SmoothingSettings = field(default_factory=SmoothingSettings)
    """The low-pass filter that gives `ventilation_smooth`, for display. Coherence uses the unsmoothed
    measure."""

    def __post_init__(self) -> None:
        span = whole_ticks(self.span_s, "span_s")
        segment = whole_ticks(self.segment_s, "segment_s")
        hop = whole_ticks(self.hop_s, "hop_s")
        if not hop <= segment <= span:
            raise ValueError("hop_s must not exceed segment_s, nor segment_s span_s")
        most = (span - segment) // hop + 1
        if not 2 <= self.least_segments <= most:
            raise ValueError(f"least_segments must be 2 or more, and span_s holds only {most}")
        longest_s = self.longest_cycle_s
        if longest_s == _LONGEST_CYCLE_S:
            longest_s = min(longest_s, self.segment_s)
        if not 4 * TICK_S < self.shortest_cycle_s < longest_s <= self.segment_s:
            raise ValueError("cycles need 2 s < shortest_cycle_s < longest_cycle_s <= segment_s")
        if not 0 <= self.bridge_s < self.segment_s:
            raise ValueError(f"bridge_s must be from 0 to under segment_s, not {self.bridge_s}")
        if not 0 <= self.bridged_share < 1:
            raise ValueError(f"bridged_share must be from 0 to under 1, not {self.bridged_share}")
        if not 0 < self.significance < 1:
            raise ValueError(f"significance must lie between 0 and 1, not {self.significance}")


@dataclass(frozen=True, kw_only=True)
class Spectra:
    """The spectra of one stretch. What needs the EEG is None when too little of it was usable."""

    frequency_hz: Floats
    """The frequency of each bin of the curves."""
    ventilation_psd: Floats
    """The power density of ventilation, in the square of its unit per Hz."""
    peak_hz: float
    """The frequency of periodic breathing, if breathing is periodic: from ventilation alone."""
    span_s: float
    """From the start of the first usable segment to the end of the last."""
    hfd_psd: Floats | None = None
    """The power density of the fractal dimension, per Hz."""
    msc_hfd: Floats | None = None
    """The magnitude-squared coherence of ventilation with the dimension, from 0 to 1."""
    msc_alpha: Floats | None = None
    """The same with alpha frequency."""
    threshold: float | None = None
    """The coherence that chance alone reaches at the peak."""
    peak_msc_hfd: float | None = None
    """The coherence with the dimension at the peak."""
    peak_msc_alpha: float | None = None
    """The coherence with alpha frequency at the peak."""
    lag_s: float | None = None
    """By how much the dimension follows ventilation at the peak, within half a cycle either way."""
    alpha_psd: Floats | None = None
    """The power density of alpha frequency, in Hz² per Hz."""
    used: tuple[int, ...] = ()
    """Which segments, counted from the first, went into the spectrum of ventilation."""
    used_with_eeg: tuple[int, ...] = ()
    """Which went into all that needs the EEG."""


class AtPeak(NamedTuple):
    """What is read at the peak of ventilation, for each of some runs of segments; NaN where it is lacking."""

    hz: Floats
    msc_hfd: Floats
    msc_alpha: Floats
    threshold: Floats
    lag_s: Floats

    @classmethod
    def lacking(cls, runs: int) -> "AtPeak":
        return cls(*np.full((len(cls._fields), runs), np.nan))


class Welch:
    """Transforms segments, and averages any run of them into `Spectra`.

    Transforms are indexed [measure, segment, bin]. The measures are ventilation, the dimension and alpha
    frequency, and a segment that is not usable is all NaN.
    """

    def __init__(self, settings: CouplingSettings) -> None:
        self._settings = settings
        self.length = whole_ticks(settings.segment_s, "segment_s")
        self.hop = whole_ticks(settings.hop_s, "hop_s")
        self._segments = Segments(
            self.length,
            highest_hz=2 / settings.shortest_cycle_s,
            bridge_s=settings.bridge_s,
            bridged_share=settings.bridged_share,
        )
        self._peak = PeakFinder(
            self._segments,
            low_hz=1 / min(settings.longest_cycle_s, settings.segment_s),
            high_hz=1 / settings.shortest_cycle_s,
        )
        self._frequency_hz = self._segments.frequency_hz
        taper = self._segments.taper
        energy = taper @ taper
        self._density = np.where(self._frequency_hz > 0, 2, 1) * TICK_S / energy
        overlaps = np.correlate(taper, taper, "full")[self.length - 1 :: self.hop] / energy
        self._overlaps = tuple(overlaps.tolist())

    def cut(
        self, ventilation: Floats, hfd: Floats | None = None, alpha_hz: Floats | None = None
    ) -> Transform:
        """Every whole segment of a stretch, transformed."""
        measures = (ventilation, hfd, alpha_hz)
        if any(each is not None and len(each) != len(ventilation) for each in measures):
            raise ValueError("ventilation, hfd and alpha_hz must cover the same ticks")
        starts = np.arange(0, len(ventilation) - self.length + 1, self.hop)
        transforms = np.full((len(measures), len(starts), len(self._frequency_hz)), np.nan, np.complex128)
        for at in range(0, len(starts), ABREAST):
            ticks = starts[at : at + ABREAST, None] + self._segments.ticks
            for values, out in zip(measures, transforms, strict=True):
                if values is not None:
                    out[at : at + ABREAST] = self._segments.transform(values[ticks])
        return transforms

    def at_peak(self, transforms: Transform, count: int) -> AtPeak:
        """For each run of `count` consecutive segments."""
        runs = np.arange(transforms.shape[1] - count + 1)[:, None] + np.arange(count)
        least = self._settings.least_segments
        usable = is_usable(transforms)
        breathing, dimension, _ = usable[:, runs]
        found = AtPeak.lacking(len(runs))
        power = np.where(usable[0, :, None], self._peak.power(transforms[0]), 0.0)
        enough = breathing.sum(axis=1) >= least
        power = sliding_window_view(power, count, axis=0).sum(axis=2)
        found.hz[enough] = self._peak.hz(power[enough] / breathing[enough].sum(axis=1)[:, None])
        shared = breathing & dimension
        enough = shared.sum(axis=1) >= least
        if enough.any():
            shared = shared[enough]
            peaks = np.rint(found.hz[enough] / self._segments.step_hz).astype(np.intp)
            ventilation, hfd, alpha_hz = np.where(shared, transforms[:, runs[enough], peaks[:, None]], 0)
            found.msc_hfd[enough], cross = _coherence(ventilation.T, hfd.T)
            found.lag_s[enough] = -np.angle(cross) / (2 * math.pi * found.hz[enough])
            # One segment without alpha makes this NaN, as the chance level would not be its own.
            found.msc_alpha[enough], _ = _coherence(ventilation.T, alpha_hz.T)
            found.threshold[enough] = self._chance(ventilation, peaks, shared)
        return found

    def spectra(self, transforms: Transform) -> Spectra | None:
        """The average over consecutive segments; None if too few have usable ventilation."""
        breathing, dimension, _ = is_usable(transforms)
        used = np.flatnonzero(breathing).tolist()
        if len(used) < self._settings.least_segments:
            return None
        hz, msc_hfd, msc_alpha, threshold, lag_s = np.ravel(self.at_peak(transforms, len(breathing))).tolist()
        alone = Spectra(
            frequency_hz=self._frequency_hz,
            ventilation_psd=_power(transforms[0, used]) * self._density,
            peak_hz=hz,
            span_s=((used[-1] - used[0]) * self.hop + self.length) * TICK_S,
            used=tuple(used),
        )
        if math.isnan(msc_hfd):
            return alone
        ventilation, hfd, alpha = transforms[:, breathing & dimension]
        with_hfd = replace(
            alone,
            hfd_psd=_power(hfd) * self._density,
            msc_hfd=_coherence(ventilation, hfd)[0],
            threshold=threshold,
            peak_msc_hfd=msc_hfd,
            lag_s=lag_s,
            used_with_eeg=tuple(np.flatnonzero(breathing & dimension).tolist()),
        )
        if math.isnan(msc_alpha):
            return with_hfd
        return replace(
            with_hfd,
            alpha_psd=_power(alpha) * self._density,
            msc_alpha=_coherence(ventilation, alpha)[0],
            peak_msc_alpha=msc_alpha,
        )

    def chance_levels(self, transforms: Transform, used: tuple[int, ...]) -> Floats:
        """The chance level at every frequency, for coherence over the segments numbered in `used`."""
        turned = transforms[0, list(used)] * self._turns(used, np.arange(len(self._frequency_hz)))
        return chance_levels(turned, used, self._overlaps, self._settings.significance)

    def _chance(self, ventilation: Transform, peaks: NDArray[np.intp], shared: NDArray[np.bool_]) -> Floats:
        """For each run. Those that use the same places are taken together."""
        levels = np.empty(len(peaks))
        left = np.ones(len(peaks), bool)
        while left.any():
            pattern = shared[left.argmax()]
            places = np.flatnonzero(pattern)
            alike = (shared == pattern).all(axis=1)
            apart = tuple((places - places[0]).tolist())
            turned = ventilation[alike][:, places].T * self._turns(apart, peaks[alike])
            levels[alike] = tabled_levels(turned, apart, self._overlaps, self._settings.significance)
            left &= ~alike
        return levels

    def _turns(self, segments: tuple[int, ...], bins: NDArray[np.intp]) -> Transform:
        """What makes the phases of these segments count from a common time."""
        turns: Transform = np.exp(
            np.outer(segments, bins) * (-2j * math.pi * self.hop / self._segments.padded)
        )
        return turns


def is_usable(transforms: Transform) -> NDArray[np.bool_]:
    """Indexed [measure, segment]."""
    return ~np.isnan(transforms[:, :, 0])


def _power(transforms: Transform) -> Floats:
    power: Floats = squared(transforms).sum(axis=0) / len(transforms)
    return power


def _coherence(first: Transform, second: Transform) -> tuple[Floats, Transform]:
    cross = (first.conj() * second).sum(axis=0) / len(first)
    powers = np.maximum(_power(first) * _power(second), math.ulp(0))
    return np.minimum(np.abs(cross) ** 2 / powers, 1.0), cross


def spectra_of(
    ventilation: ArrayLike,
    hfd: ArrayLike | None = None,
    alpha_hz: ArrayLike | None = None,
    settings: CouplingSettings | None = None,
) -> Spectra | None:
    """The spectra of a whole stretch of any length, one value per tick; None if too little is usable.

    >>> time_s = np.arange(3600) * TICK_S
    >>> spectra = spectra_of(np.sin(2 * np.pi * time_s / 60), np.sin(2 * np.pi * (time_s - 5) / 60))
    >>> round(1 / spectra.peak_hz), round(spectra.peak_msc_hfd, 2), round(spectra.lag_s, 1)
    (60, 1.0, 5.0)
    """
    welch = Welch(settings or CouplingSettings())
    if hfd is not None:
        hfd = as_samples(hfd)
    if alpha_hz is not None:
        alpha_hz = as_samples(alpha_hz)
    return welch.spectra(welch.cut(as_samples(ventilation), hfd, alpha_hz))
