"""Welch spectra of ventilation and EEG measures, and what is read from them."""

import cmath
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from breathwatch.estimators.coupling.chance import chance_levels, tabled_levels
from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.estimators.smoothing import SmoothingSettings
from breathwatch.estimators.windows import as_samples, whole_ticks

Transform = NDArray[np.complex128]

ABREAST = 32
"""Segments worked on at once: enough to share the cost of each call, and few enough to bound the memory."""

_LONGEST_CYCLE_S = 150.0
_PROBES = 32
_PADDING = 4  # At least; the peak and its coherence are then read within 0.0005 Hz.
_ROUNDING = 1e-10  # What detrending leaves of a straight line, as a share of its values.


@dataclass(frozen=True, kw_only=True)
class CouplingSettings:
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
        span, segment, hop = (whole_ticks(getattr(self, n), n) for n in ("span_s", "segment_s", "hop_s"))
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
    ventilation_psd: Floats
    peak_hz: float
    """The frequency of periodic breathing, if breathing is periodic: from ventilation alone."""
    span_s: float
    """From the start of the first usable segment to the end of the last."""
    hfd_psd: Floats | None = None
    msc_hfd: Floats | None = None
    msc_alpha: Floats | None = None
    threshold: float | None = None
    """The coherence that chance alone reaches at the peak."""
    peak_msc_hfd: float | None = None
    peak_msc_alpha: float | None = None
    lag_s: float | None = None
    """By how much the dimension follows ventilation at the peak, within half a cycle either way."""
    alpha_psd: Floats | None = None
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


