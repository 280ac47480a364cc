"""Heartbeats and their pressures."""

import math
from random import Random
from typing import NamedTuple

from breathwatch.simulators.patient.artefacts import HeartFault
from breathwatch.simulators.patient.sleep import Stage

#                   W  N1  N2  N3  R
_RATE_PER_MINUTE = (68, 63, 60, 58, 65)
_SYSTOLIC_MMHG = (124, 118, 114, 110, 120)
_SURGE_RESPONSE_S = 5.0  # pressure peaks a few beats after breathing resumes
_STAGE_RESPONSE_S = 40.0
_MAYER_WAVE_S = 10.0
_MAYER_JITTER_RAD = 0.7  # per beat; spreads the waves over the low-frequency band, 0.06 to 0.14 Hz
_EARLY_AT = 0.6  # of the interval; the long one that follows makes up for the rest
_EARLY_PULSE = 0.5  # of the usual pulse pressure: the heart has had less time to fill


class Heartbeat(NamedTuple):
    """One beat, at the time of its R wave."""

    time_s: float
    systolic: float
    diastolic: float
    early: bool
    tall_t_mv: float


class Heart:
    """Beats with sinus arrhythmia, Mayer waves, slow drift and sympathetic surges."""

    def __init__(self, random: Random, ectopy: Random, start_s: float) -> None:
        self._random = random
        self._ectopy = ectopy
        self._early_by_s = 0.0
        self._next_s = start_s
        self._rate = float(_RATE_PER_MINUTE[Stage.N1])
        self._systolic = float(_SYSTOLIC_MMHG[Stage.N1])
        self._surge = 0.0
        self._drift = 0.0
        self._mayer_phase = 0.0

    def beats(
        self,
        *,
        onset_s: float,
        duration_s: float,
        effort: float,
        surge_mmhg: float,
        stage: Stage,
        fault: HeartFault,
    ) -> list[Heartbeat]:
        """The beats during one breath."""
        gauss = self._random.gauss
        settling = duration_s / _STAGE_RESPONSE_S
        self._rate += settling * (_RATE_PER_MINUTE[stage] - self._rate)
        self._systolic += settling * (_SYSTOLIC_MMHG[stage] - self._systolic)
        self._drift = 0.99 * self._drift + gauss(0, 0.4)
        beats = []
        while self._next_s < onset_s + duration_s:
            inspiring = min(effort, 2) * math.sin(math.tau * (self._next_s - onset_s) / duration_s)
            mayer = math.sin(self._mayer_phase)
            interval_s = 60 / (self._rate + 0.55 * self._surge + 1.8 * inspiring + mayer + gauss(0, 0.8))
            level = self._systolic + self._drift + self._surge + 1.5 * mayer - 1.8 * inspiring
            systolic = level + gauss(0, 1.6)
            diastolic = 0.58 * level + gauss(0, 0.8)
            early = self._early_by_s > 0
            if early:
                systolic = diastolic + _EARLY_PULSE * (systolic - diastolic)
            beats.append(Heartbeat(self._next_s, systolic, diastolic, early, fault.tall_t_mv))
            self._surge += (surge_mmhg - self._surge) * interval_s / _SURGE_RESPONSE_S
            self._mayer_phase += math.tau * interval_s / _MAYER_WAVE_S + gauss(0, _MAYER_JITTER_RAD)
            self._next_s += interval_s + self._early_by_s
            comes_early = fault.early_share and not early and self._ectopy.random() < fault.early_share
            self._early_by_s = (1 - _EARLY_AT) * interval_s if comes_early else 0.0
            self._next_s -= self._early_by_s
        return beats
