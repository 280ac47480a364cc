"""From the breathing sensors to breaths, ventilation, events and periodic breathing."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from breathwatch.estimators.breathing.breaths import (
    Breath,
    BreathDetector,
    BreathSettings,
    Finding,
    Interruption,
)
from breathwatch.estimators.breathing.periodic import PeriodicBreathing, PeriodicSettings
from breathwatch.estimators.breathing.reductions import ScoringSettings
from breathwatch.estimators.breathing.rhythm import Rhythm, RhythmSeries
from breathwatch.estimators.breathing.signal import FLAT_S, PER_TICK
from breathwatch.estimators.breathing.ventilation import LAG_S, Ventilation
from breathwatch.estimators.events import Event
from breathwatch.estimators.series import TICK_S, Floats, Reason, Series
from breathwatch.estimators.windows import extend
from breathwatch.pipeline.branches.base import Branch, Input
from breathwatch.pipeline.branches.breathing_events import BreathingEvents
from breathwatch.pipeline.branches.breathing_sources import BreathingSources, Chosen
from breathwatch.pipeline.results import Results
from breathwatch.stream.ring import RingBuffer

BREATH_ROW = np.dtype([(name, np.float64) for name in ("onset_s", "duration_s", "tidal_volume")])
_CYCLE_ROW = np.dtype([("onset_s", np.float64), ("duration_s", np.float64)])
_FLAT_TICKS = round(FLAT_S / TICK_S)
_KEPT_TICKS = round(60 / TICK_S)  # Longer than any breath stays open.


@dataclass(frozen=True, kw_only=True)
class BreathingSettings:
    breaths: BreathSettings = field(default_factory=BreathSettings)
    periodic: PeriodicSettings = field(default_factory=PeriodicSettings)
    scoring: ScoringSettings = field(default_factory=ScoringSettings)


class BreathingBranch(Branch):
    """Volumes are litres where the sensor in use is calibrated, else multiples of its first breaths."""

    measures = ("ventilation", "calibrated", "periodic", *RhythmSeries._fields)

    def __init__(self, inputs: Sequence[Input], settings: BreathingSettings, *, has_oxygen: bool) -> None:
        self._sources = BreathingSources(inputs)
        self._detector = BreathDetector(settings.breaths)
        self.events = BreathingEvents(self._sources.sources, settings.scoring, has_oxygen=has_oxygen)
        self._ventilation, self._rhythm = Ventilation(), Rhythm()
        self._periodic = PeriodicBreathing(settings.periodic)
        self._reasons, self._source = RingBuffer(dtype=np.uint8), RingBuffer(dtype=np.intp)
        self._litres = RingBuffer()
        self._first_volumes: dict[int, float] = {}

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        self.events.read_oxygen(results)
        if (chosen := self._sources.update(samples, results)) is None:
            return
        for ring, new in (
            (self._reasons, chosen.reasons),
            (self._source, chosen.source),
            (self._litres, chosen.litres),
        ):
            ring.release(ring.end - _KEPT_TICKS)
            ring.append(new)
        unscaled = self._detect(chosen)
        self.events.follow_sensors(chosen)
        results.events += self.events.update(unscaled, self._detector.time_s)
        findings = [self._scaled(finding) for finding in unscaled]
        results.series.update(self._rhythm.update(findings, chosen.reasons)._asdict())
        if rows := [(b.onset_s, b.duration_s, b.volume) for b in findings if isinstance(b, Breath)]:
            results.rows["breaths"] = np.array(rows, BREATH_ROW)
        self._publish(self._ventilation.update(findings, self._detector.time_s), results)

    def finish(self, results: Results) -> None:
        time_s = self._detector.time_s
        ending = [Interruption(time_s, Reason.NO_DATA)]
        results.events += self.events.update(ending, math.inf)
        last = self._ventilation.update(ending, time_s + LAG_S - TICK_S)
        self._reasons.append(np.zeros(_FLAT_TICKS, np.uint8))
        self._publish(Series.of(last.first, last.values), results)
        results.events += self._periodic.finish()

    def ongoing(self) -> list[Event]:
        return self._periodic.ongoing() + self.events.ongoing(self._detector, self._sources.look_ahead_s)

    def _detect(self, chosen: Chosen) -> list[Finding]:
        source, findings = chosen.source, []
        changes = np.flatnonzero(source[1:] != source[:-1]) + 1
        for first, end in pairwise([0, *changes.tolist(), len(source)]):
            self._detector.from_volume = not self._sources.sources[source[first]].is_airflow
            findings += self._detector.update(
                chosen.flow[first * PER_TICK : end * PER_TICK], chosen.reasons[first:end]
            )
        return findings

    def _scaled(self, finding: Finding) -> Finding:
        if not isinstance(finding, Breath):
            return finding
        tick = int((finding.onset_s + finding.duration_s / 4) / TICK_S)
        scale = float(self._litres.view(tick, tick + 1)[0])
        if math.isnan(scale):
            scale = 1 / self._first_volumes.setdefault(
                self._source.view(tick, tick + 1)[0], finding.usual_volume
            )
        return finding._replace(volume=finding.volume * scale, exhaled=finding.exhaled * scale)

    def _publish(self, ventilation: Series, results: Results) -> None:
        first, end = ventilation.first, ventilation.end
        if first == end:
            return
        reasons = self._reasons.view(first, end + _FLAT_TICKS)
        if reasons.any():
            # A flat line is recognised late, and was no apnea before that either.
            later = reasons[_FLAT_TICKS:]
            stuck = later * ((later == Reason.FLAT) | (later == Reason.RAILED))
            ventilation = ventilation.masked(np.maximum(reasons[: end - first], stuck))
        calibrated = np.isfinite(self._litres.view(first, end)) + 0 * ventilation.values
        periodic, episodes = self._periodic.update(ventilation)
        results.events += episodes
        if self._periodic.cycles:
            results.rows["cycles"] = np.array(
                [*results.rows.get("cycles", ()), *self._periodic.cycles], _CYCLE_ROW
            )
        extend(results.series, "ventilation", ventilation)
        extend(results.series, "calibrated", Series(first, calibrated, ventilation.reasons))
        extend(results.series, "periodic", periodic)
