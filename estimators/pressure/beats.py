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
# Of the typical interval; sinus rhythm changes more slowly than this.
_PREMATURE = 0.8
_LATE = 1.5


def _widths(rate_hz: float, lowest_hz: float, width_s: float) -> Floats:
    """The times of a filter's taps, in widths of its Gaussian."""
    if not lowest_hz <= rate_hz < math.inf:
        raise ValueError(f"rate_hz must be {lowest_hz:g} or more to find beats, not {rate_hz:g}")
    half = math.ceil(4 * width_s * rate_hz)
    return np.arange(-half, half + 1, dtype=np.float64) / (width_s * rate_hz)


class EcgBeats:
    """Finds the R waves of an ECG of either polarity and any unit.

    Args:
        rate_hz: Samples a second of the input, 50 or more.
    """

    def __init__(self, rate_hz: float) -> None:
        widths = _widths(rate_hz, LOWEST_ECG_HZ, _QRS_WIDTH_S)
        taps = (1 - widths**2) * np.exp(-(widths**2) / 2)
        self._peaks = Peaks(rate_hz, taps - taps.mean(), rectify=True, contrast=_QRS_CONTRAST)

    @property
    def settled_s(self) -> float:
        """No beat is still to come before this time, in seconds from the first sample."""
        return self._peaks.settled_s

    def update(self, samples: ArrayLike) -> NDArray[Any]:
        """Find the beats that some more ECG settles. They come 2 s late.

        Args:
            samples: The next samples. NaN is a missing one.

        Returns:
            A row for each beat, with the fields `time_s`, from the first sample to the R wave, and
            `interval_s`, from the beat before. That is NaN after missing samples or a wait of over 5 s.
        """
        time_s, interval_s = self._peaks.update(as_samples(samples))
        rows = np.empty(len(time_s), R_WAVE_ROW)
        rows["time_s"] = time_s
        rows["interval_s"] = interval_s
        return rows

    def finish(self) -> NDArray[Any]:
        """End the signal.

        Returns:
            The beats that were waiting for later samples, as rows like those of `update`.
        """
        return self.update(self._peaks.padding)


class PressureBeats:
    """Finds the pulses of an arterial or finger pressure wave.

    A premature beat, the beat after it, a late beat and the first after a gap keep their rows, but have NaN
    for pressures. The steps of a recalibrating cuff are no beats.

    Args:
        rate_hz: Samples a second of the input, 25 or more.
        least_pulse: A rise by no more than this, in the input's unit, is no beat.
        ceiling: The pressure at which the input is clipped. A beat that reaches it has NaN for pressures.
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
        self._last_was_pulse = False
        self._last_was_early = False

    @property
    def settled_s(self) -> float:
        """No beat is still to come before this time, in seconds from the first sample."""
        return self._peaks.settled_s

    def update(self, samples: ArrayLike) -> NDArray[Any]:
        """Find the beats that some more of the wave settles. They come 2 s late.

        Args:
            samples: The next samples, in any unit. NaN is a missing one.

        Returns:
            A row for each beat, with the fields `time_s`, from the first sample to the systolic peak;
            `systolic` and `diastolic`, in the input's unit; and `interval_s`, from upstroke to upstroke or
            NaN.
        """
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
        """End the signal.

        Returns:
            The beats that were waiting for later samples, as rows like those of `update`.
        """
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
