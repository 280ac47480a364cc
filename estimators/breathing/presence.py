"""Whether a breathing sensor that has gone still shows an apnea, or has lost the patient."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from breathwatch.estimators.breathing.liveness import SILENT_S
from breathwatch.estimators.breathing.signal import RATE_HZ
from breathwatch.estimators.recognition import autocorrelation
from breathwatch.estimators.series import TICK_S, Floats, Reason, Series

LATE_S = 15.0
"""Other signals are consulted as they were this long before, so that a late or lost one holds up nothing."""
BEFORE_S = 300.0
"""Taking off a patient's sensors, one after another, takes up to this long."""
RIPPLE_S = 12.0

_NOW_TICKS = round(5 / TICK_S)
_TOGETHER_S = (
    20.0  # One other sensor proves an unplugging only if it was lost this close to the pause's onset.
)
_FALL, _DEEP_FALL, _VERY_LOW = 4.0, 10.0, 80.0  # SpO2, in percent.
_EFFORT_S, _LIFE_S = (
    300.0,
    600.0,
)  # Nobody struggles, or keeps a normal EEG and pulse, for longer without air.
_HEARTBEAT_S = (0.35, 1.6)
_RIPPLE = 0.45  # Least autocorrelation one beat later; noise stays under 0.3.
_OFF = np.zeros(len(Reason), bool)
_OFF[[Reason.HUM, Reason.NO_SIGNAL, Reason.FLAT, Reason.RAILED, Reason.PROBE_OFF]] = True


def has_ripple(airflow: Floats) -> bool:
    """Whether airflow beats with the heart."""
    if len(airflow) < RIPPLE_S * RATE_HZ or not np.isfinite(airflow).all():
        return False
    changes = airflow[4:] - airflow[:-4]  # Leaves out drift.
    lags, first = autocorrelation(changes - changes.mean()), round(_HEARTBEAT_S[0] * RATE_HZ)
    beat = first + int(lags[first : round(_HEARTBEAT_S[1] * RATE_HZ)].argmax())
    return bool(
        lags[beat] > _RIPPLE
        and lags[:beat].min() < 0
        and lags[2 * beat - 1 : 2 * beat + 2].max() > _RIPPLE / 2
    )


class Signs(NamedTuple):
    """What the other sensors showed, from up to `BEFORE_S` before a pause until `LATE_S` ago."""

    spo2: Series
    eeg: Series
    pulse: Series
    breathes: bool
    """Another sensor shows that air moves."""
    effort: bool
    ripple: Callable[[], bool]


class Pause:
    """One pause of one sensor, judged again and again as it goes on."""

    def __init__(self, onset_s: float) -> None:
        self.onset_s = onset_s
        self._spo2_before, self._deepest_fall = math.nan, 0.0

    @property
    def proven(self) -> bool:
        """Whether SpO2 fell so far that it was an apnea, whatever becomes of the sensors."""
        return self._deepest_fall >= _DEEP_FALL

    def verdict(self, length_s: float, signs: Signs) -> Reason:
        """OK while it is an apnea, else why the sensor cannot be believed."""
        spo2 = self._follow_spo2(signs.spo2)
        fallen = spo2 <= self._spo2_before - _FALL
        if self._unplugged(signs) and (length_s >= SILENT_S or self._deepest_fall < _FALL):
            return Reason.DISCONNECTED
        if length_s < SILENT_S:
            return Reason.OK
        if signs.breathes:
            apnea = False
        elif spo2 < _VERY_LOW or (fallen and length_s < _LIFE_S):
            apnea = True
        elif signs.effort:
            apnea = math.isnan(spo2) and length_s < _EFFORT_S  # With steady SpO2, that effort moves air.
        else:
            apnea = length_s < _LIFE_S and (_works(signs.eeg) or _works(signs.pulse) or signs.ripple())
        return Reason.OK if apnea else Reason.NO_SIGNAL

    def _follow_spo2(self, spo2: Series) -> float:
        if math.isnan(self._spo2_before):
            onset = round(self.onset_s / TICK_S) - spo2.first
            self._spo2_before = _median(spo2.values[max(0, onset - round(60 / TICK_S)) : max(0, onset)])
        now = _median(spo2.values[-2 * _NOW_TICKS :])
        if self._spo2_before - now > self._deepest_fall:
            self._deepest_fall = self._spo2_before - now
        return now

    def _unplugged(self, signs: Signs) -> bool:
        others = signs.spo2, signs.eeg, signs.pulse
        if signs.breathes or signs.effort or any(map(_works, others)):
            return False
        lost_s = [
            (each.first + good[-1]) * TICK_S
            for each in others
            if _OFF[each.reasons[-_NOW_TICKS:]].any() and len(good := np.flatnonzero(each.reasons == 0))
        ]
        together = any(abs(time_s - self.onset_s) <= _TOGETHER_S for time_s in lost_s)
        return (together or len(lost_s) > 1) and not signs.ripple()


def _works(series: Series) -> bool:
    return not series.reasons[-_NOW_TICKS:].all()


def _median(values: Floats) -> float:
    known = np.sort(values[np.isfinite(values)])
    return float(known[len(known) // 2]) if len(known) else math.nan
