"""Which source of airflow to believe, tick by tick."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.breathing.calibration import BeltRegression
from breathwatch.estimators.breathing.signal import FLAT_S, PER_TICK, RATE_HZ
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series
from breathwatch.estimators.timeline import Timeline
from breathwatch.pipeline.branches.breathing.sources import BeltSum, Source
from breathwatch.pipeline.branches.breathing.verdicts import LATE
from breathwatch.pipeline.results import Notice, Results, Trace, Withdrawal
from breathwatch.stream.role import BELTS, Role

FROM_AIRFLOW = (
    "ventilation",
    "ventilation_smooth",
    "calibrated",
    "periodic",
    "periodic_depth",
    "periodic_strength",
    "since_breath_s",
    "rate_per_min",
    "tidal_volume",
)

_PATIENCE = round(5 / TICK_S)  # Missing samples for less than this are not worth learning another sensor.
_PROBATION = round(30 / TICK_S)  # How long a better sensor must work before it is taken back.
# Movement shakes every sensor alike, so it counts neither for nor against one.
_FAILS = np.ones(len(Reason), bool)
_FAILS[[Reason.OK, Reason.MOVEMENT, Reason.SENSOR_CHANGE]] = False


@dataclass(frozen=True, slots=True)
class Chosen:
    """Whole ticks of airflow from one source."""

    first: int
    source: Source
    airflow: Floats
    reasons: Codes
    litres: Floats
    """For each tick, litres per unit of integrated airflow; NaN where that is not known."""
    still_s: Floats

    def since(self, first: int) -> "Chosen":
        if (at := first - self.first) <= 0:
            return self
        return Chosen(
            first,
            self.source,
            self.airflow[at * PER_TICK :],
            self.reasons[at:],
            self.litres[at:],
            self.still_s[at:],
        )


def _blanked(airflow: Floats, reasons: Codes) -> Floats:
    return np.where(reasons.repeat(PER_TICK), np.nan, airflow) if reasons.any() else airflow


def _failed(source: Source, first: int, end: int) -> NDArray[np.bool_]:
    """A source has failed wherever it has no verdict."""
    failed, verdicts = np.ones(end - first, bool), source.verdicts
    if (low := max(first, verdicts.start)) < (high := min(end, verdicts.end)):
        failed[low - first : high - first] = _FAILS[verdicts.view(low, high)]
    return failed


def _known_until(source: Source) -> float:
    return np.inf if source.ended else source.verdicts.end


class _Regression:
    """An airflow sensor against a volume that it calibrates, or that tells its polarity."""

    def __init__(self, sensor: Source, belt: Source) -> None:
        self.end = max(sensor.verdicts.start, belt.verdicts.start)
        self.slope, self.turned_at = Timeline(self.end), np.inf
        self.decided = False
        self._sources, self._regression = (sensor, belt), BeltRegression()

    @property
    def known_until(self) -> float:
        return np.inf if any(each.ended for each in self._sources) else self.end

    def update(self) -> None:
        first, end = self.end, min(each.verdicts.end for each in self._sources)
        if end > first:
            usable = (
                _blanked(s.airflow.view(first * PER_TICK, end * PER_TICK), s.verdicts.view(first, end))
                for s in self._sources
            )
            slope, sign = self._regression.update(*usable)
            self.slope.put(Series.of(first, slope))
            if not self.decided and np.isfinite(sign[-1]):
                self.decided = True
                at, belt = first + int(np.isfinite(sign).argmax()), self._sources[1]
                opposed = isinstance(belt, BeltSum) and belt.opposed_from <= at
                self.turned_at = at + LATE if sign[-1] < 0 and not opposed else np.inf
            self.end = end


class Chooser:
    """Passes on the first source that works, at that source's own pace.

    The others are waited for only at the moment of a change. What else they say counts `LATE` ticks later.
    """

    def __init__(self) -> None:
        self.end = 0
        self.current: Source | None = None
        self._sources: Sequence[Source] = ()
        self._regressions: dict[tuple[Source, Source], _Regression] = {}
        self._since = self._missing = 0
        self._final = False

    @property
    def needed_from(self) -> int:
        """The first tick that the sources must still hold."""
        return min(
            [
                self.end - _PROBATION,
                *(each.end for each in self._regressions.values() if each.known_until < np.inf),
            ]
        )

    def offer(self, sources: Sequence[Source]) -> None:
        """Take the sources from here on, the best first."""
        self._sources, self.current = sources, self.current or sources[0]
        self._regressions = {
            (sensor, belt): self._regressions.get((sensor, belt)) or _Regression(sensor, belt)
            for sensor in sources
            for belt in sources
            if sensor.is_airflow and not belt.is_airflow
            if (sensor.calibrated and not belt.calibrated) or self._tells_polarity(sensor, belt)
        }

    def update(self, results: Results, *, final: bool) -> Iterator[Chosen]:
        self._final = final
        for regression in self._regressions.values():
            regression.update()
            regression.slope.release(self.end - LATE)
        while chosen := self._next(results):
            self.end += len(chosen.reasons)
            trace = Trace(chosen.first * PER_TICK, RATE_HZ, chosen.airflow)
            before = results.traces.get("airflow")
            results.traces["airflow"] = before.followed_by(trace) if before else trace
            results.details["breathing_sensor"] = chosen.source.label
            yield chosen

    def _tells_polarity(self, sensor: Source, belt: Source) -> bool:
        """A lone belt is as likely to be the inverted one, and a thermistor lags too much to compare."""
        trusted = next((each for each in self._sources if each.roles in (BELTS, (Role.VOLUME,))), None)
        prompt = sensor.calibrated or sensor.roles == (Role.NASAL_PRESSURE,)
        return belt is trusted and prompt and sensor.inputs[0].sensor.inverted is None

    def _next(self, results: Results) -> Chosen | None:
        """The ticks up to the next that needs a decision; or that one, if it can be made."""
        current, first = self.current, self.end
        assert current
        others = [
            each for each in self._sources if each is not current and not (each.closed and each.end <= first)
        ]
        end = current.verdicts.end
        if current.ended and first >= end:
            end = max((each.verdicts.end for each in others), default=0)
            if self._final and end <= current.verdicts.end + _PATIENCE:
                return None  # Streams never end together.
        better = [each for each in others if each.rank < current.rank]
        end = int(
            min(
                [
                    end,
                    *(each.known_until + LATE for each in self._awaited(current)),
                    *(_known_until(each) + LATE for each in better),
                ]
            )
        )
        if end <= first:
            return None
        failed = _failed(current, first, end)
        end = first + (
            len(failed) if failed.all() or not failed.any() else int(np.argmax(failed != failed[0]))
        )
        if failed[0]:
            return self._in_failure(others, end, results)
        self._missing = 0
        ticks = [(self._taken_back_at(each, end), at) for at, each in enumerate(better)]
        tick, at = min(ticks, default=(end, 0))
        if tick > first:
            return self._take(tick, results)
        if _known_until(better[at]) <= first:
            return None
        if _failed(better[at], first, first + 1)[0]:
            return self._take(first + 1, results)
        return self._change(better[at], f"Breathing is read from {better[at].label} again", results)

    def _awaited(self, source: Source) -> Iterator[_Regression]:
        for (sensor, belt), regression in self._regressions.items():
            if (sensor is source and not regression.decided and self._tells_polarity(sensor, belt)) or (
                belt is source and sensor.calibrated
            ):
                yield regression

    def _taken_back_at(self, source: Source, end: int) -> int:
        """The first tick at which a better source has served its probation; `end` if none."""
        first, span = max(self.end, self._since + _PROBATION), _PROBATION - LATE
        if first >= end:
            return end
        failures = np.append(0, _failed(source, first - _PROBATION, end - 1 - LATE).cumsum())
        served = np.flatnonzero(failures[span:] == failures[:-span])
        return first + int(served[0]) if len(served) else end

    def _in_failure(self, others: list[Source], end: int, results: Results) -> Chosen | None:
        current, first = self.current, self.end
        assert current
        inside = current.verdicts.start <= first < current.verdicts.end
        reason = Reason(current.verdicts.view(first, first + 1)[0]) if inside else Reason.NO_DATA
        if reason is Reason.NO_DATA and self._missing < _PATIENCE - 1 and inside:
            self._missing += 1
            return self._take(first + 1, results)
        quiet_until = end
        for source in others:
            looked_at = min(first, max(first - LATE, source.first))
            if _known_until(source) <= looked_at:
                return None
            if _failed(source, looked_at, looked_at + 1)[0]:
                known = int(min(end, _known_until(source) + LATE))
                works = ~_failed(source, first - LATE, known - LATE)
                due = first + int(works.argmax()) if works.any() else known
                quiet_until = min(quiet_until, due, source.first if source.first > first else end)
                continue
            if _known_until(source) <= first:
                return None
            # One that is as still is about to get the same verdict.
            if not _failed(source, first, first + 1)[0] and not (
                reason is Reason.DISCONNECTED and source.still_s.view(first, first + 1)[0] > 0
            ):
                self._withdraw(reason, results)
                why = f", because {current.label} failed: {reason.text}" * inside
                return self._change(source, f"Breathing is now read from {source.label}{why}", results)
            quiet_until = first + 1
        young = any(first - LATE < source.first <= first for source in others)
        return self._take(first + 1 if young else max(first + 1, quiet_until), results)

    def _withdraw(self, reason: Reason, results: Results) -> None:
        """What the source in use gave between its loss and the tick at which that is recognised."""
        assert self.current
        stuck = reason in (Reason.FLAT, Reason.RAILED)
        since = self.current.lost_since.get(self.end, self.end - round(FLAT_S / TICK_S) * stuck)
        if (since := max(since, self._since)) < self.end:
            results.withdrawals.append(Withdrawal(since * TICK_S, self.end * TICK_S, reason, FROM_AIRFLOW))

    def _change(self, source: Source, text: str, results: Results) -> Chosen:
        results.notices.append(Notice(self.end * TICK_S, text))
        self.current, self._since, self._missing = source, self.end, 0
        return self._take(self.end + 1, results, changed=True)

    def _take(self, end: int, results: Results, *, changed: bool = False) -> Chosen:
        source, first = self.current, self.end
        assert source
        if not source.verdicts.start <= first < source.verdicts.end:
            end = min(end, source.verdicts.start) if first < source.verdicts.start else end
            nothing = Series.missing(first, end)
            return Chosen(
                first,
                source,
                nothing.values.repeat(PER_TICK),
                nothing.reasons,
                nothing.values,
                nothing.values,
            )
        end = min([end, source.verdicts.end, *(tick for tick in source.lost_since if tick > first)])
        airflow, reasons = (
            source.airflow.view(first * PER_TICK, end * PER_TICK).copy(),
            source.verdicts.view(first, end).copy(),
        )
        if first in source.lost_since:
            self._withdraw(Reason(reasons[0]), results)
        litres = np.full(end - first, 1.0 if source.calibrated else np.nan)
        for (sensor, belt), regression in self._regressions.items():
            if belt is source and sensor.calibrated and not belt.calibrated:
                litres = regression.slope.between(first - LATE, end - LATE).values
            elif sensor is source and regression.turned_at < end and self._tells_polarity(sensor, belt):
                at = int(regression.turned_at) - first
                airflow[max(0, at) * PER_TICK :] *= -1
                if at >= 0:
                    reasons[at] = Reason.SENSOR_CHANGE
                    results.notices.append(
                        Notice(
                            (first + at) * TICK_S,
                            f"{source.label} runs against the belts and is read as inverted",
                        )
                    )
        if changed:
            reasons[0] = Reason.SENSOR_CHANGE
        return Chosen(
            first, source, _blanked(airflow, reasons), reasons, litres, source.still_s.view(first, end).copy()
        )
