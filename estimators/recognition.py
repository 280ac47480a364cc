"""Whether some seconds of samples show a kind of signal, whatever their label and unit."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.eeg.tilt import LOWEST_HZ, is_tilted
from breathwatch.estimators.jit import brief_kernel, vector_kernel
from breathwatch.estimators.series import Floats
from breathwatch.estimators.windows import as_samples

# Oximeters send 0, 127 or 255 when the probe is off.
LOWEST_SPO2 = 40.0
HIGHEST_SPO2 = 100.5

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


@brief_kernel
def _is_dead(samples: Floats) -> bool:
    known = 0
    varies = False
    last = math.nan
    for value in samples:
        if math.isfinite(value):
            if known and value != last:
                varies = True
            known += 1
            last = value
            if varies and 2 * known > len(samples):
                return False
    return True


def is_dead(samples: Floats) -> bool:
    """Mostly missing, or constant."""
    return _is_dead(as_samples(samples))


@brief_kernel
def is_lively(samples: Floats, block: int) -> bool:
    """Whether none is missing, and each block varies. Then no stretch as long as two blocks is dead."""
    missing = 0
    for i in range(len(samples)):
        missing += not math.isfinite(samples[i])
    for first in range(0, len(samples) - block + 1, max(1, block)):
        at = first + 1
        while at < first + block and samples[at] == samples[first]:
            at += 1
        if at >= first + block:
            return False
    return not missing


@vector_kernel
def _remove_line(samples: Floats, out: Floats) -> None:
    count = places = total = 0.0
    for i in range(len(samples)):
        known = math.isfinite(samples[i])
        count = count + known
        places = places + known * i
        value = samples[i] if known else 0.0
        total = total + value
    middle = places / count
    mean = total / count
    rise = 0.0
    run = 0.0
    for i in range(len(samples)):
        known = math.isfinite(samples[i])
        out[i] = samples[i] - mean if known else 0.0
        rise = rise + (i - middle) * out[i]
        run = run + known * (i - middle) ** 2
    for i in range(len(samples)):
        out[i] -= math.isfinite(samples[i]) * (i - middle) * (rise / run)


def _centred(samples: Floats) -> Floats:
    """Without its straight line, and zero where it is missing."""
    centred = np.empty(len(samples))
    _remove_line(as_samples(samples), centred)
    return centred


@lru_cache(maxsize=16)
def _taper_and_hz(length: int, rate_hz: float) -> tuple[Floats, Floats]:
    return np.hanning(length), np.arange(length // 2 + 1, dtype=np.float64) * rate_hz / length


@lru_cache(maxsize=16)
def _hum_bins(length: int, rate_hz: float) -> NDArray[np.intp]:
    _, hz = _taper_and_hz(length, rate_hz)
    return np.flatnonzero((np.abs(hz - 50) < 1) | (np.abs(hz - 60) < 1))


def _spectrum(centred: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    taper, hz = _taper_and_hz(len(centred), rate_hz)
    return hz, np.abs(np.fft.rfft(centred * taper)) ** 2


def autocorrelation(centred: Floats) -> Floats:
    products: Floats = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * len(centred))) ** 2)[: len(centred)]
    return products / (products[0] or 1.0)


def is_percent(readings: Floats) -> NDArray[np.bool_]:
    """Which readings can be SpO2 in percent."""
    return (readings >= LOWEST_SPO2) & (readings <= HIGHEST_SPO2)


def is_fraction(readings: Floats) -> NDArray[np.bool_]:
    """Which can be SpO2 as a fraction. A reading of 1 may be a code, so it does not count."""
    return (readings >= 0.5) & (readings < 0.995)


def shows_spo2(samples: Floats, rate_hz: float) -> bool:
    """In percent, or as a fraction."""
    percents = np.count_nonzero(is_percent(samples))
    fractions = np.count_nonzero(is_fraction(samples))
    return bool(2 * max(percents, fractions) > len(samples))


def shows_breathing(samples: Floats, rate_hz: float) -> bool:
    """A rhythm of 5 to 55 a minute that holds most of the power."""
    if len(samples) < 10 * rate_hz or is_dead(samples):
        return False
    centred = _centred(samples)
    hz, power = _spectrum(centred, rate_hz)
    band = power[(hz >= _BREATHING_HZ[0]) & (hz <= _BREATHING_HZ[1])].sum()
    if band <= _BREATHING_SHARE * power.sum():
        return False
    return bool(autocorrelation(centred)[: round(rate_hz * 6)].min() < -_RHYTHM)


def shows_eeg(samples: Floats, rate_hz: float) -> bool:
    """Power that falls with frequency, and is not all hum."""
    if rate_hz < LOWEST_HZ or len(samples) < 4 * rate_hz or is_dead(samples):
        return False
    _, power = _spectrum(_centred(samples), rate_hz)
    hum = power[_hum_bins(len(samples), rate_hz)].sum()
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
    centred = _centred(samples)
    width = max(1, round(0.02 * rate_hz))
    squares = (centred[width:] - centred[:-width]) ** 2
    return float((squares**2).mean() / (squares.mean() ** 2 or 1.0))


def _share_above(samples: Floats, rate_hz: float, *, low_hz: float) -> float:
    hz, power = _spectrum(_centred(samples), rate_hz)
    fast = power[(hz >= low_hz) & (hz <= 30)].sum()
    whole = power[(hz >= 0.5) & (hz <= 30)].sum()
    return float(fast / (whole or 1.0))


def looks_like_ecg(samples: Floats, rate_hz: float) -> bool:
    """A heartbeat of spikes, unlike a pulse wave or the trace of one in another signal."""
    if not shows_heartbeat(samples, rate_hz):
        return False
    return _kurtosis(samples, rate_hz) > _SPIKY and _share_above(samples, rate_hz, low_hz=8) > _FAST_SHARE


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
    return _share_above(samples, rate_hz, low_hz=4) > _FAST_SHARE and not shows_heartbeat(samples, rate_hz)


def breathing_hz(samples: Floats, rate_hz: float) -> float:
    """The mean frequency of the power that breaths and their overtones hold."""
    hz, power = _spectrum(_centred(samples), rate_hz)
    band = (hz >= _BREATHING_HZ[0]) & (hz <= 2)
    return float(hz[band] @ power[band] / power[band].sum())
