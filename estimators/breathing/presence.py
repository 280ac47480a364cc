"""Whether a breathing sensor that has gone still shows an apnea, or has lost the patient."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from breathwatch.estimators.breathing.signal import RATE_HZ
from breathwatch.estimators.ranking import upper_median
from breathwatch.estimators.recognition import autocorrelation
from breathwatch.estimators.series import TICK_S, Floats, Reason, Series

BEFORE_S = 300.0
"""Taking off a patient's sensors, one after another, takes up to this long."""
LIFE_S = 600.0
"""Nobody keeps a normal EEG and pulse for longer without air, or struggles for half as long."""
BELIEVED_S = 120.0
"""Shorter stillness needs no other sensor to bear it out."""
RIPPLE_S = 12.0
NOW_TICKS = round(5 / TICK_S)

_TOGETHER_S = 20.0  # One other sensor proves an unplugging only if it was lost this close to the onset.
_FAINT_S = 40.0  # Tiny regular breaths for so long, with SpO2 unmoved, are a sensor that has slipped.
# SpO2, in percent.
_FALL = 4.0
_DEEP_FALL = 10.0
_VERY_LOW = 80.0
_HEARTBEAT_S = (0.35, 1.6)
_RIPPLE = 0.45  # Least autocorrelation one beat later; noise stays under 0.3.
_OFF = (Reason.HUM, Reason.NO_SIGNAL, Reason.FLAT, Reason.RAILED, Reason.PROBE_OFF)
_CHANGE = np.repeat([1.0, -1.0], 4)  # From one fifth of a second to the next, which leaves out drift.


def has_ripple(signal: Floats) -> bool:
    """Whether 20 Hz of a sensor beat with the heart."""
    if len(signal) < RIPPLE_S * RATE_HZ or not np.isfinite(signal).all():
        return False
    changes = np.convolve(signal, _CHANGE, "valid")
    lags = autocorrelation(changes - changes.mean())
    first, end = (round(each_s * RATE_HZ) for each_s in _HEARTBEAT_S)
    beat = first + int(lags[first:end].argmax())
    again = lags[2 * beat - 1 : 2 * beat + 2].max()
    return bool(lags[beat] > _RIPPLE and lags[:beat].min() < 0 and again > _RIPPLE / 2)


class Signs(NamedTuple):
    """What the other sensors showed, from up to `BEFORE_S` before stillness began until lately."""

    spo2: Series
    eeg: Series
    pulse: Series
    breathes: bool
    """Another sensor shows that air moves."""
    effort: bool
    faint_s: float
    """For how long the still sensor itself has shown regular breaths, however small."""
    ripple: Callable[[], bool]


class Verdict(NamedTuple):
    reason: Reason
    """OK while the stillness is an apnea, else why the sensor cannot be believed."""
    proven: bool
    """Whether SpO2 fell so far that it was an apnea until now, whatever has become of the sensors."""


def verdict(onset_s: float, length_s: float, signs: Signs) -> Verdict:
    onset = max(0, round(onset_s / TICK_S) - signs.spo2.first)
    values = signs.spo2.values
    before = upper_median(values[max(0, onset - round(60 / TICK_S)) : onset], otherwise=math.nan)
    now = upper_median(values[-2 * NOW_TICKS :], otherwise=math.nan)
    deepest_fall = before - float(np.fmin.reduce(values[onset:], initial=math.inf))

    if _unplugged(onset_s, signs) and (length_s >= BELIEVED_S or not deepest_fall >= _FALL):
        reason = Reason.DISCONNECTED
    elif signs.faint_s >= _FAINT_S and not (now < _VERY_LOW or now <= before - _FALL):
        reason = Reason.NO_SIGNAL
    elif length_s < BELIEVED_S or _is_borne_out(length_s, now, before, signs):
        reason = Reason.OK
    else:
        reason = Reason.NO_SIGNAL
    return Verdict(reason, proven=deepest_fall >= _DEEP_FALL)


def works(series: Series) -> bool:
    return not series.reasons[-NOW_TICKS:].all()


def _is_borne_out(length_s: float, spo2: float, spo2_before: float, signs: Signs) -> bool:
    if signs.breathes:
        return False
    if spo2 < _VERY_LOW or (spo2 <= spo2_before - _FALL and length_s < LIFE_S):
        return True
    if signs.effort:
        return math.isnan(spo2) and length_s < LIFE_S / 2  # With steady SpO2, that effort moves air.
    return length_s < LIFE_S and (works(signs.eeg) or works(signs.pulse) or signs.ripple())


def _unplugged(onset_s: float, signs: Signs) -> bool:
    others = signs.spo2, signs.eeg, signs.pulse
    if signs.breathes or signs.effort or any(map(works, others)):
        return False
    lost_s = []
    for series in others:
        good = np.flatnonzero(series.reasons == 0)
        if len(good) and any(reason in _OFF for reason in series.reasons[-NOW_TICKS:].tolist()):
            lost_s.append((series.first + good[-1]) * TICK_S)
    together = any(abs(time_s - onset_s) <= _TOGETHER_S for time_s in lost_s)
    return (together or len(lost_s) > 1) and not signs.ripple()
