"""What a volume signal and an airflow sensor tell of each other: litres for one, polarity for the other."""

import math
from collections.abc import Sequence

import numpy as np

from breathwatch.estimators.breathing.calibration import BLOCK_TICKS, BeltRegression
from breathwatch.estimators.breathing.signal import PER_TICK
from breathwatch.estimators.breathing.state import LATE
from breathwatch.estimators.series import TICK_S, Floats, Reason, Series
from breathwatch.estimators.timeline import Timeline
from breathwatch.pipeline.kinds.breathing.sources import CANNULA, BeltSum, Source
from breathwatch.pipeline.results import Notice, Results
from breathwatch.stream.role import BELTS, Role


class _Pair:
    def __init__(self, sensor: Source, belt: Source, *, tells_polarity: bool) -> None:
        self.sensor = sensor
        self.belt = belt
        self.calibrates = sensor.calibrated and not belt.calibrated
        self.undecided = tells_polarity
        self.turned_at = math.inf
        self.end = max(sensor.sizes.end, belt.sizes.end)
        self.slope = Timeline(self.end + BLOCK_TICKS)
        self.latest = math.nan
        self._regression = BeltRegression()

    @property
    def is_over(self) -> bool:
        if not (self.calibrates or self.undecided):
            return True
        sources = (self.sensor, self.belt)
        unread = min(each.sizes.end for each in sources) - self.end >= BLOCK_TICKS
        return not unread and any(each.ended for each in sources)

    @property
    def known_until(self) -> float:
        """What a block shows holds from its end on, so up to the end of the next."""
        if self.is_over:
            return math.inf
        return self.end + BLOCK_TICKS

    def update(self) -> None:
        first = self.end
        ticks = min(self.sensor.sizes.end, self.belt.sizes.end) - first
        if self.is_over or ticks < BLOCK_TICKS:
            return
        self.end += ticks - ticks % BLOCK_TICKS
        slopes, signs = self._regression.update(
            self._usable(self.sensor, first), self._usable(self.belt, first)
        )
        self.slope.put(Series.of(first + BLOCK_TICKS, slopes.repeat(BLOCK_TICKS)))
        self.latest = slopes[-1]
        if self.undecided and signs[-1]:
            self.undecided = False
            tick = first + BLOCK_TICKS * (1 + int(signs.nonzero()[0][0]))
            opposed = isinstance(self.belt, BeltSum) and self.belt.opposed_from <= tick
            if signs[-1] < 0 and not opposed:
                self.turned_at = tick + LATE

    def _usable(self, source: Source, first: int) -> Floats:
        airflow = source.airflow(first, self.end)
        reasons = source.sizes.view(first, self.end)["reason"]
        airflow[reasons.repeat(PER_TICK) > Reason.WARMING_UP] = np.nan
        return airflow


class Pairs:
    """What a pair shows counts `LATE` ticks later, so that a late sensor holds up nothing."""

    def __init__(self) -> None:
        self._pairs: dict[tuple[Source, Source], _Pair] = {}

    @property
    def needed_from(self) -> float:
        return min((pair.end for pair in self._pairs.values() if not pair.is_over), default=math.inf)

    def offer(self, sources: Sequence[Source]) -> None:
        """A lone belt is as likely to be the inverted one, and a thermistor lags too much to compare."""
        # What one of a pair has learnt outlasts the other.
        self._pairs = {pair: each for pair, each in self._pairs.items() if set(pair) & set(sources)}
        live = [each for each in sources if not each.closed]
        sensors = [each for each in live if each.is_airflow]
        belts = [each for each in live if not each.is_airflow]
        trusted = next((each for each in belts if each.roles in (BELTS, (Role.VOLUME,))), None)
        for sensor in sensors:
            prompt = sensor.rank <= CANNULA and sensor.inputs[0].sensor.inverted is None
            for belt in belts:
                pair = _Pair(sensor, belt, tells_polarity=prompt and belt is trusted)
                self._pairs.setdefault((sensor, belt), pair)

    def update(self, needed_from: int) -> None:
        for pair in self._pairs.values():
            pair.update()
            pair.slope.release(needed_from - LATE)

    def known_until(self, source: Source) -> float:
        awaited = [
            pair.known_until
            for pair in self._pairs.values()
            if (pair.sensor is source and pair.undecided) or (pair.belt is source and pair.calibrates)
        ]
        return min(awaited, default=math.inf) + LATE

    def litres(self, source: Source, first: int, end: int) -> Floats:
        """For each tick, litres per unit of integrated airflow; NaN where that is not known."""
        own = 1.0 if source.calibrated else np.nan
        litres = np.full(end - first, own)
        for pair in self._pairs.values():
            if pair.belt is source and pair.calibrates:
                slopes = pair.slope.between(first - LATE, end - LATE).values
                slopes[max(0, pair.slope.end + LATE - first) :] = pair.latest
                litres = np.where(np.isnan(slopes), litres, slopes)
        return litres

    def upright(self, source: Source, first: int, end: int, results: Results) -> Floats:
        """A source's airflow, with inspiration positive as far as the belts can tell."""
        airflow = source.airflow(first, end)
        turns = (pair.turned_at for pair in self._pairs.values() if pair.sensor is source)
        turned_at = min(turns, default=math.inf)
        if turned_at < end:
            airflow[max(0, int(turned_at) - first) * PER_TICK :] *= -1
        if first <= turned_at < end:
            text = f"{source.label} runs against the belts and is read as inverted"
            results.notices.append(Notice(turned_at * TICK_S, text))
        return airflow
