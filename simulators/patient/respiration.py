"""Flow, effort belts and the oximeter."""

import numpy as np

from breathwatch.simulators.patient.montage import CHEST
from breathwatch.simulators.patient.physiology import Floats, Physiology, latest
from breathwatch.simulators.patient.sensor import Grid, SimulatedSensor

# One breath by phase: inspiration from 0 to 1, expiration from 1 to 2. Each half moves a volume of 1.
_POINTS_PER_HALF = 4000  # enough to look values up without interpolation
_PHASE = np.linspace(0, 2, 2 * _POINTS_PER_HALF + 1)
_HALF = _PHASE[: _POINTS_PER_HALF + 1]


def _flow_shape(inspiration: Floats) -> Floats:
    expiration = (1 - np.exp(-_HALF / 0.12)) * (1 - _HALF**1.3) ** 2.2  # passive: an early peak, then rest
    inflow, outflow = (half / np.trapezoid(half, _HALF) for half in (inspiration, expiration))
    return np.concatenate([inflow, -outflow[1:]])


_ROUNDED = _flow_shape(np.abs(np.sin(np.pi * _HALF**0.9)) ** 0.7)
_FLATTENED = _flow_shape(np.tanh(6 * np.sin(np.pi * _HALF)) * (1 - 0.2 * _HALF))
_VOLUME = np.concatenate([[0.0], np.cumsum(_ROUNDED[1:] + _ROUNDED[:-1]) * _PHASE[1] / 2])
_OXIMETER_TAPS_S = (-1.0, 0.0, 1.0)  # oximeters average over a few seconds


def _at_phase(shape: Floats, phase: Floats) -> Floats:
    return shape[(phase * _POINTS_PER_HALF + 0.5).astype(np.intp)]


def _phase(grid: Grid) -> tuple[Floats, Floats]:
    """The phase of the breath at each sample, and the duration of the half that it lies in."""
    elapsed_s = grid.times_s - grid.held("onset_s")
    inspiration_s = grid.held("inspiration_s")
    half_s = np.where(elapsed_s < inspiration_s, inspiration_s, grid.held("duration_s") - inspiration_s)
    return 1 + (elapsed_s - inspiration_s) / half_s, half_s


def _ripple(grid: Grid) -> Floats:
    """The push of each heartbeat on the lungs, from -1 to 1."""
    beats_s = grid.physiology.beats[0]
    beat = latest(beats_s, grid.times_s)
    angle = (grid.times_s - beats_s[beat]) * (2 * np.pi / np.diff(beats_s))[beat]
    return np.asarray(np.sin(angle, dtype=np.float32), np.float64)  # single precision is faster


def saturation(physiology: Physiology, times_s: Floats) -> Floats:
    """Noise-free SpO2 as the oximeter shows it."""
    taps = [
        np.interp(times_s + tap_s, physiology["spo2_time_s"], physiology["spo2"])
        for tap_s in _OXIMETER_TAPS_S
    ]
    return sum(taps[1:], taps[0]) / len(taps)


class Flow(SimulatedSensor):
    """A narrow airway flattens inspiration and flutters; an open one passes the heartbeat."""

    noise_size = 0.003
    movement_size = 0.12
    _RIPPLE_L_S = 0.006
    _SNORE_HZ = 32.0

    def __init__(self, channel: int, seed: int) -> None:
        super().__init__(channel, seed)
        self._unevenness = self.noise("unevenness")

    def signal(self, grid: Grid) -> Floats:
        physiology = grid.physiology
        phase, half_s = _phase(grid)
        shape = _at_phase(_ROUNDED, phase)
        unevenness = grid.wander(self._unevenness, step_s=0.25)
        if physiology["snore"].any():
            snore = grid.held("snore")
            shape += snore * (_at_phase(_FLATTENED, phase) - shape)
            flutter = np.sin(2 * np.pi * self._SNORE_HZ * half_s * phase + 3 * unevenness, dtype=np.float32)
            shape += 0.18 * snore * np.maximum(shape, 0) * flutter
        flow = shape * grid.held("tidal_l") / half_s * (1 + 0.03 * unevenness)
        flow -= grid.held("mouth_share") * np.minimum(flow, 0)
        flow += grid.held("leak_l_s")
        is_open = physiology["tidal_l"] >= 0.5 * physiology["effort_l"]
        return flow + self._RIPPLE_L_S * is_open[grid.steps] * _ripple(grid)


class Belt(SimulatedSensor):
    """The two belts sum to the lung volume, at about 1 mV a litre. Blocked effort draws the chest in."""

    noise_size = 0.002
    drift_size = 0.12  # between the five-minute medians of a real belt's swing
    movement_size = 0.4
    _RIPPLE_MV = 0.005
    _DRIFT_MV = 0.008

    def __init__(self, channel: int, seed: int) -> None:
        super().__init__(channel, seed)
        self._drift = self.noise("drift")
        if channel == CHEST:
            self._share = 0.45
            self._paradox = -0.33
            self._gain_field = "chest_gain"
        else:
            self._share = 0.55
            self._paradox = 0.35
            self._gain_field = "abdomen_gain"

    def signal(self, grid: Grid) -> Floats:
        effort_l = grid.physiology["effort_l"]
        tidal_l = grid.physiology["tidal_l"]
        blocked_l = (effort_l - tidal_l) ** 3 / np.maximum(effort_l, 1e-9) ** 2
        excursion = self._share * tidal_l + self._paradox * blocked_l
        phase, _ = _phase(grid)
        breathing = excursion[grid.steps] * _at_phase(_VOLUME, phase)
        drift = self._DRIFT_MV * grid.held("noise") * grid.wander(self._drift, step_s=15.0)
        belt: Floats = breathing + self._RIPPLE_MV * _ripple(grid) + drift
        sign = np.where(grid.physiology["backwards_belt"] == self.channel, -1.0, 1.0)
        gain: Floats = (sign * grid.physiology[self._gain_field] * grid.physiology["tightness"])[grid.steps]
        return gain * belt


class Oximeter(SimulatedSensor):
    """Reads in whole percent. Its code for no reading is 0."""

    noise_size = 0.08
    movement_size = 0.5
    movement_band_hz = (0.05, 0.3)
    _GLITCH = 20.0  # points: no body loses so much in a second, yet the value is a possible one

    def signal(self, grid: Grid) -> Floats:
        glitch = grid.times_s - grid.held("onset_s") < grid.held("glitch_s")
        return saturation(grid.physiology, grid.times_s) - grid.held("settling") - self._GLITCH * glitch

    def lost(self, grid: Grid) -> Floats:
        return np.zeros_like(grid.times_s)

    def samples(self, physiology: Physiology, first: int, stop: int) -> Floats:
        times_s = np.arange(first, stop) / self.rate_hz
        steps = latest(physiology["onset_s"], times_s)
        blink = times_s - physiology["onset_s"][steps] < physiology["blink_s"][steps]
        return np.where(blink, 0.0, np.round(super().samples(physiology, first, stop)))
