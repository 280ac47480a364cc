"""The Fourier transform of one segment of a measure, which may have holes."""

import math

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.series import TICK_S, Floats

Transform = NDArray[np.complex128]

_PADDING = 4  # At least; the peak and its coherence are then read within 0.0005 Hz.
_ROUNDING = 1e-10  # What detrending leaves of a straight line, as a share of its values.


def squared(transforms: Transform) -> Floats:
    return transforms.real**2 + transforms.imag**2


class Segments:
    """Transforms Hann segments of `length` ticks, and keeps their bins up to `highest_hz`."""

    def __init__(self, length: int, *, highest_hz: float, bridge_s: float, bridged_share: float) -> None:
        self.length = length
        self.padded = 1 << math.ceil(math.log2(_PADDING * length))
        self.ticks = np.arange(length)
        self.taper = 0.5 - 0.5 * np.cos(2 * np.pi * self.ticks / length)
        frequency_hz = np.arange(self.padded // 2 + 1, dtype=np.float64) / (self.padded * TICK_S)
        self.step_hz = float(frequency_hz[1])
        self.frequency_hz = frequency_hz[frequency_hz <= highest_hz]
        self.frequency_hz.flags.writeable = False
        ramp = self.ticks - (length - 1) / 2
        self._ramp = ramp / math.sqrt(ramp @ ramp)
        self._bridge_s = bridge_s
        self._bridged_share = bridged_share

    def transform(self, segments: Floats) -> Transform:
        """Each row bridged, detrended, tapered and padded, unless it has long holes or is flat."""
        for row in np.flatnonzero(~np.isfinite(segments).all(axis=1)).tolist():
            values = segments[row]
            valid = np.isfinite(values)
            if self._can_bridge(valid):
                values[:] = np.interp(self.ticks, self.ticks[valid], values[valid])
            else:
                values[:] = np.nan
        mean = segments.sum(axis=1) / self.length
        rest = segments - mean[:, None] - self._ramp * np.vecdot(segments, self._ramp)[:, None]
        transforms = self.tapered_transform(rest)
        varies = np.vecdot(rest, rest) > self.length * (_ROUNDING * mean) ** 2
        transforms[~varies] = np.nan
        return transforms

    def tapered_transform(self, rows: Floats) -> Transform:
        """Each row only tapered and padded."""
        return np.fft.rfft(rows * self.taper, self.padded)[:, : len(self.frequency_hz)]

    def _can_bridge(self, valid: NDArray[np.bool_]) -> bool:
        holes = np.bincount(np.cumsum(valid), self.taper * ~valid)
        allowed = self._bridged_share * self.taper.sum()
        return bool(holes.max() * TICK_S <= self._bridge_s and holes.sum() <= allowed)
