"""Drops in airflow: apneas, and what may be hypopneas if the oxygen confirms them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median

from breathwatch.estimators.breathing.baseline import Baseline
from breathwatch.estimators.breathing.breaths import NEW_SENSOR, Breath, Finding, Inspiration, Interruption
from breathwatch.estimators.events import EventKind
from breathwatch.estimators.series import Reason

_NEW_GAIN_S = 70.0  # Faint, unbroken breathing for this long is a sensor that has moved, not an event.
_NEW_GAIN_LIVE_S = 45.0  # From here it is at least no longer shown as an apnea in progress.
_NEW_GAIN_SIZE = 0.3
_SMEAR_S = 0.25  # The low-pass filter makes a breath seem to begin this much early.
_UNSEEN_S = 2.0  # An inspiration this recent may not have been noticed yet.
_LEAST_BASELINE_S = 45.0  # A drop of 30% means nothing against less.
_BENIGN = (Reason.MOVEMENT, Reason.NO_DATA)  # These cast no doubt on the pause before them.


@dataclass(frozen=True, kw_only=True)
class ScoringSettings:
    """The AASM's 2012 rules for adults."""

    apnea_drop: float = 0.9
    hypopnea_drop: float = 0.3
    shortest_s: float = 10.0
    hypopnea_desaturation: float = 3.0
    """Percentage points: 3 by the recommended rule, 4 by the acceptable one."""
    desaturation_delay_s: float = 45.0
    """How long after an event its desaturation may begin."""

    def __post_init__(self) -> None:
        if not 0 < self.hypopnea_drop < self.apnea_drop < 1:
            raise ValueError("hypopnea_drop and apnea_drop must rise in that order, between 0 and 1")
        if not (
            self.shortest_s >= 5 and self.hypopnea_desaturation >= 3 and 0 <= self.desaturation_delay_s <= 120
        ):
            raise ValueError(
                "shortest_s must be 5 or more, hypopnea_desaturation 3 or more, "
                "and desaturation_delay_s 0 to 120"
            )


@dataclass(frozen=True, slots=True)
class Reduction:
    onset_s: float
    end_s: float
    kind: EventKind
    size: float
    """What is left of the breaths, as a share of the baseline."""
    lead_in: tuple[Breath, ...]
    """The breaths of the two minutes around its onset."""
    central: bool | None = None
    """Whether effort fell with the flow; None where effort is not known."""


class Reductions:
    """Cuts breathing at each normal breath, and scores what lies between two of them."""

    def __init__(self, settings: ScoringSettings | None = None) -> None:
        self.settings = settings or ScoringSettings()
        self.reset()

    def reset(self) -> None:
        self._baseline = Baseline()
        self._normal_until_s = self._begun_s = math.inf
        self._reduced: list[tuple[Breath, float]] = []
        self._lead_in: tuple[Breath, ...] = ()

    def settled_s(self, time_s: float) -> float:
        """Every reduction that ends before this time has been given out."""
        return min(time_s, self._normal_until_s)

    def update(self, findings: Iterable[Finding]) -> list[Reduction]:
        found = []
        for finding in findings:
            if isinstance(finding, Breath):
                found += self._add(finding)
            elif isinstance(finding, Interruption):
                quiet_until_s = min(self._begun_s, finding.known_s - _UNSEEN_S)
                found += self._score(quiet_until_s, trusted_end=finding.reason in _BENIGN, whole=False)
                self._normal_until_s, self._reduced, self._lead_in = math.inf, [], ()
                if finding.reason in NEW_SENSOR:
                    self._baseline = Baseline()
            self._begun_s = finding.onset_s if isinstance(finding, Inspiration) else math.inf
        return found

    def ongoing(self, time_s: float, latest_peak: float, resumed_s: float) -> list[Reduction]:
        """The apneas since the last normal breath. Flow may have resumed in a breath that is not yet over."""
        if latest_peak > 2 * (1 - self.settings.apnea_drop) * self._baseline.peak_flow:
            time_s = resumed_s
        return self._score(time_s, trusted_end=True, whole=False, new_gain_s=_NEW_GAIN_LIVE_S)

    def _add(self, breath: Breath) -> list[Reduction]:
        size, found = self._baseline.size(breath), []
        if size > 1 - self.settings.hypopnea_drop:
            found = self._score(breath.onset_s, trusted_end=True, whole=True)
            self._normal_until_s, self._reduced, self._lead_in = breath.nadir_s, [], ()
        elif self._normal_until_s < math.inf:
            self._lead_in = self._lead_in or tuple(self._baseline.breaths)
            self._reduced.append((breath, size))
        elif size > 1 - self.settings.apnea_drop:
            self._normal_until_s = breath.nadir_s
        self._baseline.add(breath)
        return found

    def _score(
        self, end_s: float, *, trusted_end: bool, whole: bool, new_gain_s: float = _NEW_GAIN_S
    ) -> list[Reduction]:
        settings, onset_s = self.settings, self._normal_until_s
        shortest_s = settings.shortest_s - _SMEAR_S
        if end_s - onset_s < shortest_s:
            return []
        size = median([size for _, size in self._reduced] or [0.0])
        new_gain = end_s - onset_s > new_gain_s and size < _NEW_GAIN_SIZE
        absent = -1.0 if new_gain else 1 - settings.apnea_drop
        present = [breath for breath, size in self._reduced if size > absent]
        lead_in = (*(self._lead_in or self._baseline.breaths), *present)
        starts, ends = [onset_s, *(b.nadir_s for b in present)], [*(b.onset_s for b in present), end_s]
        pauses = [(a, b) for a, b in zip(starts, ends, strict=True) if b - a >= shortest_s]
        if pauses:
            return [
                Reduction(a, b, EventKind.APNEA, 0.0, lead_in)
                for a, b in pauses
                if b < end_s or whole or trusted_end
            ]
        if whole and self._reduced and not new_gain and self._baseline.span_s >= _LEAST_BASELINE_S:
            return [Reduction(onset_s, end_s, EventKind.HYPOPNEA, size, lead_in)]
        return []
