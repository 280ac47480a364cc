"""ECG and arterial pressure."""

import numpy as np

from breathwatch.simulators.patient.noise import band
from breathwatch.simulators.patient.physiology import Floats, latest
from breathwatch.simulators.patient.sensor import Grid, SimulatedSensor

_PULSE_ARRIVAL_S = 0.16  # from the R wave to the foot of the pulse
_SINCE_S = np.arange(-400, 1601) / 1000


def _bump(centre_s: float, width_s: float) -> Floats:
    return np.exp(-0.5 * ((_SINCE_S - centre_s) / width_s) ** 2)


_LEAD_II_MV = (
    0.12 * _bump(-0.17, 0.022)  # P
    - 0.10 * _bump(-0.026, 0.008)  # Q
    + 1.10 * _bump(0.0, 0.010)  # R
    - 0.24 * _bump(0.027, 0.009)  # S
    + 0.12 * _bump(0.22, 0.055)  # T, which rises more slowly than it falls
    + 0.20 * _bump(0.27, 0.035)
)
_LEAD_II_MV[(_SINCE_S < -0.35) | (_SINCE_S > 0.6)] = 0.0
# An early beat starts in a ventricle: no P wave, a wide complex, and a T wave that points the other way.
_EARLY_MV = 1.3 * _bump(0.0, 0.025) - 0.4 * _bump(0.065, 0.025) - 0.35 * _bump(0.26, 0.05)
_TALL_T = _bump(0.26, 0.03)  # peaked, as with high potassium

# Upstroke, then runoff with the systolic peak, the reflected wave and the dicrotic notch on it.
_PULSE = np.sin(np.pi / 2 * np.clip(_SINCE_S / 0.11, 0, 1)) ** 2 * (
    0.75 * np.exp(-_SINCE_S / 0.55)
    + 0.36 * _bump(0.11, 0.06)
    + 0.17 * _bump(0.22, 0.055)
    - 0.09 * _bump(0.335, 0.022)
    + 0.06 * _bump(0.42, 0.05)
)
_PULSE /= _PULSE.max()
SYSTOLIC_DELAY_S = _PULSE_ARRIVAL_S + float(_SINCE_S[_PULSE.argmax()])
"""From the R wave to the peak of the pressure wave."""


class Ecg(SimulatedSensor):
    """Lead II, on a wandering baseline."""

    noise_size = 0.008
    drift_size = 0.05  # electrodes change less than belts do
    movement_size = 0.2
    movement_band_hz = (0.5, 30.0)

    def __init__(self, channel: int, seed: int) -> None:
        super().__init__(channel, seed)
        self._wander = self.noise("wander", band(0.1, 0.4))

    def signal(self, grid: Grid) -> Floats:
        beats_s, _, _, early, tall_t_mv = grid.physiology.beats
        beat = latest(beats_s, grid.times_s)
        ecg: Floats = 0.025 * grid.held("noise") * grid.read(self._wander)
        for index in (beat, beat + 1):
            since_s = grid.times_s - beats_s[index]
            wave = np.interp(since_s, _SINCE_S, _LEAD_II_MV)
            if tall_t_mv.any():
                wave += tall_t_mv[index] * np.interp(since_s, _SINCE_S, _TALL_T)
            if early.any():
                wave = np.where(early[index], np.interp(since_s, _SINCE_S, _EARLY_MV), wave)
            ecg += wave
        return ecg


class ArterialPressure(SimulatedSensor):
    """Each pulse rises from its diastolic to its systolic pressure and runs off to the next diastolic."""

    noise_size = 0.2
    movement_size = 4.0

    def signal(self, grid: Grid) -> Floats:
        beats_s, systolic, diastolic = grid.physiology.beats[:3]
        feet_s = beats_s + _PULSE_ARRIVAL_S
        intervals_s = np.diff(feet_s)
        height = systolic - diastolic
        shortfall = np.diff(diastolic) - height[:-1] * np.interp(intervals_s, _SINCE_S, _PULSE)
        beat = latest(feet_s, grid.times_s)
        since_s = grid.times_s - feet_s[beat]
        pulse = height[beat] * np.interp(since_s, _SINCE_S, _PULSE)
        pressure: Floats = diastolic[beat] + pulse + shortfall[beat] * (since_s / intervals_s[beat]) ** 2
        return pressure
