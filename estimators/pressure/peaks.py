"""Finding the one sharp event of each heartbeat in a filtered wave, whatever its size."""

import math

import numpy as np

from breathwatch.estimators.jit import Record, kernel, record
from breathwatch.estimators.series import Floats
from breathwatch.stream.ring import RingBuffer

REACH_S = 2.0
"""A peak is judged against this much on each side, which holds a beat down to 30 a minute."""

LONGEST_INTERVAL_S = 5.0
"""A longer wait is taken for lost signal, not for one interval."""

_REFRACTORY_S = 0.22  # Of two peaks this close only the higher counts: up to 270 beats a minute.
_SHARE_OF_NEIGHBOURS = 0.4  # Of the lower side's highest peak, so that one artefact hides no beats.
_ECHO_S = 0.45  # A T wave or a dicrotic wave comes this soon after a beat,
_ECHO_SHARE = 0.6  # and is under this share of it.
_T_WAVE_S = 0.39  # A T wave peaks sooner, down to 45 a minute; an ectopic beat, as wide, comes later.
_T_WAVE_WIDTH = 1.25  # Of its R wave's, however tall it is. Beats of one shape differ by under a tenth.
# The filter takes two thirds off a QRS of 160 ms, so a peak this wide, later than any T wave, needs less.
_WIDE_S = 0.018
_WIDE_SHARE = 0.25
_SHAPE_S = 0.08  # On each side of a peak: holds a QRS complex, and not its T wave.
_QUIET = 0.05  # Of a peak.
_QUIET_SHARE = 0.25  # Of the time. Noise is quiet for a seventh of it.
_SHARE_OF_LEVEL = 0.25  # Keeps noise out of a long interval.
_LEVEL_FADE_S = 10.0  # The level fades, so that a fall in gain is followed.
_IN_CACHE = 1024  # Samples that are filtered with every tap before the next.
_TYPICAL_OF = 5  # Their median ignores an ectopic beat together with the long interval after it.


@kernel
def _filter(samples: Floats, taps: Floats, out: Floats) -> None:
    """An FIR filter whose taps sum to zero. Subtracting a sample first makes a flat stretch exactly zero."""
    for first in range(0, len(out), _IN_CACHE):
        part = out[first : first + _IN_CACHE]
        now = samples[first:]
        for tap in range(1, len(taps)):
            weight = taps[tap]
            later = now[tap:]
            for i in range(len(part)):
                part[i] += weight * (later[i] - now[i])


@kernel
def _width(wave: Floats, at: int, half: int) -> float:
    """The size of the wave around a peak over that of its slope, in samples."""
    size = slope = 0.0
    for i in range(at - half, at + half + 1):
        size = size + wave[i] ** 2
        slope = slope + (wave[i + 1] - wave[i]) ** 2
    return math.sqrt(size / slope)


@kernel
def _rests(wave: Floats, at: int, reach: int) -> bool:
    """Whether the wave is still between its peaks, as an ECG is even when tall T waves raise its mean."""
    quiet = 0
    for i in range(at - reach, at + reach):
        quiet += 0 < wave[i] < _QUIET * wave[at]
    return quiet >= _QUIET_SHARE * 2 * reach


@kernel
def _stands_out(wave: Floats, at: int, near: int, reach: int, share: float, contrast: float) -> bool:
    height = wave[at]
    for step in range(1, near + 1):
        if not (wave[at - step] < height and wave[at + step] <= height):
            return False
    before = 0.0
    after = 0.0
    total = 0.0
    known = 0
    for step in range(1, reach + 1):
        left = wave[at - step]
        right = wave[at + step]
        if left > before:
            before = left
        if right > after:
            after = right
        if not math.isnan(left + right):
            total = total + abs(left) + abs(right)
            known += 2
    neighbours = min(before, after) if known == 2 * reach else max(before, after)
    if height < share * neighbours:
        return False
    return neighbours * known >= contrast * total or _rests(wave, at, reach)


