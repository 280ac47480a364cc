"""Setting a belt against airflow: litres for the belt, and polarity for the airflow."""

import numpy as np

from breathwatch.estimators.breathing.signal import PER_TICK, RATE_HZ
from breathwatch.estimators.series import Floats
from breathwatch.estimators.windows import SampleAndHold, Windows

_BLOCK = round(30 * RATE_HZ)
_TREND = np.linalg.qr(np.vander(np.linspace(-1, 1, _BLOCK // 5), 4))[0]  # Drift, at a quarter of a second.
_CALIBRATING = 0.9  # Least correlation at which a block's slope is believed.
_VOTING = 0.3  # Least correlation at which a block says anything about polarity.
_DECIDED = 1.2  # Sum of such correlations: two clear blocks, or four weak ones.


def _volumes(airflow: Floats) -> Floats:
    volume = airflow.reshape(-1, _BLOCK // 5, 5).sum(axis=2).cumsum(axis=1)
    return np.array([block - _TREND @ (block @ _TREND) for block in volume])


class BeltRegression:
    """Regresses integrated airflow on a belt's volume, over each 30 s in which both are usable."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._windows = Windows(_BLOCK, _BLOCK), Windows(_BLOCK, _BLOCK)
        self._slope, self._sign = SampleAndHold(), SampleAndHold()
        self._ticks = 0
        self._votes = 0.0

    def update(self, airflow: Floats, belt_flow: Floats) -> tuple[Floats, Floats]:
        """Takes whole ticks of both flows. For each tick, NaN until it is known:

        airflow's volume per unit of the belt's, from the latest good block, and whether airflow runs
        with the belt (1) or against it (-1), which is decided once.
        """
        done = self._windows[0].count
        (count, first), (_, second) = self._windows[0].update(airflow), self._windows[1].update(belt_flow)
        if count:
            air, belt = _volumes(first), _volumes(second)
            with np.errstate(invalid="ignore", divide="ignore"):
                slopes = (air * belt).sum(axis=1) / (belt * belt).sum(axis=1)
                correlations = slopes * np.sqrt((belt * belt).sum(axis=1) / (air * air).sum(axis=1))
            for block, (slope, correlation) in enumerate(zip(slopes, correlations, strict=True), done + 1):
                self._weigh(block * _BLOCK // PER_TICK, float(slope), float(correlation))
        self._ticks += len(airflow) // PER_TICK
        return self._slope.take(self._ticks).values, self._sign.take(self._ticks).values

    def _weigh(self, tick: int, slope: float, correlation: float) -> None:
        if abs(correlation) >= _CALIBRATING:
            self._slope.put(tick, abs(slope))
        if abs(correlation) >= _VOTING and abs(self._votes) < _DECIDED:
            self._votes += correlation
            if abs(self._votes) >= _DECIDED:
                self._sign.put(tick, float(np.sign(self._votes)))
