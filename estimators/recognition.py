"""Whether some seconds of samples show a kind of signal, whatever their label and unit."""

import numpy as np

from breathwatch.estimators.eeg.tilt import LOWEST_HZ, is_tilted
from breathwatch.estimators.series import Floats

_BREATHING_HZ = (0.08, 0.9)
_BREATHING_SHARE = 0.55  # Of the power. Drift has more below the band, and noise more above it.
_RHYTHM = 0.3  # Least anticorrelation with itself half a breath later; drift and noise have none.
_HUM_SHARE = 0.99
_PULSE_S = (0.3, 2.0)
_PULSE = 0.3  # Least correlation of the slope's size with itself one beat later.


def is_dead(samples: Floats) -> bool:
    """Mostly missing, or constant."""
    known = samples[np.isfinite(samples)]
    return 2 * len(known) <= len(samples) or known.min() == known.max()


def _centred(samples: Floats) -> Floats:
    """Without its straight line, and zero where it is missing."""
    known = np.isfinite(samples)
    at = np.arange(len(samples)) - np.flatnonzero(known).mean()
    values = np.where(known, samples - samples[known].mean(), 0.0)
    centred: Floats = values - known * at * (at @ values) / ((known * at) @ at)
    return centred


def _spectrum(centred: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    power = np.abs(np.fft.rfft(centred * np.hanning(len(centred)))) ** 2
    return np.arange(len(power), dtype=np.float64) * rate_hz / len(centred), power


def autocorrelation(centred: Floats) -> Floats:
    products: Floats = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * len(centred))) ** 2)[: len(centred)]
    return products / (products[0] or 1.0)


def shows_spo2(samples: Floats, rate_hz: float) -> bool:
    return bool(2 * np.count_nonzero((samples >= 40) & (samples <= 100.5)) > len(samples))


def shows_breathing(samples: Floats, rate_hz: float) -> bool:
    """A rhythm of 5 to 55 a minute that holds most of the power."""
    if len(samples) < 10 * rate_hz or is_dead(samples):
        return False
    hz, power = _spectrum(centred := _centred(samples), rate_hz)
    band = power[(hz >= _BREATHING_HZ[0]) & (hz <= _BREATHING_HZ[1])].sum()
    if band <= _BREATHING_SHARE * power.sum():
        return False
    return bool(autocorrelation(centred)[: round(rate_hz * 6)].min() < -_RHYTHM)


def shows_eeg(samples: Floats, rate_hz: float) -> bool:
    """Power that falls with frequency, and is not all hum."""
    if rate_hz < LOWEST_HZ or len(samples) < 4 * rate_hz or is_dead(samples):
        return False
    hz, power = _spectrum(_centred(samples), rate_hz)
    hum = power[(np.abs(hz - 50) < 1) | (np.abs(hz - 60) < 1)].sum()
    return bool(hum < _HUM_SHARE * power.sum()) and is_tilted(samples, rate_hz)


def shows_heartbeat(samples: Floats, rate_hz: float) -> bool:
    """Steep edges that recur 30 to 200 times a minute."""
    if len(samples) < 6 * rate_hz or is_dead(samples):
        return False
    width = max(1, round(0.02 * rate_hz))  # Evens out hum and noise.
    smooth = np.convolve(_centred(samples), np.ones(width), "valid")
    edges = np.convolve(np.abs(smooth[width:] - smooth[:-width]), np.ones(5 * width), "valid")
    lags = autocorrelation(edges - edges.mean())[: round(_PULSE_S[1] * rate_hz)]
    first = round(_PULSE_S[0] * rate_hz)
    best = first + int(lags[first:].argmax())
    return bool(lags[best] > _PULSE and lags[:best].min() < 0)
