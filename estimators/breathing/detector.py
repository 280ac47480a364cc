"""The steps from airflow to breaths, as one estimator for a single sensor."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.breathing.breaths import FINDING, Breath, BreathFinder, Unsettled
from breathwatch.estimators.breathing.settings import BreathSettings, ScoringSettings
from breathwatch.estimators.breathing.signal import PER_TICK, RATE_HZ
from breathwatch.estimators.breathing.sizes import SIZE, Sizes
from breathwatch.estimators.breathing.swings import Swings, Table
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason
from breathwatch.estimators.windows import as_samples
from breathwatch.stream.ring import RingBuffer

_PATIENCE_S = 120.0  # With no other sensor to ask, a longer pause is a sensor that has slipped.


class Onset(NamedTuple):
    """A breath has begun, and its `Breath` follows when it is over. Or a pause has, with no breath before."""

    known_s: float
    onset_s: float
    of_pause: bool = False


Finding = Breath | Onset


def as_table(findings: Iterable[Finding]) -> Table:
    rows = [
        each if isinstance(each, Breath) else (*each[:2], 0, 0, 0, 0, 0, 0, each.of_pause)
        for each in findings
    ]
    return np.array(rows, FINDING)


class BreathDetector:
    """Finds breaths in 20 Hz airflow whose inspiration is positive, once it has seen 5 s of it.

    The standard is set by breathing alone, so it holds through a pause.

    >>> flow = np.pi / 8 * np.sin(2 * np.pi * np.arange(480) / 80)
    >>> found = BreathDetector().update(flow)
    >>> [(round(b.onset_s), round(b.volume, 2)) for b in found if isinstance(b, Breath)]
    [(8, 0.5), (12, 0.5), (16, 0.5)]
    """

    def __init__(self, settings: BreathSettings | None = None, *, from_volume: bool = False) -> None:
        self.settings = settings or BreathSettings()
        self.from_volume = from_volume
        """Whether the flow is derived from a belt. It may change along with the sensor."""
        self.reset()

    def reset(self) -> None:
        self._flow = RingBuffer()
        self._remembered_s = 0.0
        self._usable = False
        self._begin()

    @property
    def time_s(self) -> float:
        return self._flow.start / RATE_HZ

    def remember_until(self, time_s: float) -> None:
        """Keep the size of a normal breath through a pause that is known to last until then."""
        self._remembered_s = time_s

    def latest_effort(self) -> tuple[float, float]:
        """The peak flow and the onset of the inspiration that is not yet a `Breath`."""
        now = self.unsettled()
        if now is None or math.isnan(now.onset_s):
            return 0.0, self.time_s
        return now.peak_flow, now.onset_s

    def unsettled(self) -> Unsettled | None:
        """None while the signal is unusable, or a normal breath is not known. It changes nothing."""
        if not self._usable:
            return None
        return self._finder.unsettled()

    def update(self, flow: ArrayLike, reasons: Codes | None = None) -> list[Finding]:
        """What the new samples settle, in order. `reasons`, one for each tick, explain NaN in the flow."""
        if self.from_volume != self._is_volume:
            self._begin()
        first = self._flow.start // PER_TICK
        self._flow.append(as_samples(flow))
        ticks = self._flow.take(len(self._flow) // PER_TICK * PER_TICK).reshape(-1, PER_TICK)
        if not len(ticks):
            return []
        faults = np.isnan(ticks).any(axis=1) * np.uint8(Reason.NO_DATA)
        if reasons is not None and len(reasons) == len(ticks):
            faults = np.where(reasons, reasons, faults)
        sizes = self._judged(first, self._swings.update(self._signal(ticks.ravel()), faults))
        ticks[sizes["reason"] != 0] = math.nan
        self._usable = not sizes["reason"][-1]
        rows, _ = self._finder.update(first, ticks.ravel(), sizes, np.ones(len(ticks)))
        breaths = (Breath(*row) for row in rows.tolist())
        return [each if each.duration_s else Onset(*each[:2], each.before_pause) for each in breaths]

    def _begin(self) -> None:
        self._is_volume = self.from_volume
        self._volume = 0.0
        self._swings = Swings()
        first = self._flow.start // PER_TICK
        self._sizes = Sizes(ScoringSettings(), is_volume=self.from_volume, first=first)
        self._finder = BreathFinder(self.settings, is_volume=self.from_volume)

    def _signal(self, flow: Floats) -> Floats:
        """What the sensor measured."""
        if not self.from_volume:
            return flow
        volume = np.cumsum(np.append(self._volume, np.nan_to_num(flow) / RATE_HZ))
        self._volume = volume[-1]
        return volume[1:]

    def _judged(self, first: int, swings: Table) -> Table:
        parts = []
        while len(swings):
            parts.append(self._sizes.update(swings))
            swings = swings[len(parts[-1]) :]
            first += len(parts[-1])
            onset = int(parts[-1]["pause_onset"][-1])
            if self._sizes.due and first * TICK_S > max(onset * TICK_S + _PATIENCE_S, self._remembered_s):
                self._sizes.lose(Reason.NO_SIGNAL, since=onset)
            self._sizes.believe()
        return np.concatenate(parts, dtype=SIZE)
