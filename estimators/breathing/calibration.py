"""Setting a belt against airflow: litres for the belt, and polarity for the airflow."""

import math

import numpy as np

from breathwatch.estimators.breathing.signal import PER_TICK, RATE_HZ
from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.estimators.windows import SampleAndHold, Windows

BLOCK_TICKS = round(30 / TICK_S)

_BLOCK = BLOCK_TICKS * PER_TICK
_TREND = np.linalg.qr(np.vander(np.linspace(-1, 1, _BLOCK // 5), 4))[0]  # Drift, at a quarter of a second.
_CALIBRATING = 0.9  # Least correlation at which a block's slope is believed.
_VOTING = 0.3  # Least correlation at which a block says anything about polarity.
_DECIDED = 1.2  # Sum of such correlations: two clear blocks, or four weak ones.
_SHORT_BLOCK = round(10 * RATE_HZ)
_CLEAR = 0.7  # Least correlation of two belts that counts as a vote.
_MOST_VOTES = 24.0  # Four minutes of them, which no obstruction lasts.


def _volumes(airflow: Floats) -> Floats:
    volume = airflow.reshape(-1, _BLOCK // 5, 5).sum(axis=2).cumsum(axis=1)
    rest: Floats = volume - np.einsum("bt,it->bi", np.einsum("bi,it->bt", volume, _TREND), _TREND)
    return rest


def _changes(belt: Floats, blocks: int) -> Floats:
    """From tick to tick, in a row for each block. They hold neither drift nor much of the heartbeat."""
    changes: Floats = np.diff(belt.reshape(blocks, -1, PER_TICK).sum(axis=2))
    return changes


class BeltRegression:
    """Regresses integrated airflow on a belt's volume, over each block of 30 s in which both are usable."""

    def __init__(self) -> None:
        self._slope = math.nan
        self._votes = 0.0

    def update(self, airflow: Floats, belt_flow: Floats) -> tuple[Floats, Floats]:
        """Takes whole blocks of both flows, and gives what is known after each.

        That is airflow's volume per unit of the belt's, from the latest good block or NaN, and whether
        airflow runs with the belt (1) or against it (-1), which is decided once and 0 until then.
        """
        air = _volumes(airflow)
        belt = _volumes(belt_flow)
        with np.errstate(invalid="ignore", divide="ignore"):
            slopes = (air * belt).sum(axis=1) / (belt * belt).sum(axis=1)
            correlations = slopes * np.sqrt((belt * belt).sum(axis=1) / (air * air).sum(axis=1))
        signs = np.zeros(len(slopes))
        for block, correlation in enumerate(correlations.tolist()):
            if abs(correlation) >= _CALIBRATING:
                self._slope = abs(slopes[block])
            if abs(correlation) >= _VOTING and abs(self._votes) < _DECIDED:
                self._votes += correlation
            slopes[block] = self._slope
            if abs(self._votes) >= _DECIDED:
                signs[block] = math.copysign(1, self._votes)
        return slopes, signs


class BeltAgreement:
    """Whether two belts move together (1) or are wired against each other (-1), for each tick.

    The first 10 s decide at once, and wait for that. Later it takes minutes, since belts also move against
    each other in an obstruction.
    """

    def __init__(self) -> None:
        self.ticks = 0
        """How many it has been given."""
        self._windows = Windows(_SHORT_BLOCK, _SHORT_BLOCK), Windows(_SHORT_BLOCK, _SHORT_BLOCK)
        self._signs = SampleAndHold()
        self._sign = 1.0
        self._votes = 0.0
        self._signs.put(tick=0, value=self._sign)

    def update(self, first: Floats, second: Floats, *, final: bool = False) -> Floats:
        done = self._windows[0].count
        count, chest = self._windows[0].update(first)
        _, abdomen = self._windows[1].update(second)
        self.ticks += len(first) // PER_TICK
        if count:
            chest = _changes(chest, count)
            abdomen = _changes(abdomen, count)
            with np.errstate(invalid="ignore", divide="ignore"):
                products = (chest * chest).sum(axis=1) * (abdomen * abdomen).sum(axis=1)
                correlations = (chest * abdomen).sum(axis=1) / np.sqrt(products)
            for block, correlation in enumerate(correlations.tolist(), done):
                from_tick = (block + 1) * _SHORT_BLOCK // PER_TICK if block else 0
                self._weigh(from_tick, correlation)
        if self._windows[0].count or final:
            return self._signs.take(self.ticks).values
        return np.empty(0)

    def _weigh(self, tick: int, correlation: float) -> None:
        if abs(correlation) >= _CLEAR:
            self._votes = min(max(self._votes + correlation, -_MOST_VOTES), _MOST_VOTES)
            if self._votes * self._sign <= -_CLEAR:
                self._sign = -self._sign
                self._signs.put(tick, self._sign)
