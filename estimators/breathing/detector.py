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
from breathwatch.estimators.breathing.swings import Rows, Swings
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason
from breathwatch.estimators.windows import as_samples
from breathwatch.stream.ring import RingBuffer

_PATIENCE_S = 120.0  # With no other sensor to ask, longer stillness is a sensor that has slipped.


class Onset(NamedTuple):
    """A breath has begun, and its `Breath` follows when it is over. Or stillness has, with no breath."""

    known_s: float
    """How far the signal had come when this was seen."""
    onset_s: float
    """When it began, in seconds from the first sample."""
    of_pause: bool = False
    """Whether it is stillness that has begun."""


Finding = Breath | Onset


def _as_row(finding: Finding) -> Breath:
    if isinstance(finding, Breath):
        return finding
    return Breath(
        known_s=finding.known_s,
        onset_s=finding.onset_s,
        duration_s=0,
        volume=0,
        exhaled=0,
        peak_flow=0,
        usual_volume=0,
        nadir_s=0,
        before_pause=finding.of_pause,
    )


def _as_finding(row: Breath) -> Finding:
    if row.duration_s:
        return row
    return Onset(row.known_s, row.onset_s, of_pause=row.before_pause)


def as_table(findings: Iterable[Finding]) -> Rows:
    return np.array([_as_row(finding) for finding in findings], FINDING)


class BreathDetector:
    """Finds breaths in 20 Hz airflow whose inspiration is positive, once it has seen 5 s of it.

    The standard is set by breathing alone, so it holds through stillness.

    Args:
        settings: How late a breath may come. None takes the defaults.
        from_volume: Whether the flow is derived from a volume signal, such as a belt's.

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
        """Forget all input, so that the next begins at time zero."""
        self._flow = RingBuffer()
        self._remembered_s = 0.0
        self._usable = False
        self._begin()

    @property
    def time_s(self) -> float:
        """How many seconds of flow have been judged, in whole ticks."""
        return self._flow.start / RATE_HZ

    def remember_until(self, time_s: float) -> None:
        """Keep the size of a normal breath through stillness that is known to be an apnea.

        Otherwise, the sensor is taken to have slipped after 2 min, and is learned again.

        Args:
            time_s: Until when the apnea lasts, in seconds from the first sample.
        """
        self._remembered_s = time_s

    def latest_effort(self) -> tuple[float, float]:
        """The inspiration that is not yet a `Breath`.

        Returns:
            Its peak flow in the input's unit, and its onset in seconds. If there is none, 0 and `time_s`.
        """
        now = self.unsettled()
        if now is None or math.isnan(now.onset_s):
            return 0.0, self.time_s
        return now.peak_flow, now.onset_s

    def unsettled(self) -> Unsettled | None:
        """The breathing since the last `Breath`, for `Ventilation.provisional`. It changes nothing.

        Returns:
            What is known so far, or None while the signal is unusable or a normal breath is not known.
        """
        if not self._usable:
            return None
        return self._finder.unsettled()

    def update(self, flow: ArrayLike, reasons: Codes | None = None) -> list[Finding]:
        """Find the breaths that some more airflow settles.

        Args:
            flow: The next samples at 20 Hz, as `Airflow` gives them. NaN is an unusable one.
            reasons: A `Reason` for each tick that these samples complete, as `BreathingSignal` gives them.
                Without them, a tick with NaN counts as missing.

        Returns:
            In order, an `Onset` for each breath that has begun and a `Breath` for each that is over.
        """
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
        rows, _ = self._finder.update(first, ticks.ravel(), sizes, litres=np.ones(len(ticks)))
        return [_as_finding(Breath(*row)) for row in rows.tolist()]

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

    def _judged(self, first: int, swings: Rows) -> Rows:
        parts = []
        while len(swings):
            sizes = self._sizes.update(swings)
            parts.append(sizes)
            swings = swings[len(sizes) :]
            first += len(sizes)
            onset = int(sizes["stillness_onset"][-1])
            if self._sizes.due and first * TICK_S > max(onset * TICK_S + _PATIENCE_S, self._remembered_s):
                self._sizes.lose(Reason.NO_SIGNAL, since=onset)
            self._sizes.believe()
        return np.concatenate(parts, dtype=SIZE)
