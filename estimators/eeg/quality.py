"""Signal quality of raw EEG in any unit: a fault code for each tick."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.eeg.conditioning import check_rate
from breathwatch.estimators.eeg.tilt import band_waves, follow_contact, new_contact, tilt
from breathwatch.estimators.jit import Record, kernel, record, vector_kernel
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series
from breathwatch.estimators.windows import as_samples
from breathwatch.stream.ring import RingBuffer

_MAINS_HZ = (50.0, 60.0)
_LIMIT_MARGIN = 1e-4  # Of the range: a few steps of a 16-bit converter, for limits that a header rounded.
_FINE_STEPS = 64  # Spanning this many of its smallest steps, EEG does not repeat its extreme by chance.
_RING_DOWN = 0.5  # What is left, one tick later, of a jump's transient in the 0.3 Hz high-pass.
_NO_DATA = int(Reason.NO_DATA)
_FLAT = int(Reason.FLAT)
_RAILED = int(Reason.RAILED)
_HUM = int(Reason.HUM)
_MOVEMENT = int(Reason.MOVEMENT)
_NO_SIGNAL = int(Reason.NO_SIGNAL)
_DOUBT_TICKS = 4  # The first ticks of noise can pass for EEG by chance, so a loss is dated this much earlier.


@dataclass(frozen=True, kw_only=True)
class QualitySettings:
    """The limits beyond which a tick of EEG is bad signal."""

    railed_share: float = 0.1
    """The EEG is clipped (railed) when this share of its samples lies at the converter's limit. A lone peak
    that touches the limit does no harm."""
    hum_share: float = 0.99
    """The EEG is only mains hum when this share of its variance lies at 50 or 60 Hz. So much means a loose
    electrode; less is filtered out."""
    movement_ratio: float = 15.0
    """The patient has moved when the EEG's range is this many times its normal range. A K-complex in quiet
    EEG reaches about ten."""
    memory_s: float = 60.0
    """Time over which the normal range is averaged: long beside a movement, short beside a sleep stage."""

    def __post_init__(self) -> None:
        for name in ("railed_share", "hum_share"):
            value = getattr(self, name)
            if not 0 < value <= 1:
                raise ValueError(f"{name} must lie above 0 and up to 1, not {value}")
        if not self.movement_ratio > 1:
            raise ValueError(f"movement_ratio must exceed 1, not {self.movement_ratio}")
        if not self.memory_s >= TICK_S:
            raise ValueError(f"memory_s must be at least {TICK_S}, not {self.memory_s}")


def first_sample(tick: int, rate_hz: float) -> int:
    """Index of the first sample at or after a tick."""
    return math.ceil(tick * (rate_hz * TICK_S))


@kernel
def _level_fault(block: Floats, low: float, high: float, limits: Record) -> int:
    """Flat or railed, judged from how often levels repeat."""
    low_rail = limits["low_rail"]
    high_rail = limits["high_rail"]
    at_low = at_high = at_rail = repeats = 0
    for i in range(len(block)):
        at_low += block[i] == low
        at_high += block[i] == high
        at_rail += (block[i] <= low_rail) | (block[i] >= high_rail)
    for i in range(len(block) - 1):
        repeats += block[i] == block[i + 1]
    enough = max(3.0, limits["railed_share"] * len(block))
    if at_rail >= enough:
        return _RAILED
    if max(at_low, at_high, repeats) < enough:
        return 0
    step = math.inf
    middle = math.nan
    few_levels = True
    run = 1
    longest = 1
    for i in range(len(block)):
        if low < block[i] < high:
            few_levels &= math.isnan(middle) or block[i] == middle
            middle = block[i]
        if i:
            change = abs(block[i] - block[i - 1])
            if change:
                step = min(step, change)
                run = 1
            else:
                run += 1
            longest = max(longest, run)
    if few_levels:  # Constant, or only the last bit flickering up and down.
        return _FLAT
    if max(at_low, at_high) >= enough and high - low > _FINE_STEPS * step:
        return _RAILED
    if 2 * longest >= len(block):
        return _FLAT
    if 2 * (at_low + at_high) >= len(block) and high - low > 8 * step:
        return _RAILED
    return 0


@vector_kernel
def _hum_share(block: Floats, mean: float, waves: Floats) -> float:
    """The largest share of the variance that one mains frequency explains."""
    variance = strongest = 0.0
    for i in range(len(block)):
        variance += (block[i] - mean) * (block[i] - mean)
    for mains in range(len(waves)):
        cosine = sine = 0.0
        for i in range(len(block)):
            cosine += (block[i] - mean) * waves[mains, 0, i]
            sine += (block[i] - mean) * waves[mains, 1, i]
        strongest = max(strongest, cosine * cosine + sine * sine)
    return 2 * strongest / (len(block) * variance)


@kernel
def _extent(block: Floats) -> tuple[float, float, float]:
    """The lowest sample, the highest, and their sum."""
    low = high = block[0]
    total = 0.0
    for i in range(len(block)):
        low = min(low, block[i])
        high = max(high, block[i])
        total += block[i]
    return low, high, total


@kernel
def _filled(block: Floats) -> Floats:
    """The samples that there are, closed up and repeated to fill the tick, unless most are missing."""
    filled = np.empty(len(block))
    known = 0
    for value in block:
        filled[known] = value
        known += math.isfinite(value)
    for i in range(known, len(block)):
        filled[i] = filled[i - known] if 2 * known >= len(block) else math.nan
    return filled


@kernel
def _judge(
    buffer: Floats,
    first: int,
    per_tick: float,
    waves: Floats,
    bands: Floats,
    limits: Record,
    state: Record,
    contact: Record,
    out: Codes,
    lost_since: Floats,
) -> None:
    """Write a `Reason` for each tick from `first` on; `buffer` begins at that tick.

    At a tick that proves the electrode off, `lost_since` gets the tick at which the noise began.
    """
    origin = math.ceil(first * per_tick)
    for j in range(len(out)):
        start = math.ceil((first + j) * per_tick)
        end = math.ceil((first + j + 1) * per_tick)
        block = buffer[start - origin : end - origin]
        low, high, total = _extent(block)
        complete = math.isfinite(total + (high - low))
        if not complete:
            block = _filled(block)
            low, high, total = _extent(block)
            complete = math.isfinite(total + (high - low))
        jump = abs(block[0] - state["previous"])
        state["previous"] = block[-1]
        tick_tilt = tilt(block, bands) if complete else math.nan
        if follow_contact(contact, first + j, tick_tilt):
            lost_since[j] = max(0.0, contact["since"] - _DOUBT_TICKS)
            state["ticks"] = 0  # Beside the range of faint noise, the returning EEG would be a movement.
        if not complete:
            out[j] = _NO_DATA
            state["swing"] = 0.0
            continue
        if not math.isfinite(jump):
            jump = 0.0
        state["swing"] = max(high - low, jump, state["swing"] * _RING_DOWN)
        out[j] = _level_fault(block, low, high, limits)
        if not out[j] and _hum_share(block, total / len(block), waves) > limits["hum_share"]:
            out[j] = _HUM
        if not out[j] and contact["lost"]:
            out[j] = _NO_SIGNAL
        if not out[j]:
            if state["ticks"] and state["swing"] > limits["movement_ratio"] * math.exp(state["log_range"]):
                out[j] = _MOVEMENT
            state["ticks"] = min(state["ticks"] + 1, limits["memory_ticks"])
            state["log_range"] += (math.log(high - low) - state["log_range"]) / state["ticks"]


def _rails(limits: tuple[float, float] | None) -> tuple[float, float]:
    """The values at and beyond which a sample lies at the converter's limit."""
    if limits:
        margin = _LIMIT_MARGIN * abs(limits[1] - limits[0])
        if 0 < margin < math.inf:
            return min(limits) + margin, max(limits) - margin
    return -math.inf, math.inf


