"""From what a breathing sensor measures to a signal proportional to airflow."""

import math
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.breathing.heartbeat import HeartbeatFilter
from breathwatch.estimators.breathing.signal import RATE_HZ
from breathwatch.estimators.breathing.zero_shift import KEPT, has_turned, judge_rest, judge_turn, new_turns
from breathwatch.estimators.jit import Record, kernel, record
from breathwatch.estimators.series import Floats
from breathwatch.estimators.windows import as_samples

_DRIFT_S = 10.0  # Time constant of the zero line: several breaths.
_TRUSTED_DRIFT_S = 120.0  # A calibrated flow meter knows its zero, so only leaks are left to follow.
_ADRIFT_S = 10.0  # A signal that swings on one side of the line for this long has left it behind.
_ENVELOPE_S = 60.0
_STILL_S = 2.5  # Longer than any breath rests at its top.
_STILL_SHARE = 0.05  # Of the envelope: a signal that stays within this has come to rest.
_STUCK_SHARE = 1e-9  # A sensor that moves less than this has stuck, and says nothing about zero.
_SNAP_S, _RELEASE_S = 0.7, 3.0  # How fast the zero line moves to a level of rest, and back.
_NEAR_ZERO_SHARE = 0.35  # Rest further from the zero line than this is a clipped or held breath.
_LEAK_S = 4.5  # No breath keeps its flow for this long, so on a flow meter such a level is a leak.
_LEAST_LEAK = 0.04  # Of the swing: nearer than this, a flow meter's own zero is better than our estimate.
_TURNS = 6  # Three breaths.
_LINEAR_SHARE = 0.04  # Below this share of its envelope, pressure is noise that a root would magnify.


class Transducer(StrEnum):
    """What a breathing signal is proportional to."""

    FLOW = "flow"
    CALIBRATED_FLOW = "calibrated_flow"
    PRESSURE = "pressure"
    VOLUME = "volume"


@kernel
def _centre(
    samples: Floats,
    drift_s: float,
    root: bool,
    state: Record,
    turns: Record,
    kept: Floats,
    shifts: Floats,
    out: Floats,
) -> None:
    """Subtract a zero line that follows steady drift without lag and snaps to the level of a pause."""
    count, mean, line = state["count"], state["mean"], state["line"]
    mean_lag, lag, envelope = state["mean_lag"], state["lag"], state["envelope"]
    anchor, still, rest = state["anchor"], state["still"], state["rest"]
    one_sided, previous = state["one_sided"], state["previous"]
    leak, trusted = state["leak"], drift_s == _TRUSTED_DRIFT_S
    for i in range(len(samples)):
        value = samples[i]
        if not math.isfinite(value):
            out[i], still, envelope = np.nan, 0.0, 0.0
            turns["top_at"] = -math.inf
            continue
        count += 1
        # At first the line is a plain mean; the stages that remove its lag fade in later.
        adrift = abs(one_sided) > _ADRIFT_S and still < _STILL_S
        step = 1 / min(count, (_DRIFT_S / 2 if adrift else drift_s) * RATE_HZ)
        if count > 1 and abs(value - previous) < _STUCK_SHARE * envelope:
            step = 0.0
        previous = value
        turns["sample"] += 1
        kept[int(turns["sample"]) % KEPT] = value
        zero, moved = line + lag + leak, math.nan
        if has_turned(value, envelope, turns):
            moved = judge_turn(kept, shifts, zero, root, turns)
            turns["rising"], turns["extreme"], turns["extreme_at"] = -turns["rising"], value, turns["sample"]
        elif trusted and step and still > _LEAK_S and abs(value - zero) > _NEAR_ZERO_SHARE * envelope:
            moved = judge_rest(value, zero, turns)
        if math.isfinite(moved) and trusted:
            leak = moved - line - lag
            if abs(leak) < _LEAST_LEAK * turns["swing"] and turns["sample"] >= turns["held_until"]:
                leak = 0.0
            rest = rest if line + lag + leak == zero else 0.0
        elif math.isfinite(moved):
            mean, line, mean_lag, lag, rest = moved, moved, 0.0, 0.0, 0.0
        if turns["sample"] < turns["slope_until"]:
            leak, step = leak + turns["slope"], 0.0
        if leak and not trusted:
            mean, line, leak = mean + leak, line + leak, 0.0
        if turns["sample"] < turns["held_until"]:
            step = 0.0
        mean += step * (value - leak - mean)
        line += (step if count > drift_s * RATE_HZ else 1.0) * (mean - line)
        if count > 4 * drift_s * RATE_HZ:
            mean_lag += step * (value - leak - line - mean_lag)
            lag += step * (mean_lag - lag)
        centred = value - leak - line - lag
        envelope = max(abs(centred), envelope * (1 - 1 / (_ENVELOPE_S * RATE_HZ)))
        if abs(value - anchor) > _STILL_SHARE * envelope:
            anchor, still = value, 0.0
        still += 1 / RATE_HZ
        if still > _STILL_S and abs(centred) < _NEAR_ZERO_SHARE * envelope:
            rest += (centred - rest) / (_SNAP_S * RATE_HZ)
        else:
            rest -= rest / (_RELEASE_S * RATE_HZ)
        centred -= rest
        side = math.copysign(1 / RATE_HZ, centred)
        one_sided = one_sided + side if one_sided * side > 0 and still < _STILL_S else side
        out[i] = centred / math.sqrt(abs(centred) + _LINEAR_SHARE * envelope + 1e-300) if root else centred
    state["count"], state["mean"], state["line"] = count, mean, line
    state["mean_lag"], state["lag"], state["envelope"] = mean_lag, lag, envelope
    state["anchor"], state["still"], state["rest"] = anchor, still, rest
    state["one_sided"], state["previous"], state["leak"] = one_sided, previous, leak


