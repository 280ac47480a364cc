"""Whether some seconds of samples show a kind of signal, whatever their label and unit."""

import numpy as np

from breathwatch.estimators.eeg.tilt import LOWEST_HZ, is_tilted
from breathwatch.estimators.series import Floats

_BREATHING_HZ = (0.08, 0.9)
_BREATHING_SHARE = 0.55  # Of the power. Drift has more below the band, and noise more above it.
_RHYTHM = 0.3  # Least anticorrelation with itself half a breath later; drift and noise have none.
_CLEAR_RHYTHM = 0.4
_LONGEST_BREATH_S = 10
_HUM_SHARE = 0.99
_PULSE_S = (0.3, 2.0)
_PULSE = 0.3  # Least correlation of the slope's size with itself one beat later.
_SPIKY = 5.0  # Kurtosis. Noise and EEG have 3, a pulse wave about 2, and an ECG 10 or more.
_FAST_SHARE = 0.04  # Of the power from 0.5 to 30 Hz. Movement and pulse waves have less.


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
    """In percent, or as a fraction."""
    percent, fraction = (samples >= 40) & (samples <= 100.5), (samples >= 0.5) & (samples < 0.995)
    return bool(2 * max(np.count_nonzero(percent), np.count_nonzero(fraction)) > len(samples))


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


def _kurtosis(samples: Floats, rate_hz: float) -> float:
    """Of the change over 20 ms, which drift does not reach."""
    centred, width = _centred(samples), max(1, round(0.02 * rate_hz))
    squares = (centred[width:] - centred[:-width]) ** 2
    return float((squares**2).mean() / (squares.mean() ** 2 or 1.0))


def _share_above(low_hz: float, samples: Floats, rate_hz: float) -> float:
    hz, power = _spectrum(_centred(samples), rate_hz)
    fast, whole = (power[(hz >= low) & (hz <= 30)].sum() for low in (low_hz, 0.5))
    return float(fast / (whole or 1.0))


def looks_like_ecg(samples: Floats, rate_hz: float) -> bool:
    """A heartbeat of spikes, unlike a pulse wave or the trace of one in another signal."""
    if not shows_heartbeat(samples, rate_hz):
        return False
    return _kurtosis(samples, rate_hz) > _SPIKY and _share_above(8, samples, rate_hz) > _FAST_SHARE


def looks_like_breathing(samples: Floats, rate_hz: float) -> bool:
    """Stricter than `shows_breathing`, for a channel that could be anything: one breath is like the next."""
    if not shows_breathing(samples, rate_hz):
        return False
    lags = autocorrelation(_centred(samples))[: round(rate_hz * _LONGEST_BREATH_S)]
    return bool(lags[lags.argmin() :].max() > _CLEAR_RHYTHM / 2 and lags.min() < -_CLEAR_RHYTHM)


def looks_like_eeg(samples: Floats, rate_hz: float) -> bool:
    """Stricter than `shows_eeg`, for a channel that could be anything: broad in band, and not spiky."""
    if not shows_eeg(samples, rate_hz) or _kurtosis(samples, rate_hz) > 2 * _SPIKY:
        return False
    return _share_above(4, samples, rate_hz) > _FAST_SHARE and not shows_heartbeat(samples, rate_hz)


def breathing_hz(samples: Floats, rate_hz: float) -> float:
    """The mean frequency of the power that breaths and their overtones hold."""
    hz, power = _spectrum(_centred(samples), rate_hz)
    band = (hz >= _BREATHING_HZ[0]) & (hz <= 2)
    return float(hz[band] @ power[band] / power[band].sum())
