"""Choosing among EEG derivations by the quality of their signal."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from breathwatch.estimators.eeg.quality import EegQuality, QualitySettings, first_sample
from breathwatch.estimators.jit import kernel
from breathwatch.estimators.join import Join
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series
from breathwatch.estimators.windows import as_samples


@dataclass(frozen=True, kw_only=True)
class DerivationSettings:
    """When one candidate derivation takes over from another."""

    memory_s: float = 30.0
    """Time over which each candidate's share of bad signal is averaged."""
    margin: float = 0.25
    """Another candidate takes over when its share of bad signal is this much lower. At the default, a dead
    lead is left after 9 s and a movement changes nothing."""
    return_s: float = 300.0
    """How long a preferred candidate must be faultless to be taken back. It is long because each change
    shifts the fractal dimension."""
    quality: QualitySettings = field(default_factory=QualitySettings)
    """When half a second of EEG counts as bad signal."""

    def __post_init__(self) -> None:
        for name in ("memory_s", "return_s"):
            value = getattr(self, name)
            if not value >= TICK_S:
                raise ValueError(f"{name} must be at least {TICK_S}, not {value}")
        if not 0 < self.margin < 1:
            raise ValueError(f"margin must lie between 0 and 1, not {self.margin}")


@dataclass(frozen=True, slots=True)
class Derivation:
    """The new part of the chosen EEG."""

    samples: Floats
    """Raw, at the candidates' rate. The first sample after a change is NaN, so that no window crosses it."""
    reasons: Codes
    """One per completed tick of these samples, continuing where the previous update ended."""
    quality: list[Series]
    """The signal quality of every candidate, for the same ticks."""
    changes: list[tuple[int, int]]
    """The tick from which another candidate is used, and its position."""
    losses: list[tuple[int, int, int]] = field(default_factory=list)
    """The ticks at which an electrode came off and at which that was recognised, and its position."""


@kernel
def _choose(
    reasons: Codes,
    memory_ticks: float,
    margin: float,
    return_ticks: float,
    bad_share: Floats,
    good_ticks: Floats,
    choices: NDArray[np.int64],
) -> None:
    """Fill `choices[t + 1]` from ticks up to `t`. `good_ticks` counts each candidate's in a row."""
    for t in range(reasons.shape[1]):
        for c in range(len(reasons)):
            bad = reasons[c, t] != 0
            bad_share[c] += (bad - bad_share[c]) / memory_ticks
            good_ticks[c] = 0.0 if bad else good_ticks[c] + 1
        current = choices[t]
        choices[t + 1] = current
        for c in range(len(reasons)):
            better = bad_share[c] < bad_share[current] - margin and good_ticks[c] > 0
            if better or (c < current and good_ticks[c] >= return_ticks):
                choices[t + 1] = c
                break


class DerivationChooser:
    """Passes on the first of several derivations of one rate, unless another has clearly fewer faults.

    `limits` has an entry for each candidate: its converter's range, or None. The choice for a tick rests
    on earlier ticks only, so samples pass without delay once every candidate has delivered them.

    >>> live = np.random.default_rng(0).normal(size=2000).cumsum()
    >>> DerivationChooser(100, [None, None]).update([np.zeros(2000), live]).changes
    [(18, 1)]
    """

    def __init__(
        self,
        rate_hz: float,
        limits: Sequence[tuple[float, float] | None] = (None,),
        settings: DerivationSettings | None = None,
    ) -> None:
        if not limits:
            raise ValueError("at least one derivation is needed")
        self.rate_hz = float(rate_hz)
        settings = settings or DerivationSettings()
        self.settings = settings
        self._judges = [EegQuality(rate_hz, settings.quality, limits=each) for each in limits]
        self._memory_ticks = settings.memory_s / TICK_S
        self._return_ticks = settings.return_s / TICK_S
        self._margin = settings.margin
        self.reset()

    def reset(self) -> None:
        for judge in self._judges:
            judge.reset()
        self._join = Join(len(self._judges))
        self._bad_share = np.zeros(len(self._judges))
        self._good_ticks = np.zeros(len(self._judges))
        self._changed_at = -1
        self.current = 0
        """Position of the candidate in use."""

    def update(self, samples: Sequence[ArrayLike]) -> Derivation:
        """Take the new samples of each candidate; they may differ in number."""
        if len(samples) == len(self._judges) == 1:
            only = as_samples(samples[0])
            judged = self._judges[0].update(only)
            return Derivation(only, judged.reasons, quality=[judged], changes=[], losses=self._losses())
        origin = self._join.position
        raw = self._join.update(*map(as_samples, samples))
        quality = [judge.update(each) for judge, each in zip(self._judges, raw, strict=True)]
        first = quality[0].first
        every = np.array([each.reasons for each in quality])
        choices = np.full(every.shape[1] + 1, self.current, np.int64)
        _choose(
            every,
            self._memory_ticks,
            self._margin,
            self._return_ticks,
            self._bad_share,
            self._good_ticks,
            choices,
        )
        changes = [(first + t + 1, int(choices[t + 1])) for t in np.flatnonzero(np.diff(choices)).tolist()]
        chosen = raw[self.current].copy()
        reasons = every[self.current].copy()
        for tick, candidate in [(self._changed_at, self.current), *changes]:
            if tick >= first:  # An earlier update's change may have come before its tick's samples.
                at = first_sample(tick, self.rate_hz) - origin
                if at >= 0:
                    chosen[at:] = raw[candidate][at:]
                    chosen[at : at + 1] = np.nan
                reasons[tick - first :] = every[candidate, tick - first :]
                reasons[tick - first : tick - first + 1] = Reason.SENSOR_CHANGE
            self._changed_at = tick
            self.current = candidate
        return Derivation(chosen, reasons, quality, changes, self._losses())

    def _losses(self) -> list[tuple[int, int, int]]:
        found = []
        for position, judge in enumerate(self._judges):
            found += [(onset, recognised, position) for onset, recognised in judge.losses]
        return sorted(found, key=lambda loss: loss[1])