@kernel
def _pick(
    wave: Floats,
    signed: Floats,
    is_ecg: bool,
    start: int,
    rate_hz: float,
    contrast: float,
    state: Record,
    positions: Floats,
    intervals: Floats,
) -> int:
    """Write each peak's position and the interval before it, in samples, and return how many there are."""
    near = int(_REFRACTORY_S * rate_hz)
    reach = int(REACH_S * rate_hz)
    last = state["last"]
    last_height = state["last_height"]
    level = state["level"]
    found = 0
    for at in range(reach, len(wave) - reach):
        height = wave[at]
        if math.isnan(height):
            last_height = 0.0
        # Tested at once, as each half alone would be a branch that cannot be foreseen.
        if not (wave[at - 1] < height) & (height >= wave[at + 1]):
            continue
        since_s = (start + at - last) / rate_hz
        # A linear fade costs less per sample than an exponential one.
        if not height > _SHARE_OF_LEVEL * level * max(0.0, 1 - since_s / _LEVEL_FADE_S):
            continue
        if since_s < _ECHO_S and height < _ECHO_SHARE * last_height:
            continue
        width_s = math.nan
        if is_ecg:
            width_s = _width(signed, at, int(_SHAPE_S * rate_hz)) / rate_hz
        if since_s < _T_WAVE_S and width_s > _T_WAVE_WIDTH * state["last_width_s"]:
            continue
        is_wide_beat = width_s > _WIDE_S and since_s >= _ECHO_S
        share = _WIDE_SHARE if is_wide_beat else _SHARE_OF_NEIGHBOURS
        if _stands_out(wave, at, near, reach, share, contrast):
            state["last_width_s"] = width_s
            left = height - wave[at - 1]
            right = height - wave[at + 1]
            position = start + at + 0.5 * (left - right) / (left + right)
            positions[found] = position
            if last_height > 0 and since_s <= LONGEST_INTERVAL_S:
                intervals[found] = position - last
                level += (min(height, 2 * level) - level) / 4
            else:
                intervals[found] = math.nan
                level = height / 2
            last = position
            last_height = height
            found += 1
    state["last"] = last
    state["last_height"] = last_height
    state["level"] = level
    return found


class Peaks:
    """Filters a wave and gives the peaks that are beats, `REACH_S` after they happen.

    Beats must rise `contrast` times above the mean size of the filtered wave around them, unless it rests
    between them. A wave to `rectify` is an ECG, whose T waves are told from beats by their width.
    """

    def __init__(self, rate_hz: float, taps: Floats, *, rectify: bool, contrast: float = 0.0) -> None:
        self._rate_hz = float(rate_hz)
        self._taps = taps
        self._rectify = rectify
        self._contrast = contrast
        self._reach = int(REACH_S * rate_hz)
        self._half = len(taps) // 2
        self.padding = np.full(self._reach + self._half, np.nan)
        """NaN samples to pass to `update` at the end of the wave, so that it returns the last peaks."""
        self.samples = RingBuffer(start=-len(self.padding))
        """The wave itself, from `REACH_S` before the peaks last returned."""
        self.samples.append(self.padding)
        self._filtered = RingBuffer(start=-self._reach)
        self._state = record(
            last=0,  # Position of the last peak, in samples.
            last_height=0,
            level=0,  # Running height of the peaks.
            last_width_s=np.nan,
        )

    @property
    def settled_s(self) -> float:
        """No peak is still to come before this time."""
        return (self._filtered.start + self._reach - 1) / self._rate_hz

    def update(self, samples: Floats) -> tuple[Floats, Floats]:
        """The time of each new peak, and the interval before it (NaN across missing samples)."""
        buffer = self.samples
        filtered = self._filtered
        buffer.release(filtered.start - self._half)
        buffer.append(np.where(np.isinf(samples), np.nan, samples))
        fresh = np.zeros(buffer.end - self._half - filtered.end)
        _filter(buffer.view(filtered.end - self._half), self._taps, fresh)
        filtered.append(fresh)
        signed = filtered.view()
        wave = np.abs(signed) if self._rectify else signed
        most = len(fresh) // int(_REFRACTORY_S * self._rate_hz) + 1
        positions = np.empty(most)
        intervals = np.empty(most)
        found = _pick(
            wave,
            signed,
            self._rectify,
            filtered.start,
            self._rate_hz,
            self._contrast,
            self._state,
            positions,
            intervals,
        )
        filtered.release(filtered.end - 2 * self._reach)
        return positions[:found] / self._rate_hz, intervals[:found] / self._rate_hz


class TypicalInterval:
    """The median of the last five intervals at each beat; NaN until five have come in a row."""

    def __init__(self) -> None:
        self._recent: Floats = np.full(_TYPICAL_OF - 1, np.nan)

    def update(self, interval_s: Floats) -> Floats:
        if not len(interval_s):
            return interval_s
        joined = np.concatenate([self._recent, interval_s])
        self._recent = joined[len(interval_s) :]
        ranked = np.sort(joined[np.arange(len(interval_s))[:, None] + np.arange(_TYPICAL_OF)])
        return np.where(np.isnan(ranked[:, -1]), np.nan, ranked[:, _TYPICAL_OF // 2])