class Airflow:
    """Turns 20 Hz of a sensor into airflow around zero.

    Volume is differentiated. Flow loses its offset, drift and leaks. So does pressure, which then gets a
    signed square root.

    >>> Airflow(Transducer.VOLUME).update([0.0, 0.1, 0.2])
    array([0., 2., 2.])
    """

    def __init__(self, transducer: Transducer) -> None:
        self.transducer = Transducer(transducer)
        self.reset()

    def reset(self) -> None:
        self._state = record(
            count=0,  # Finite samples so far.
            mean=0,  # The signal, smoothed once.
            line=0,  # The signal, smoothed twice: the zero line.
            mean_lag=0,  # How far the line trails the signal, smoothed once.
            lag=0,  # The same, smoothed twice.
            leak=0,  # Of a flow meter, kept apart from the line so that it can be undone exactly.
            envelope=0,  # Fading peak of the centred signal.
            anchor=0,  # The level at which the signal last moved.
            still=0,  # Seconds spent near that level.
            rest=0,  # The level of a pause, measured from the zero line.
            one_sided=0,  # Seconds on one side of the line, with that side's sign.
            previous=0,  # The last finite sample.
        )
        self._turns, self._kept, self._shifts = new_turns(), np.zeros(KEPT), np.zeros(_TURNS)
        self._previous, self._heartbeat = math.nan, HeartbeatFilter()
        if self.transducer is Transducer.CALIBRATED_FLOW:
            # As if a long stretch had averaged zero.
            self._state["count"] = 5 * _TRUSTED_DRIFT_S * RATE_HZ

    def update(self, samples: ArrayLike) -> Floats:
        signal = as_samples(samples)
        airflow = np.empty(len(signal))
        if self.transducer is not Transducer.VOLUME:
            drift_s = _TRUSTED_DRIFT_S if self.transducer is Transducer.CALIBRATED_FLOW else _DRIFT_S
            root = self.transducer is Transducer.PRESSURE
            _centre(signal, drift_s, root, self._state, self._turns, self._kept, self._shifts, airflow)
        elif len(signal):
            before = np.concatenate(([self._previous], signal[:-1]))
            self._previous = signal[-1]
            airflow = (signal - np.where(np.isnan(before), signal, before)) * RATE_HZ
            self._heartbeat.apply(airflow)
        return airflow
