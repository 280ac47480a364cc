"""Bringing any EEG to one rate and band, because fractal dimension depends on both."""

import math

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.jit import kernel
from breathwatch.estimators.resample import Resampler
from breathwatch.estimators.series import Floats
from breathwatch.estimators.windows import as_samples

RATE_HZ = 200.0
"""The rate of conditioned EEG."""
LOWEST_RATE_HZ = 50.0
_PASS_HZ = 45.0

# Rows of b0, b1, b2, a1, a2: an elliptic low-pass (order 8, 0.1 dB up to 44 Hz, 60 dB down at 50 Hz and
# above, which takes out both mains frequencies), then a Butterworth high-pass (order 2, 0.3 Hz).
_SECTIONS = np.array(
    [
        [
            0.018261760247073138,
            0.03175610322109669,
            0.018261760247073135,
            -0.8608098998830969,
            0.25457786581587355,
        ],
        [1.0, 0.7120813330775376, 0.9999999999999998, -0.6222696709146734, 0.5360249180987114],
        [1.0, 0.15983644947105066, 1.0000000000000002, -0.4171371655828102, 0.7915458814114386],
        [1.0, -0.028917900955366706, 0.9999999999999998, -0.33034206843085084, 0.9429665245215327],
        [
            0.9933578327104298,
            -1.9867156654208595,
            0.9933578327104298,
            -1.9866715465479383,
            0.9867597842937811,
        ],
    ]
)
_B0, _B1, _B2, _A1, _A2 = _SECTIONS.T.copy()
Delays = tuple[float, float]
_AT_REST: tuple[Delays, ...] = ((0.0, 0.0),) * len(_SECTIONS)
_DELAY = 3  # Group delay from delta to alpha, in samples.
_BIAS = 1e-100  # Keeps a flat signal from decaying into denormal numbers, which are slow.
_USABLE_BAND = 0.45  # Of a low input rate; nearer to Nyquist the resampler's look-ahead grows long.


@kernel
def _section(value: float, s: int, delays: Delays) -> tuple[float, Delays]:
    """One sample through one section, in transposed direct form II."""
    out = _B0[s] * value + delays[0]
    return out, (_B1[s] * value + delays[1] - _A1[s] * out, _B2[s] * value - _A2[s] * out)


@kernel
def _cascade(samples: Floats, delays: tuple[Delays, ...], level: float) -> tuple[tuple[Delays, ...], float]:
    """Filter in place, less the DC offset `level`. Returns the delays and the offset for the next call.

    The sections are spelled out, so that their delays stay in registers.
    """
    a, b, c, d, e = delays
    for i in range(len(samples)):
        value = samples[i]
        if not math.isfinite(value):
            samples[i] = level = math.nan
            continue
        if math.isnan(level):  # Starting from rest at this level, a DC offset causes no transient.
            level = value
            a, b, c, d, e = _AT_REST
        value, a = _section(value - level + _BIAS, 0, a)
        value, b = _section(value, 1, b)
        value, c = _section(value, 2, c)
        value, d = _section(value, 3, d)
        samples[i], e = _section(value, 4, e)
        if not math.isfinite(samples[i]):
            samples[i] = level = math.nan
    return (a, b, c, d, e), level


def check_rate(rate_hz: float) -> None:
    if not LOWEST_RATE_HZ <= rate_hz < math.inf:
        raise ValueError(f"EEG needs a rate of {LOWEST_RATE_HZ:g} Hz or more, not {rate_hz:g} Hz")


def pass_band_hz(rate_hz: float) -> float:
    """Up to which frequency an EEG of this rate is kept when it is resampled."""
    return min(_PASS_HZ, _USABLE_BAND * rate_hz)


class Conditioner:
    """EEG of 50 Hz or more to 200 Hz and 0.3-45 Hz, without mains hum: output `k` lies at `k / 200` s.

    A short resampler is followed by recursive filters whose delay is removed. NaN and infinity give NaN,
    and the filters start afresh behind them. The band is fixed, so that values can be compared.

    Args:
        rate_hz: Samples a second of the input.

    >>> time_s = np.arange(5000) / 500
    >>> alpha = np.sin(2 * np.pi * 10 * time_s)
    >>> hum = np.sin(2 * np.pi * 50 * time_s)
    >>> clean = Conditioner(500).update(1e5 + 10 * alpha + 100 * hum)
    >>> round(float(clean[1000:1800].std() * np.sqrt(2)))
    10
    """

    def __init__(self, rate_hz: float) -> None:
        check_rate(rate_hz)
        self._resampler = Resampler(rate_hz, RATE_HZ, pass_hz=pass_band_hz(rate_hz))
        self.look_ahead_s = self._resampler.look_ahead_s + _DELAY / RATE_HZ
        """How far the input must reach beyond an output's time before that output appears."""
        self.reset()

    def reset(self) -> None:
        """Forget all input, so that the next begins at time zero."""
        self._resampler.reset()
        self._delays = _AT_REST
        self._offset = math.nan  # The first sample since the last hole; NaN within a hole.
        self._to_drop = _DELAY

    def update(self, samples: ArrayLike) -> Floats:
        """Resample and filter some more EEG.

        Args:
            samples: The next samples of raw EEG, in any unit. NaN is a missing one.

        Returns:
            The new samples at 200 Hz, in the same unit. They trail the input by `look_ahead_s`.
        """
        out = self._resampler.update(as_samples(samples))
        self._delays, self._offset = _cascade(out, self._delays, self._offset)
        dropped = min(self._to_drop, len(out))
        self._to_drop -= dropped
        return out[dropped:]
