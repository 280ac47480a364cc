"""Ten minutes of made-up signals at 25 Hz, with a breath every 4 s."""

import numpy as np

T = np.arange(0, 600, 1 / 25)
WAVE = np.sin(2 * np.pi * T / 4)
BELT = -np.cos(2 * np.pi * T / 4)


def noise(seed=0, size=0.003):
    return np.random.default_rng(seed).normal(0, size, len(T))


def level(*spans, usual=1.0):
    """An envelope from (start, end, level) spans."""
    envelope = np.full(len(T), usual)
    for start_s, end_s, value in spans:
        envelope[(start_s <= T) & (end_s > T)] = value
    return envelope


def flow(envelope):
    return np.pi / 8 * WAVE * envelope + noise()


def belts(envelope):
    return {"Chest": (BELT + 1) * envelope + noise(1), "Abdomen": 0.7 * (BELT + 1) * envelope + noise(2)}


def spo2(*dips):
    """Each dip is (onset, depth): 20 s down, 10 s back up."""
    return np.round(
        96 - sum(np.interp(T, [at, at + 20, at + 30], [0, depth, 0]) for at, depth in dips) + 0 * T
    )


def cheyne_stokes(cycle_s=60, breathing_s=36):
    phase = (T - 120) % cycle_s - (cycle_s - breathing_s)
    return np.where(T < 120, 1.0, np.where(phase < 0, 0.0, 2 * np.sin(np.pi * phase / breathing_s)))


def simulated_eeg(duration_s, rate_hz, seed=0):
    """The same simulated signal at any rate: 1/f power up to 60 Hz, 15 µV RMS."""
    rng = np.random.default_rng(seed)
    bins = 60 * duration_s
    spectrum = (rng.normal(size=bins) + 1j * rng.normal(size=bins)) / np.sqrt(np.arange(bins) + duration_s)
    eeg = np.fft.irfft(spectrum, duration_s * rate_hz)
    return 15 * eeg / eeg.std()
