"""What all simulated sensors share: the sampling grid, noise and artefacts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from breathwatch.simulators.patient.montage import CHANNELS
from breathwatch.simulators.patient.noise import Noise, Spectrum, band
from breathwatch.simulators.patient.physiology import Floats, Indices, Physiology, latest

_DRIFT_STEP_S = 300.0  # the time over which a real belt's drift was measured


@dataclass(frozen=True, slots=True)
class Grid:
    """The samples to compute, with the step of the physiology that each falls in."""

    physiology: Physiology
    first: int
    times_s: Floats
    steps: Indices

    def held(self, field: str) -> Floats:
        """A field of the step, for each sample."""
        return self.physiology[field][self.steps]

    def read(self, noise: Noise) -> Floats:
        return noise.read(self.first, self.first + len(self.times_s))

    def wander(self, noise: Noise, step_s: float) -> Floats:
        """Straight lines through one value of white noise every `step_s`: slow noise at little cost."""
        first = max(int(self.times_s[0] / step_s) - 1, 0)
        stop = int(self.times_s[-1] / step_s) + 3
        return np.interp(self.times_s, np.arange(first, stop) * step_s, noise.read(first, stop))


class SimulatedSensor(ABC):
    """Each sample depends only on its index, the seed and the physiology near it, never on the block."""

    noise_size: ClassVar[float]
    """Standard deviation of the noise in a good recording, in the channel's unit."""
    drift_size: ClassVar[float] = 0.0
    """Standard deviation of the gain over the night; 0 for a calibrated sensor."""
    movement_size: ClassVar[float]
    movement_band_hz: ClassVar[tuple[float, float]] = (0.3, 2.5)

    def __init__(self, channel: int, seed: int) -> None:
        self.channel = channel
        self.rate_hz = CHANNELS[channel].rate_hz
        self._seed = seed
        self._hiss = self.noise("hiss")
        self._gain_drift = self.noise("gain")
        self._movement = self.noise("movement", band(*self.movement_band_hz, slope=0.6))

    def noise(self, name: str, spectrum: Spectrum | None = None) -> Noise:
        """A noise source that is independent of all others."""
        return Noise(self._seed, f"{self.channel}/{name}", self.rate_hz, spectrum)

    def samples(self, physiology: Physiology, first: int, stop: int) -> Floats:
        """The samples from index `first` up to `stop`, at least one."""
        times_s = np.arange(first, stop) / self.rate_hz
        grid = Grid(physiology, first, times_s, latest(physiology["onset_s"], times_s))
        samples = self.signal(grid)
        if self.drift_size:
            samples *= 1 + self.drift_size * grid.wander(self._gain_drift, _DRIFT_STEP_S)
        samples += self.noise_size * grid.held("noise") * grid.read(self._hiss)
        if physiology["movement"].any():
            progress = (times_s - grid.held("onset_s")) / grid.held("duration_s")
            burst = grid.held("movement") * np.minimum(3 * np.sin(np.pi * progress), 1)
            samples += self.movement_size * burst * grid.read(self._movement)
        lost = physiology["lost_channel"] == self.channel
        if lost.any():
            samples = np.where(lost[grid.steps], self.lost(grid), samples)
        lowest, highest = CHANNELS[self.channel].limits or (-np.inf, np.inf)
        return np.clip(samples, lowest, highest)

    def lost(self, grid: Grid) -> Floats:
        """What the sensor gives once it has come off: the noise of its amplifier."""
        return self.noise_size * np.maximum(grid.held("noise"), 1) * grid.read(self._hiss)

    @abstractmethod
    def signal(self, grid: Grid) -> Floats:
        """What the sensor gives before noise, drift and movement."""
