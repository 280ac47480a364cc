"""From the airflow of the source in use to breaths and ventilation."""

from itertools import pairwise

import numpy as np

from breathwatch.estimators.breathing.airflow import Transducer
from breathwatch.estimators.breathing.breaths import FINDING, RHYTHM, BreathFinder
from breathwatch.estimators.breathing.drops import BREATH_ROW
from breathwatch.estimators.breathing.settings import BreathSettings
from breathwatch.estimators.breathing.signal import PER_TICK, RATE_HZ
from breathwatch.estimators.breathing.state import STATE
from breathwatch.estimators.breathing.swings import Rows
from breathwatch.estimators.breathing.ventilation import LAG_S, Ventilation
from breathwatch.estimators.jit import brief_kernel
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series
from breathwatch.estimators.windows import extend
from breathwatch.pipeline.kinds.breathing.pairs import Pairs
from breathwatch.pipeline.kinds.breathing.source_choice import SourceChoice
from breathwatch.pipeline.kinds.breathing.sources import BeltSum, Source
from breathwatch.pipeline.results import Results, Trace, extend_rows, extend_trace
from breathwatch.stream.ring import RingBuffer

_RHYTHM_MEASURES = RHYTHM.names or ()
MEASURES = ("ventilation", "calibrated", *_RHYTHM_MEASURES)

_LAG = round(LAG_S / TICK_S)
_OUTDATED_S = 25.0  # Longer than a breath at four a minute takes to be noticed.


@brief_kernel
def _mask(states: Rows, airflow: Floats, reasons: Codes) -> None:
    """Give the newest `reasons` those of the states. A loss also takes the ticks that are not final."""
    for j in range(len(states)):
        at = len(reasons) - len(states) + j
        reasons[max(0, at - min(states[j]["void"], _LAG - 1)) : at + 1] = states[j]["reason"]
        if states[j]["reason"]:
            airflow[j * PER_TICK : (j + 1) * PER_TICK] = np.nan


@brief_kernel
def _rhythm(rows: Rows, states: Rows) -> tuple[Floats, Codes]:
    """The values of each measure of `RHYTHM`, and their reasons."""
    values = np.empty((3, len(rows)))
    reasons = np.empty((3, len(rows)), np.uint8)
    for j in range(len(rows)):
        row = rows[j]
        for at, value in enumerate((row["rate_per_min"], row["tidal_volume"], row["since_breath_s"])):
            reason = states[j]["reason"]
            if not reason and at < 2 and row["since_breath_s"] > _OUTDATED_S:
                reason = Reason.NO_BREATH.value
            elif not reason and np.isnan(value):
                reason = Reason.WARMING_UP.value
            values[at, j] = np.nan if reason else value
            reasons[at, j] = reason
    return values, reasons


def _is_stuck(source: Source) -> bool:
    """Whether its newest second is one value, which is called a fault too late for a provisional curve."""
    newest = source.signal.view(max(source.signal.start, source.signal.end - 2 * PER_TICK))
    return not len(newest) or not np.ptp(newest) > 1e-9 * abs(newest[-1])