class Welch:
    """Transforms segments, and averages any run of them into `Spectra`.

    Transforms are indexed [measure, segment, bin]. The measures are ventilation, the dimension and alpha
    frequency, and a segment that is not usable is all NaN.
    """

    def __init__(self, settings: CouplingSettings) -> None:
        self._settings = settings
        self.length = whole_ticks(settings.segment_s, "segment_s")
        self.hop = whole_ticks(settings.hop_s, "hop_s")
        self.padded = 1 << math.ceil(math.log2(_PADDING * self.length))
        self._ticks = np.arange(self.length)
        self._taper = 0.5 - 0.5 * np.cos(2 * np.pi * self._ticks / self.length)
        ramp = self._ticks - (self.length - 1) / 2
        self._ramp = ramp / math.sqrt(ramp @ ramp)
        frequency_hz = np.arange(self.padded // 2 + 1, dtype=np.float64) / (self.padded * TICK_S)
        self._step_hz = float(frequency_hz[1])
        self._frequency_hz = frequency_hz[frequency_hz <= 2 / settings.shortest_cycle_s]
        self._frequency_hz.flags.writeable = False
        self._band = (1 / min(settings.longest_cycle_s, settings.segment_s), 1 / settings.shortest_cycle_s)
        energy = self._taper @ self._taper
        self._density = np.where(self._frequency_hz > 0, 2, 1) * TICK_S / energy
        overlaps = np.correlate(self._taper, self._taper, "full")[self.length - 1 :: self.hop] / energy
        self._overlaps = tuple(overlaps.tolist())
        lines = np.array([np.ones(self.length), self._ticks - self.length / 2]) * self._taper
        level, slope = np.fft.rfft(lines, self.padded)[:, : len(self._frequency_hz)]
        self._to_centre = cmath.exp(1j * math.pi * self.length / self.padded)
        self._level = level / level[0]
        self._slope = slope / (slope[1] * self._to_centre).imag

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
            ticks = starts[at : at + ABREAST, None] + self._ticks
            for values, out in zip(measures, transforms, strict=True):
                if values is not None:
                    out[at : at + ABREAST] = self._transform(values[ticks])
        return transforms

    def _transform(self, segments: Floats) -> Transform:
        """Each row bridged, detrended, tapered and padded, unless it has long holes or is flat."""
        for row in np.flatnonzero(~np.isfinite(segments).all(axis=1)).tolist():
            values = segments[row]
            valid = np.isfinite(values)
            bridged = self._can_bridge(valid)
            values[:] = np.interp(self._ticks, self._ticks[valid], values[valid]) if bridged else np.nan
        mean = segments.sum(axis=1) / self.length
        rest = segments - mean[:, None] - self._ramp * np.vecdot(segments, self._ramp)[:, None]
        transforms: Transform = np.fft.rfft(rest * self._taper, self.padded)[:, : len(self._frequency_hz)]
        transforms[~(np.vecdot(rest, rest) > self.length * (_ROUNDING * mean) ** 2)] = np.nan
        return transforms

    def at_peak(self, transforms: Transform, count: int) -> AtPeak:
        """For each run of `count` consecutive segments."""
        runs = np.arange(transforms.shape[1] - count + 1)[:, None] + np.arange(count)
        least = self._settings.least_segments
        usable = is_usable(transforms)
        breathing, dimension, _ = usable[:, runs]
        found = AtPeak(*np.full((len(AtPeak._fields), len(runs)), np.nan))
        power = np.where(usable[0, :, None], _squared(self._retrended(transforms[0])), 0.0)
        enough = breathing.sum(axis=1) >= least
        power = sliding_window_view(power, count, axis=0).sum(axis=2)
        seeming_hz = self._peak_hz(power[enough] / breathing[enough].sum(axis=1)[:, None])
        found.hz[enough] = np.interp(seeming_hz, *self._distortion)
        shared = breathing & dimension
        enough = shared.sum(axis=1) >= least
        if enough.any():
            shared = shared[enough]
            peaks = np.rint(found.hz[enough] / self._step_hz).astype(np.intp)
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
        has_alpha = not math.isnan(msc_alpha)
        return replace(
            alone,
            hfd_psd=_power(hfd) * self._density,
            msc_hfd=_coherence(ventilation, hfd)[0],
            msc_alpha=_coherence(ventilation, alpha)[0] if has_alpha else None,
            threshold=threshold,
            peak_msc_hfd=msc_hfd,
            peak_msc_alpha=msc_alpha if has_alpha else None,
            lag_s=lag_s,
            alpha_psd=_power(alpha) * self._density if has_alpha else None,
            used_with_eeg=tuple(np.flatnonzero(breathing & dimension).tolist()),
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
        turns: Transform = np.exp(np.outer(segments, bins) * (-2j * math.pi * self.hop / self.padded))
        return turns

    def _can_bridge(self, valid: NDArray[np.bool_]) -> bool:
        holes = np.bincount(np.cumsum(valid), self._taper * ~valid)
        allowed = self._settings.bridged_share * self._taper.sum()
        return bool(holes.max() * TICK_S <= self._settings.bridge_s and holes.sum() <= allowed)

    def _retrended(self, transforms: Transform) -> Transform:
        """As if the line removed were midway between the plain fit and one weighted by the taper.

        Both remove a true trend, but take part of a slow cycle with it: one of 100 s looks 8% longer after
        the first and 6% shorter after the second. The weighted line is read from the two lowest bins.
        """
        level = transforms[:, :1]
        slope = (transforms[:, 1:2] * self._to_centre).imag
        retrended: Transform = transforms - (level * self._level + slope * self._slope) / 2
        return retrended

    @cached_property
    def _distortion(self) -> tuple[Floats, Floats]:
        """Where the peaks of pure waves lie, and their true frequencies.

        A segment holds little more than one of the longest cycles, which detrending makes look 10% short.
        """
        true_hz = np.geomspace(*self._band, _PROBES)
        phases = 2 * np.pi * TICK_S * np.outer(true_hz, self._ticks)
        cosines, sines = (
            _squared(self._retrended(self._transform(wave(phases)))) for wave in (np.cos, np.sin)
        )
        return np.maximum.accumulate(self._peak_hz(cosines + sines)), true_hz

    def _peak_hz(self, power: Floats) -> Floats:
        """Each row's highest summit in the band, by a parabola through log power; else its highest point."""
        low, high = (max(1, round(hz / self._step_hz)) for hz in self._band)
        band = power[:, low : high + 1]
        summits = band * ((band > power[:, low - 1 : high]) & (band >= power[:, low + 1 : high + 2]))
        has_summit = summits.any(axis=1)
        at = low + np.where(has_summit, summits.argmax(axis=1), band.argmax(axis=1))
        around = power[np.arange(len(at)), at + np.array([[-1], [0], [1]])]
        before, top, after = np.log(np.maximum(around, math.ulp(0)))
        bend = before - 2 * top + after
        shift = np.divide(before - after, 2 * bend, out=np.zeros(len(at)), where=has_summit & (bend != 0))
        hz: Floats = np.clip((at + shift) * self._step_hz, *self._band)
        return hz


def is_usable(transforms: Transform) -> NDArray[np.bool_]:
    """Indexed [measure, segment]."""
    return ~np.isnan(transforms[:, :, 0])


def _squared(transforms: Transform) -> Floats:
    return transforms.real**2 + transforms.imag**2


def _power(transforms: Transform) -> Floats:
    power: Floats = _squared(transforms).sum(axis=0) / len(transforms)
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
    eeg = (None if each is None else as_samples(each) for each in (hfd, alpha_hz))
    return welch.spectra(welch.cut(as_samples(ventilation), *eeg))
