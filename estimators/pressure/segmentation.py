"""Cutting a series into stationary patches by the Kolmogorov-Smirnov (KS) distance."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from breathwatch.estimators.jit import kernel
from breathwatch.estimators.series import Floats
from breathwatch.estimators.windows import as_samples, whole_count

Integers = NDArray[np.int64]

_SHORTEST_TESTABLE = 4  # The critical curve is defined from 7 values on.


@dataclass(frozen=True, kw_only=True)
class PressureSettings:
    """How systolic pressure is segmented. Every length counts beats."""

    shortest_segment_beats: int = 30
    """Shortest segment, as in the paper: about a cycle at 0.03 Hz, the top of the very low frequency band."""
    window_beats: int = 2000
    """How far the live analysis looks back; the length of the fragments that the paper compares."""
    least_beats: int = 300
    """Fewest beats to analyse, from twice `shortest_segment_beats` to `window_beats`. Fewer than the default
    could not hold three segments as long as the paper's threshold."""
    every_beats: int = 60
    """Beats between live analyses: about one analysis a minute."""

    def __post_init__(self) -> None:
        for name in ("shortest_segment_beats", "window_beats", "least_beats", "every_beats"):
            object.__setattr__(self, name, whole_count(getattr(self, name), name))
        if self.shortest_segment_beats < _SHORTEST_TESTABLE:
            raise ValueError(f"shortest_segment_beats must be {_SHORTEST_TESTABLE} or more")
        if not 2 * self.shortest_segment_beats <= self.least_beats <= self.window_beats:
            raise ValueError("least_beats must be between twice shortest_segment_beats and window_beats")


def critical_distance(count: int) -> float:
    """The weighted KS distance that the best cut of `count` i.i.d. values exceeds 5% of the time."""
    return 1.52 * math.pow(math.log(count) - 1.8, 0.14)


@kernel
def _distance(values: Floats, order: Integers, counts: Integers, width: int, cut: int, needed: float) -> int:
    """The KS distance at a cut times both lengths; exact if it reaches `needed`, else a bound below that.

    `counts` says how many of each `width` consecutive ranks lie left of the cut, which bounds the
    distance within those ranks. Only bins that could matter are walked through.
    """
    size = len(order)
    largest = 0
    level = 0
    for group in range(len(counts)):
        first = group * width
        end = min(size, (group + 1) * width)
        rise = (size - cut) * counts[group]
        fall = cut * (end - first - counts[group])
        bound = max(level + rise, fall - level)
        if bound < needed:
            largest = max(largest, bound)
        elif bound > largest:
            running = level
            for rank in range(first, min(end, size - 1)):
                running += size * (order[rank] < cut) - cut
                if abs(running) > largest and values[order[rank]] != values[order[rank + 1]]:
                    largest = abs(running)
        level += rise - fall
    return largest


@kernel
def _best_cut(
    values: Floats, order: Integers, shortest: int, critical: float, groups: Integers, counts: Integers
) -> int:
    """The first cut of largest weighted distance, or 0 if that does not exceed `critical`.

    Moving a cut by one changes its `_distance` by at most `size`, so cuts that cannot win are skipped. A
    coarse pass comes first to raise the bar. `groups` and `counts` are working space.
    """
    size = len(values)
    width = size // len(counts) + 1
    for group in range(len(counts)):
        for rank in range(group * width, min(size, (group + 1) * width)):
            groups[order[rank]] = group
    best = critical * critical * size
    best_cut = 0
    for stride in (4 * width, 1):
        for group in range(len(counts)):
            counts[group] = 0
        ceiling = math.inf
        for cut in range(1, size - shortest + 1):
            counts[groups[cut - 1]] += 1
            ceiling += size
            pairs = float(cut * (size - cut))
            if cut < shortest or (ceiling + 1) ** 2 < best * pairs or cut % stride:
                continue
            needed = math.sqrt(best * pairs) - 1
            ceiling = float(_distance(values, order, counts[: (size - 1) // width + 1], width, cut, needed))
            score = ceiling * ceiling / pairs
            if score > best or (score == best and cut < best_cut):
                best = score
                best_cut = cut
    return best_cut


def segment(values: ArrayLike, settings: PressureSettings | None = None) -> Integers:
    """The index at which each segment after the first begins.

    A stretch is cut where D = KS / sqrt(1/n_left + 1/n_right) is largest, among the cuts that leave
    both parts long enough, if D exceeds `critical_distance`. Then each part is treated alike.

    >>> segment([0.0, 1.0] * 40 + [5.0, 6.0] * 25).tolist()
    [80]
    """
    series = as_samples(values)
    shortest = (settings or PressureSettings()).shortest_segment_beats
    if not np.isfinite(series).all():
        raise ValueError("values to segment must all be numbers; leave out the missing ones")
    # Any order of equal values gives the same cuts, but the order of time would loosen the bounds.
    mixed = np.random.default_rng(0).permutation(len(series))
    waiting = [(0, mixed[np.argsort(series[mixed])])]
    cuts = []
    groups = np.empty(len(series), np.int64)
    while waiting:
        start, order = waiting.pop()
        size = len(order)
        if size < 2 * shortest:
            continue
        counts = np.empty(2 * math.isqrt(size), np.int64)
        stretch = series[start : start + size]
        cut = _best_cut(stretch, order, shortest, critical_distance(size), groups, counts)
        if cut:
            cuts.append(start + cut)
            left = order < cut
            waiting += [(start, order[left]), (start + cut, order[~left] - cut)]
    return np.array(sorted(cuts), np.int64)
