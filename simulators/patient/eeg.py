"""EEG whose rhythms follow the sleep stage and whose complexity follows arousal."""

import numpy as np

from breathwatch.simulators.patient.noise import band, peak
from breathwatch.simulators.patient.physiology import Floats
from breathwatch.simulators.patient.sensor import Grid, SimulatedSensor

# Each rhythm's spectrum, and its RMS in µV in W, N1, N2, N3 and R, then at the height of an arousal.
_RHYTHMS = {
    "delta": (band(0.6, 1.8, slope=0.5), (4.0, 7.0, 14.0, 40.0, 6.0), 6.0),
    "background": (band(1.5, 30.0, slope=1.2), (6.0, 9.5, 12.0, 14.0, 8.5), 7.0),
    "theta": (peak(5.5, 1.3), (2.5, 6.0, 6.0, 6.5, 6.0), 3.0),
    "alpha": (peak(9.8, 0.6), (10.0, 3.0, 2.0, 1.8, 2.8), 7.0),
    "fast": (band(17.0, 45.0, slope=0.3), (4.2, 1.7, 1.2, 0.9, 1.7), 5.5),
}
# The chance of a transient in each slot, by stage.
_SPINDLE_CHANCE = np.array([0.0, 0.0, 0.25, 0.08, 0.0])
_K_COMPLEX_CHANCE = np.array([0.0, 0.0, 0.08, 0.05, 0.0])
_SLOT_S = 4.0

COUPLED_TONES_HZ = ((1.5, 2.5), (5.5, 7.0), (9.0, 11.0))
"""With their sums, the tones of the `phase_coupling` setting: a pair in each of three bands."""
_TONE_UV = 25.0
_LOOSE_UV = 20.0  # as large as the EEG itself, so that size alone does not give it away
_MAINS_HZ = 50.0
_APNEIC_VENTILATION = 0.25  # a tenth of the large breaths around an apnea


class Eeg(SimulatedSensor):
    """A central derivation."""

    noise_size = 0.4
    drift_size = 0.05  # electrodes change less than belts do
    movement_size = 70.0
    movement_band_hz = (0.7, 60.0)

    def __init__(self, channel: int, seed: int) -> None:
        super().__init__(channel, seed)
        self._rhythms = [
            (self.noise(name, spectrum), np.log(by_stage), np.log(aroused))
            for name, (spectrum, by_stage, aroused) in _RHYTHMS.items()
        ]
        self._phases = [
            [self.noise(f"phase {pair} {tone}", band(0.03, 0.25)) for tone in range(3)]
            for pair in range(len(COUPLED_TONES_HZ))
        ]
        self._spindles = self.noise("spindles")
        self._k_complexes = self.noise("K-complexes")

    def signal(self, grid: Grid) -> Floats:
        physiology = grid.physiology
        stages = physiology["stage"].astype(np.intp)
        arousal = np.interp(grid.times_s, physiology["arousal_time_s"], physiology["arousal"])
        eeg = (1 - arousal) * self._transients(grid)
        for noise, by_stage, aroused in self._rhythms:
            resting = np.interp(grid.times_s, physiology["onset_s"], by_stage[stages])
            eeg += np.exp(resting + arousal * (aroused - resting)) * grid.read(noise)
        if physiology["phase_coupling"].any():
            eeg += grid.held("phase_coupling") * self._tones(grid)
        return eeg

    def lost(self, grid: Grid) -> Floats:
        """A loose electrode picks up white noise and the mains."""
        return _LOOSE_UV * (grid.read(self._hiss) + np.sin(2 * np.pi * _MAINS_HZ * grid.times_s))

    def _transients(self, grid: Grid) -> Floats:
        """Spindles and K-complexes: at most one of each in a slot, wholly inside it."""
        slots = np.arange(int(grid.times_s[0] // _SLOT_S), int(grid.times_s[-1] // _SLOT_S) + 1)
        steps = np.searchsorted(grid.physiology["onset_s"], slots * _SLOT_S, side="right") - 1
        stages = grid.physiology["stage"][steps].astype(np.intp)
        # Four normal draws a slot. The first two give a uniform one: exp(-(a² + b²) / 2).
        extent = (4 * int(slots[0]), 4 * int(slots[-1] + 1))
        transients = np.zeros_like(grid.times_s)
        for noise, chance, wave in (
            (self._spindles, _SPINDLE_CHANCE, _spindle),
            (self._k_complexes, _K_COMPLEX_CHANCE, _k_complex),
        ):
            draws = noise.read(*extent).reshape(-1, 4)
            happens = np.exp(-(draws[:, 0] ** 2 + draws[:, 1] ** 2) / 2) < chance[stages]
            for slot, (shift, size) in zip(slots[happens], np.tanh(draws[happens, 2:]), strict=True):
                inside = slice(*np.searchsorted(grid.times_s, [slot * _SLOT_S, (slot + 1) * _SLOT_S]))
                transients[inside] += wave(grid.times_s[inside] - (slot + 0.5) * _SLOT_S - 0.8 * shift, size)
        return transients

    def _tones(self, grid: Grid) -> Floats:
        """Phases wander. Each third is the sum of the other two in an apnea, and otherwise its own."""
        apneic = (grid.physiology.ventilation < _APNEIC_VENTILATION)[grid.steps]
        tones = np.zeros_like(grid.times_s)
        for pair_hz, phases in zip(COUPLED_TONES_HZ, self._phases, strict=True):
            first, second, own = (2.5 * grid.read(noise) for noise in phases)
            low, high = (2 * np.pi * tone_hz * grid.times_s for tone_hz in pair_hz)
            third = np.where(apneic, first + second, np.sqrt(2) * own)
            tones += np.cos(low + first) + np.cos(high + second) + np.cos(low + high + third)
        return _TONE_UV * tones


def _spindle(time_s: Floats, size: float) -> Floats:
    envelope = (26 + 6 * size) * np.exp(-0.5 * (time_s / (0.27 + 0.06 * size)) ** 2)
    return envelope * np.sin(2 * np.pi * (13 - 0.7 * size) * time_s)


def _k_complex(time_s: Floats, size: float) -> Floats:
    """A sharp negative wave, then a slower positive one."""
    negative = np.exp(-0.5 * ((time_s + 0.2) / 0.1) ** 2)
    positive = np.exp(-0.5 * ((time_s - 0.2) / 0.19) ** 2)
    return (100 + 25 * size) * (0.55 * positive - negative)
