"""Heartbeats from the ECG and from an arterial or finger pressure wave."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from breathwatch.estimators.pressure.peaks import Peaks, TypicalInterval
from breathwatch.estimators.series import Floats
from breathwatch.estimators.windows import as_samples

BEAT_ROW = np.dtype([(name, np.float64) for name in ("time_s", "systolic", "diastolic", "interval_s")])
R_WAVE_ROW = np.dtype([(name, np.float64) for name in ("time_s", "interval_s")])

LOWEST_ECG_HZ = 50.0
LOWEST_PRESSURE_HZ = 25.0

_QRS_WIDTH_S = 0.016  # A Ricker wavelet this wide peaks at 14 Hz; it passes no wander and no mains hum.
_QRS_CONTRAST = 4.5  # Noise reaches about 3.7 times its mean size; an ECG at 180 a minute exceeds 5.
_UPSTROKE_WIDTH_S = 0.03
# Where each is sought, from the steepest point of the upstroke.
_FOOT_S = 0.2
_PEAK_S = 0.25
_RUN_OFF_S = 0.5
_LEAST_RUN_OFF = 0.1  # Of the pulse. A recalibrating cuff steps up and stays there.
_PREMATURE, _LATE = 0.8, 1.5  # Of the typical interval; sinus rhythm changes more slowly than this.


def _widths(rate_hz: float, lowest_hz: float, width_s: float) -> Floats:
    """The times of a filter's taps, in widths of its Gaussian."""
    if not lowest_hz <= rate_hz < math.inf:
        raise ValueError(f"rate_hz must be {lowest_hz:g} or more to find beats, not {rate_hz:g}")
    half = math.ceil(4 * width_s * rate_hz)
    return np.arange(-half, half + 1, dtype=np.float64) / (width_s * rate_hz)


class EcgBeats:
    """R waves of an ECG of either polarity and any unit, as rows of `R_WAVE_ROW`."""

    def __init__(self, rate_hz: float) -> None:
        widths = _widths(rate_hz, LOWEST_ECG_HZ, _QRS_WIDTH_S)
        taps = (1 - widths**2) * np.exp(-(widths**2) / 2)
        self._peaks = Peaks(rate_hz, taps - taps.mean(), rectify=True, contrast=_QRS_CONTRAST)

    @property
    def settled_s(self) -> float:
        """No beat is still to come before this time."""
        return self._peaks.settled_s

    def update(self, samples: ArrayLike) -> NDArray[Any]:
        time_s, interval_s = self._peaks.update(as_samples(samples))
        rows = np.empty(len(time_s), R_WAVE_ROW)
        rows["time_s"] = time_s
        rows["interval_s"] = interval_s
        return rows

    def finish(self) -> NDArray[Any]:
        return self.update(self._peaks.padding)


class PressureBeats:
    """Pulses as rows of `BEAT_ROW`: the systolic peak's time, and intervals from upstroke to upstroke.

    A premature beat, the beat after it, the first beat after a pause or a gap, and a beat that reaches
    `ceiling` keep their rows but have NaN for pressures. The steps of a recalibrating cuff, and rises
    smaller than `least_pulse`, are no beats.
    """

    def __init__(self, rate_hz: float, *, least_pulse: float = 0.0, ceiling: float = math.inf) -> None:
        widths = _widths(rate_hz, LOWEST_PRESSURE_HZ, _UPSTROKE_WIDTH_S)
        self._peaks = Peaks(rate_hz, widths * np.exp(-(widths**2) / 2), rectify=False)
        self._rate_hz = rate_hz
        self._least_pulse = least_pulse
        self._ceiling = ceiling
        self._foot = round(_FOOT_S * rate_hz)
        self._peak = round(_PEAK_S * rate_hz)
        self._around = np.arange(-self._foot, round(_RUN_OFF_S * rate_hz) + 1)
        self._typical = TypicalInterval()
        self._last_was_pulse = self._last_was_early = False

    @property
    def settled_s(self) -> float:
        """No beat is still to come before this time."""
        return self._peaks.settled_s

    def update(self, samples: ArrayLike) -> NDArray[Any]:
        upstroke_s, interval_s = self._peaks.update(as_samples(samples))
        if not len(upstroke_s):
            return np.empty(0, BEAT_ROW)
        rows, is_pulse = self._measure(upstroke_s)
        follows_pulse = np.concatenate([[self._last_was_pulse], is_pulse])
        self._last_was_pulse = bool(follows_pulse[-1])
        rows["interval_s"] = np.where(follows_pulse[:-1], interval_s, np.nan)
        rows = rows[is_pulse]
        dropped = self._out_of_rhythm(rows["interval_s"]) | (rows["systolic"] >= self._ceiling)
        rows["systolic"][dropped] = rows["diastolic"][dropped] = np.nan
        return rows

    def finish(self) -> NDArray[Any]:
        return self.update(self._peaks.padding)

    def _measure(self, upstroke_s: Floats) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """A row for each upstroke, and whether the wave around it has the shape of a pulse."""
        buffer = self._peaks.samples
        at = np.rint(upstroke_s * self._rate_hz).astype(np.intp)
        waves = buffer.view()[(at - buffer.start)[:, None] + self._around]
        rising = waves[:, self._foot : self._foot + self._peak]
        peak = rising.argmax(axis=1)
        systolic = rising.max(axis=1)
        diastolic = waves[:, : self._foot + 1].min(axis=1)
        lowest_after = np.fmin.reduce(np.where(self._around >= peak[:, None], waves, np.inf), axis=1)
        rows = np.empty(len(at), BEAT_ROW)
        rows["time_s"] = (at + peak) / self._rate_hz
        rows["systolic"] = systolic
        rows["diastolic"] = diastolic
        pulse = systolic - diastolic
        return rows, (pulse > self._least_pulse) & (systolic - lowest_after >= _LEAST_RUN_OFF * pulse)

    def _out_of_rhythm(self, interval_s: Floats) -> NDArray[np.bool_]:
        share = interval_s / self._typical.update(interval_s)
        early = np.concatenate([[self._last_was_early], share < _PREMATURE])
        self._last_was_early = bool(early[-1])
        dropped: NDArray[np.bool_] = early[1:] | early[:-1] | (share > _LATE) | np.isnan(interval_s)
        return dropped