class EegQuality:
    """1 for each tick whose following half second of raw EEG is usable, else the reason why it is not.

    Missing: mostly NaN or infinity. Railed: samples pile up at `limits`, or at their own extreme. Flat: three
    levels at most, or constant for half the tick. Hum: nearly all variance at 50 or 60 Hz. Movement: a
    range far above the running geometric mean, and the ticks that the high-pass then needs to settle.
    No signal: power that has not fallen with frequency for 12 s or more; see `losses` for its beginning.

    >>> eeg = np.random.default_rng(0).normal(size=150)
    >>> eeg[50:100] = 0
    >>> [Reason(code).name for code in EegQuality(100).update(eeg).reasons]
    ['OK', 'FLAT', 'OK']
    """

    def __init__(
        self,
        rate_hz: float,
        settings: QualitySettings | None = None,
        *,
        limits: tuple[float, float] | None = None,
    ) -> None:
        check_rate(rate_hz)
        self.rate_hz = float(rate_hz)
        settings = settings or QualitySettings()
        self.settings = settings
        low_rail, high_rail = _rails(limits)
        self._limits = record(
            low_rail=low_rail,
            high_rail=high_rail,
            railed_share=settings.railed_share,
            hum_share=settings.hum_share,
            movement_ratio=settings.movement_ratio,
            memory_ticks=settings.memory_s / TICK_S,
        )
        mains_hz = [hz for hz in _MAINS_HZ if hz < rate_hz / 2]
        phase = np.outer(mains_hz, np.arange(first_sample(1, rate_hz) + 1)) * (2 * np.pi / rate_hz)
        self._waves = np.stack([np.cos(phase), np.sin(phase)], axis=1)
        self._bands = band_waves(rate_hz)
        self.reset()

    def reset(self) -> None:
        self._buffer = RingBuffer(4 * math.ceil(self.rate_hz))
        self._state = record(
            log_range=0,  # Logarithm of the normal range of a tick.
            ticks=0,  # How many ticks that is averaged over.
            swing=0,  # The latest range or jump, or what is left of an earlier one.
            previous=np.nan,  # The last sample.
        )
        self._contact = new_contact()
        self._next = 0
        self.losses: list[tuple[int, int]] = []
        """For each loss that the last update recognised, the ticks at which it began and was recognised."""

    def update(self, samples: ArrayLike) -> Series:
        buffer = self._buffer
        first = self._next
        per_tick = self.rate_hz * TICK_S
        buffer.append(as_samples(samples))
        end = int(buffer.end / per_tick) + 1
        while first_sample(end, self.rate_hz) > buffer.end:
            end -= 1
        reasons = np.empty(end - first, np.uint8)
        since = np.full(end - first, -1.0)
        _judge(
            buffer.view(),
            first,
            per_tick,
            self._waves,
            self._bands,
            self._limits,
            self._state,
            self._contact,
            reasons,
            since,
        )
        self.losses = [(int(since[j]), first + j) for j in np.flatnonzero(since >= 0).tolist()]
        buffer.release(first_sample(end, self.rate_hz))
        self._next = end
        return Series(first, np.where(reasons, np.nan, 1.0), reasons)
