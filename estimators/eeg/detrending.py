"""One sift of empirical mode decomposition, point by point."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.series import Floats
from breathwatch.estimators.windows import as_samples, whole_count


@dataclass(frozen=True, kw_only=True)
class DetrendingSettings:
    """How long the envelopes wait for later extrema."""

    later_extrema: int = 4
    """How many further maxima, and minima, must follow before the trend at a point is final. Each one cuts
    the error about fourfold, and adds delay."""
    longest_wait: int = 240
    """After this many values without an extremum, the series is closed as at a gap, so that memory is
    bounded."""

    def __post_init__(self) -> None:
        for name in ("later_extrema", "longest_wait"):
            object.__setattr__(self, name, whole_count(getattr(self, name), name))


class _Envelope:
    """A natural cubic spline through knots that arrive one by one; level beyond the outer knots.

    The tridiagonal system is eliminated forwards as knots arrive, so the whole past counts exactly.
    Only the back substitution is cut short, by treating the newest knot as the last.
    """

    def __init__(self, later_knots: int) -> None:
        self._later_knots = later_knots
        self._knots: list[tuple[int, float]] = []
        self._rows = [(0.0, 0.0)]  # Curvature at a knot = row[1] - row[0] * curvature at the next.
        self.values: deque[float] = deque()
        """Final values of the envelope that have not been used."""

    def add(self, index: int, value: float) -> None:
        knots = self._knots
        if not knots:
            self.values.extend([value] * index)
        elif len(knots) > 1:
            x0, y0 = knots[-2]
            x1, y1 = knots[-1]
            upper, right = self._rows[-1]
            before = x1 - x0
            after = index - x1
            pivot = 2 * (before + after) - before * upper
            bend = 6 * ((value - y1) / after - (y1 - y0) / before)
            self._rows.append((after / pivot, (bend - before * right) / pivot))
        knots.append((index, value))
        if len(knots) > self._later_knots + 1:
            self._settle_oldest()

    def close(self, end: int) -> None:
        while len(self._knots) > 1:
            self._settle_oldest()
        if self._knots:
            index, value = self._knots[0]
            self.values.extend([value] * (end - index))
        else:
            self.values.extend([math.nan] * end)

    def _settle_oldest(self) -> None:
        left = right = 0.0
        for upper, constant in reversed(self._rows):
            right = left
            left = constant - upper * right
        x0, y0 = self._knots.pop(0)
        x1, y1 = self._knots[0]
        del self._rows[0]
        width = x1 - x0
        for step in range(width):
            b = step / width
            a = 1 - b
            self.values.append(a * y0 + b * y1 + ((a**3 - a) * left + (b**3 - b) * right) * width**2 / 6)


class EnvelopeDetrender:
    """x - (upper + lower) / 2, the envelopes being natural cubic splines through the maxima and minima.

    Gives one value per input, in order, once later extrema hardly move it. NaN closes the series and
    another begins behind it; a stretch that lacks a maximum or a minimum has no values.

    >>> detrender = EnvelopeDetrender()
    >>> detrender.update([5.0, 7.0, 5.0, 7.0, 5.0]), detrender.finish()
    (array([-1.]), array([ 1., -1.,  1., -1.]))
    """

    def __init__(self, settings: DetrendingSettings | None = None) -> None:
        self.settings = settings or DetrendingSettings()
        self.reset()

    def reset(self) -> None:
        self._upper = _Envelope(self.settings.later_extrema)
        self._lower = _Envelope(self.settings.later_extrema)
        self._waiting: deque[float] = deque()
        self._count = 0
        self._direction = 0  # 1 while the series rises, -1 while it falls.
        self._last = math.nan

    def update(self, samples: ArrayLike) -> Floats:
        final: list[float] = []
        for value in as_samples(samples).tolist():
            if not math.isfinite(value):
                final += [*self.finish(), math.nan]
                continue
            if len(self._waiting) >= self.settings.longest_wait:
                final.extend(self.finish())
            self._add(value)
            final += self._settled()
        return np.array(final)

    def finish(self) -> Floats:
        """The values still waiting, as if the series ended here."""
        self._upper.close(self._count)
        self._lower.close(self._count)
        final = self._settled()
        self.reset()
        return np.array(final)

    def _add(self, value: float) -> None:
        if value < self._last:
            if self._direction > 0:
                self._upper.add(self._count - 1, self._last)
            self._direction = -1
        elif value > self._last:
            if self._direction < 0:
                self._lower.add(self._count - 1, self._last)
            self._direction = 1
        self._waiting.append(value)
        self._last = value
        self._count += 1

    def _settled(self) -> list[float]:
        upper = self._upper.values
        lower = self._lower.values
        count = min(len(upper), len(lower))
        return [self._waiting.popleft() - (upper.popleft() + lower.popleft()) / 2 for _ in range(count)]