class BreathReader:
    """Volumes are litres where the source in use is calibrated, else multiples of its first breath."""

    def __init__(
        self, settings: BreathSettings, source_choice: SourceChoice, pairs: Pairs, first: int
    ) -> None:
        self._settings = settings
        self._source_choice = source_choice
        self._pairs = pairs
        self._finders: dict[int, BreathFinder] = {}
        self._source: Source | None = None
        self._ventilation = Ventilation(first=first)
        self._reasons = RingBuffer(dtype=np.uint8, start=first)
        self._litres = RingBuffer(start=first)

    @property
    def end(self) -> int:
        return self._reasons.end

    def update(self, results: Results) -> None:
        """Go as far as the state and the pairs allow."""
        first = self.end
        if first >= self._source_choice.states.end:
            return
        numbers = self._source_choice.states.view(first)["sensor"]
        changes = (numbers[1:] != numbers[:-1]).nonzero()[0] + 1
        parts = [np.empty(0, FINDING)]
        for start, stop in pairwise([0, *changes.tolist(), len(numbers)]):
            source = self._source_choice.sources[int(numbers[start])]
            end = int(min(first + stop, self._pairs.known_until(source)))
            if end > self.end:
                parts.append(self._find(source, end, results))
            if end < first + stop:
                break
        findings = parts[-1]
        if len(parts) > 2:  # The first is empty, and joining rows is slow.
            findings = np.concatenate(parts, dtype=FINDING)
        self._publish(findings, self.end, results)

    def finish(self, results: Results) -> None:
        findings = np.empty(0, FINDING)
        if self._source:
            nothing = np.full(PER_TICK, np.nan)
            finder = self._finders[self._source.number]
            findings, _ = finder.update(self.end, nothing, np.zeros(1, STATE), np.ones(1))
        self._publish(findings, self.end + _LAG - 1, results)

    def provisional(self) -> Series | None:
        """Ventilation from the last final tick on, if one source has been valid since, and in one unit."""
        source = self._source
        if source is None or source.closed or self._reasons.view().any():
            return None
        relative = np.isnan(self._litres.view())
        if relative.any() != relative.all():
            return None
        sensors = source.belts if isinstance(source, BeltSum) else [source]
        if any(map(_is_stuck, sensors)):
            return None
        unsettled = self._finders[source.number].unsettled()
        if unsettled is None:
            return None
        return self._ventilation.provisional(unsettled)

    def _find(self, source: Source, end: int, results: Results) -> Rows:
        first = self.end
        states = self._source_choice.states.view(first, end)
        airflow = self._pairs.upright(source, first, end, results)
        litres = self._pairs.litres(source, first, end)
        self._litres.append(litres)
        self._reasons.append(np.empty(len(states), np.uint8))
        _mask(states, airflow, self._reasons.view())
        if self._source not in (None, source):
            reasons = self._reasons.view(first)
            if not reasons[0]:
                reasons[0] = Reason.SENSOR_CHANGE
        self._source = source
        if source.number not in self._finders:
            rooted = source.transducer is Transducer.PRESSURE
            finder = BreathFinder(self._settings, is_volume=not source.is_airflow, is_rooted=rooted)
            self._finders[source.number] = finder
        findings, rhythm = self._finders[source.number].update(first, airflow, states, litres)

        extend_trace(results.traces, "airflow", Trace(first * PER_TICK, RATE_HZ, airflow))
        for name, values, reasons in zip(_RHYTHM_MEASURES, *_rhythm(rhythm, states), strict=True):
            extend(results.series, name, Series(first, values, reasons))
        return findings

    def _publish(self, findings: Rows, reached: int, results: Results) -> None:
        breaths = findings
        if len(findings):  # Most ticks have none, and masking takes time even then.
            breaths = findings[findings["duration_s"] > 0]
        if len(breaths):
            rows = np.empty(len(breaths), BREATH_ROW)
            rows["onset_s"] = breaths["onset_s"]
            rows["duration_s"] = breaths["duration_s"]
            rows["tidal_volume"] = breaths["volume"]
            extend_rows(results.rows, "breaths", rows)
        ventilation = self._ventilation.update(findings, reached * TICK_S)
        if not len(ventilation):
            return
        reasons = self._reasons.view(ventilation.first, ventilation.end)
        if reasons.any():
            ventilation = ventilation.masked(reasons)
        in_litres = np.isfinite(self._litres.view(ventilation.first, ventilation.end))
        calibrated = np.where(np.isfinite(ventilation.values), in_litres, np.nan)
        extend(results.series, "ventilation", ventilation)
        extend(results.series, "calibrated", Series(ventilation.first, calibrated, ventilation.reasons))
        self._reasons.release(ventilation.end - 1)
        self._litres.release(ventilation.end - 1)
