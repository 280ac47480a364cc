"""From what a breathing sensor measures to a signal proportional to airflow."""

import math
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.breathing.signal import RATE_HZ
from breathwatch.estimators.jit import Record, kernel, mean_of, record
from breathwatch.estimators.ranking import RANKED, remember
from breathwatch.estimators.series import Floats
from breathwatch.estimators.windows import as_samples

ZERO_S = 30.0
"""The level of no flow is found from this long."""

_HELD = round(15 * RATE_HZ)  # Samples, which hold the slowest breath.
_NEAR = 0.45  # A signal rests if this quantile
_FAR = 0.3  # and this one
_REST = 0.04  # lie within this share of its range.
_EVERY = 3  # Samples. The median needs no more of them.


class Transducer(StrEnum):
    """What a breathing signal is proportional to."""

    FLOW = "flow"
    """Airflow in no known unit, as from a thermistor."""
    CALIBRATED_FLOW = "calibrated_flow"
    """Airflow in a known unit, as from a flow meter."""
    PRESSURE = "pressure"
    """The square of airflow, with its sign, as from a nasal cannula."""
    VOLUME = "volume"
    """The volume of the lungs, as from a belt."""


@kernel
def _zero(ranked: Floats) -> float:
    """The level beside the median, if the signal rests there. Else the mean, as what goes in comes out."""
    last = len(ranked) - 1
    at_rest = _REST * (ranked[last - last // 20] - ranked[last // 20])
    near = round(_NEAR * last)
    far = round(_FAR * last)
    below = ranked[near] - ranked[far]
    above = ranked[last - far] - ranked[last - near]
    if min(below, above) > at_rest:
        return mean_of(ranked)
    if below < above:
        return float(ranked[near])
    return float(ranked[last - near])


@kernel
def _centre(samples: Floats, root: bool, recent: Floats, state: Record, out: Floats) -> None:
    """The zero line moves only as a breath begins, or it would swing along with slow breathing."""
    for i in range(len(samples)):
        out[i] = math.nan
        if not math.isfinite(samples[i]):
            continue
        count = int(state["count"])
        state["count"] += 1
        if count % _EVERY == 0:
            remember(samples[i], count // _EVERY, recent)
        rises = state["previous"] <= state["zero"] < samples[i]
        overdue = count < _HELD or count - state["moved"] > _HELD
        if rises or (overdue and count % _EVERY == 0):
            state["zero"] = _zero(recent[RANKED, : count // _EVERY + 1])
            if rises:
                state["moved"] = count
        state["previous"] = samples[i]
        centred = samples[i] - state["zero"]
        if root:
            centred = math.copysign(math.sqrt(abs(centred)), centred)
        out[i] = centred


@kernel
def _differentiate(samples: Floats, state: Record, out: Floats) -> None:
    for i in range(len(samples)):
        before = samples[i] if math.isnan(state["previous"]) else state["previous"]
        out[i] = (samples[i] - before) * RATE_HZ
        state["previous"] = samples[i]


class Airflow:
    """Turns 20 Hz of a sensor into airflow around zero.

    Volume is differentiated. Flow loses its zero line of the last 30 s, and with it offset, drift and leaks.
    So does pressure, which then gets a signed square root.

    Args:
        transducer: What the sensor's signal is proportional to.

    >>> Airflow(Transducer.VOLUME).update([0.0, 0.1, 0.2])
    array([0., 2., 2.])
    """

    def __init__(self, transducer: Transducer) -> None:
        self.transducer = Transducer(transducer)
        self.reset()

    def reset(self) -> None:
        """Forget all input, and with it the zero line."""
        self._recent = np.zeros((2, round(ZERO_S * RATE_HZ / _EVERY)))
        self._state = record(count=0, previous=math.nan, zero=0, moved=0)

    def update(self, samples: ArrayLike) -> Floats:
        """Convert some more of the signal.

        Args:
            samples: The next samples at 20 Hz, as `BreathingSignal` gives them.

        Returns:
            The airflow at each, NaN where the sample is. Its unit is the input's for flow, the root of that
            for pressure, and that per second for volume.
        """
        signal = as_samples(samples)
        airflow = np.empty(len(signal))
        if self.transducer is Transducer.VOLUME:
            _differentiate(signal, self._state, airflow)
        else:
            root = self.transducer is Transducer.PRESSURE
            _centre(signal, root, self._recent, self._state, airflow)
        return airflow
