"""Telling EEG from the noise of an open input: the EEG's power falls with frequency, and noise's does not."""

import math
from functools import lru_cache

import numpy as np

from breathwatch.estimators.jit import Record, brief_kernel, kernel, record, vector_kernel
from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.estimators.windows import as_samples

_SLOW_HZ = (2, 4, 6, 8, 10)  # Delta to alpha: asleep or awake, the EEG has most of its power here.
_FAST_HZ = (16, 18, 20, 22, 24, 26, 28)  # Above spindles; below hum and an amplifier's low-pass.
LOWEST_HZ = 2.0 * _FAST_HZ[-1]
"""Sampled more slowly, a signal does not hold the fast band."""

_LEAST_TILT = 1.2  # White noise has 0, noise low-passed at 30 Hz up to 0.6, and 1/f power 2.3.
_LOST_AFTER = 24.0  # Votes, so 12 s at least: the muscle burst of an arousal is over sooner.
_BACK_AFTER = 8.0  # Votes, so 4 s at least: noise does not gather this many by chance.


@lru_cache(maxsize=8)
def band_waves(rate_hz: float) -> Floats:
    """Tapered cosines and sines as long as a tick, slow ones first. Each ignores an offset and has norm 1."""
    length = int(rate_hz * TICK_S)
    taper = np.hanning(length + 2)[1:-1]
    phase = np.outer(_SLOW_HZ + _FAST_HZ, np.arange(length)) * (2 * np.pi / rate_hz)
    waves = np.stack([np.cos(phase), np.sin(phase)], axis=1).reshape(-1, length) * taper
    waves -= np.outer(waves.sum(axis=1), taper / taper.sum())
    scaled: Floats = waves / np.linalg.norm(waves, axis=1, keepdims=True)
    return scaled


@vector_kernel
def tilt(block: Floats, waves: Floats) -> float:
    """How many times the power density doubles from the fast band to the slow one; NaN without power."""
    slow = fast = 0.0
    for row in range(len(waves)):
        total = 0.0
        for i in range(waves.shape[1]):
            total += (block[i] - block[0]) * waves[row, i]
        if row < 2 * len(_SLOW_HZ):
            slow += total * total / len(_SLOW_HZ)
        else:
            fast += total * total / len(_FAST_HZ)
    if slow > 0 and fast > 0:
        return math.log2(slow / fast)
    return math.nan


@kernel
def _vote(tick_tilt: float) -> float:
    """For EEG. It is at most 1 either way, so only a lasting change of the spectrum decides."""
    if math.isnan(tick_tilt):
        return 0.0
    return min(1.0, max(-1.0, tick_tilt - _LEAST_TILT))


def new_contact() -> Record:
    """What `follow_contact` keeps of one electrode."""
    return record(
        lost=0,  # 1 while the electrode is taken to be off.
        votes=0,  # The sum of votes against that belief, never below zero.
        since=0,  # The tick after the last one at which the sum was zero.
    )


@kernel
def follow_contact(contact: Record, tick: int, tick_tilt: float) -> bool:
    """Count a tick's vote, and return whether it proves the electrode off since `contact["since"]`."""
    for_eeg = _vote(tick_tilt)
    if contact["lost"]:
        against_belief = for_eeg
        needed = _BACK_AFTER
    else:
        against_belief = -for_eeg
        needed = _LOST_AFTER
    contact["votes"] = max(0.0, contact["votes"] + against_belief)
    if contact["votes"] >= needed:
        contact["lost"] = 1 - contact["lost"]
        contact["votes"] = 0.0
        if contact["lost"]:
            return True
    if not contact["votes"]:
        contact["since"] = tick + 1
    return False


@brief_kernel
def _votes(samples: Floats, waves: Floats) -> float:
    length = waves.shape[1]
    total = 0.0
    for end in range(length, len(samples) + 1, length):
        total += _vote(tilt(samples[end - length : end], waves))
    return total


def is_tilted(samples: Floats, rate_hz: float) -> bool:
    """Whether the ticks of a stretch vote for EEG rather than for noise."""
    return _votes(as_samples(samples), band_waves(rate_hz)) > 0
