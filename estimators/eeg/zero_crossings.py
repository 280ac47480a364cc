"""Zero crossings of the detrended box-counting dimension: zDFD and zDFDr."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.eeg.detrending import DetrendingSettings, EnvelopeDetrender
from breathwatch.estimators.series import Floats
from breathwatch.estimators.windows import as_samples, whole_count


def zdfdr(zdfd: float, bmi: float) -> float:
    """zDFD weighted by body mass index: zDFD exp(0.6 (BMI - 20) / 20), after Zhang et al. (2009).

    Args:
        zdfd: Zero crossings per epoch, as `ZeroCrossings` gives them.
        bmi: The body mass index, in kg/m².

    Returns:
        zDFDr, which equals zDFD at an index of 20.

    >>> round(zdfdr(0.5, 30), 3)
    0.675
    """
    if not 0 < bmi < math.inf:
        raise ValueError(f"bmi must be a positive number, not {bmi}")
    return zdfd * math.exp(0.6 * (bmi - 20) / 20)


@dataclass(frozen=True, kw_only=True)
class CrossingSettings:
    """How the zero crossings of the box-counting dimension are counted."""

    window_epochs: int = 40
    """How many of the newest box dimensions the crossings are counted over. The defaults make ten minutes, as
    for coherence."""
    least_epochs: int = 10
    """Fewest valid box dimensions that give a rate, at most `window_epochs`. With fewer than ten, one
    crossing moves the rate by more than 0.1."""
    detrending: DetrendingSettings = field(default_factory=DetrendingSettings)
    """How the trend is found: it is the mean of two splines, through the maxima and through the minima."""

    def __post_init__(self) -> None:
        for name in ("window_epochs", "least_epochs"):
            whole_count(getattr(self, name), name)
        if self.least_epochs > self.window_epochs:
            raise ValueError("least_epochs must not exceed window_epochs")


@dataclass(frozen=True, slots=True)
class Crossings:
    """What an update made final, and where the rolling figures stood after each of its inputs."""

    detrended: Floats
    """One per epoch that became final, continuing where the previous update ended."""
    crossing: Floats
    """For the same epochs: 1 if the sign changed from the epoch before, 0 if not, NaN without either."""
    count: Floats
    """One per input: crossings among the newest final epochs; NaN while too few are valid."""
    rate: Floats
    """One per input: that count per valid epoch, the rolling zDFD."""


class ZeroCrossings:
    """zDFD: sign changes of the envelope-detrended dimension, per value of that dimension.

    Takes one box-counting dimension per epoch. The figure depends on the hop between epochs.
    The method follows Zhang et al. (2009).

    Args:
        settings: The detrending, and how many epochs the rolling figures cover. None takes the defaults.

    >>> crossings = ZeroCrossings()
    >>> found = crossings.update(np.tile([1.2, 1.3, 1.4, 1.5, 1.4, 1.3, 1.25, 1.22], 20))
    >>> float(found.count[-1]), float(found.rate[-1])
    (10.0, 0.25)
    """

    def __init__(self, settings: CrossingSettings | None = None) -> None:
        self.settings = settings or CrossingSettings()
        self.reset()

    def reset(self) -> None:
        """Forget all epochs."""
        self._detrender = EnvelopeDetrender(self.settings.detrending)
        self._recent: deque[float] = deque(maxlen=int(self.settings.window_epochs))
        self._previous = math.nan
        self._crossed = 0
        self._valid = 0

    @property
    def zdfd(self) -> float:
        """The rate over all final epochs so far; NaN before the first."""
        if not self._valid:
            return math.nan
        return self._crossed / self._valid

    def update(self, samples: ArrayLike) -> Crossings:
        """Detrend some more epochs, and count their crossings.

        Args:
            samples: The next dimensions, one per epoch, such as the `values` of `BoxDimension`. NaN is a
                missing one.

        Returns:
            The epochs that became final, which trail the input, and the rolling figures after each input.
        """
        dimensions = as_samples(samples)
        detrended: list[float] = []
        crossing: list[float] = []
        count, rate = np.full((2, len(dimensions)), np.nan)
        for i in range(len(dimensions)):
            final = self._detrender.update(dimensions[i : i + 1]).tolist()
            detrended += final
            for value in final:
                crossing.append(self._cross(value))
            crossed = self._recent.count(1.0)
            valid = crossed + self._recent.count(0.0)
            if valid >= self.settings.least_epochs:
                count[i] = crossed
                rate[i] = crossed / valid
        return Crossings(np.array(detrended), np.array(crossing), count, rate)

    def finish(self) -> Crossings:
        """End the series.

        Returns:
            The epochs that were waiting for later extrema, with no rolling figures.
        """
        detrended = self._detrender.finish()
        crossing = np.array([self._cross(value) for value in detrended.tolist()])
        return Crossings(detrended, crossing, count=np.empty(0), rate=np.empty(0))

    def _cross(self, value: float) -> float:
        crossing = math.nan
        if not math.isnan(value + self._previous):
            crossing = float((value > 0) != (self._previous > 0))
            self._crossed += int(crossing)
            self._valid += 1
        self._previous = value
        self._recent.append(crossing)
        return crossing
