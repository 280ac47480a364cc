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
_NEAR, _FAR, _REST = 0.45, 0.3, 0.04  # A signal rests if these quantiles lie within this share of its range.
_EVERY = 3  # Samples. The median needs no more of them.


class Transducer(StrEnum):
    """What a breathing signal is proportional to."""

    FLOW = "flow"
    CALIBRATED_FLOW = "calibrated_flow"
    PRESSURE = "pressure"
    VOLUME = "volume"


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
    return float(ranked[near] if below < above else ranked[last - near])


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
            state["moved"] = count if rises else state["moved"]
        state["previous"] = samples[i]
        centred = samples[i] - state["zero"]
        out[i] = math.copysign(math.sqrt(abs(centred)), centred) if root else centred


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

    >>> Airflow(Transducer.VOLUME).update([0.0, 0.1, 0.2])
    array([0., 2., 2.])
    """

    def __init__(self, transducer: Transducer) -> None:
        self.transducer = Transducer(transducer)
        self.reset()

    def reset(self) -> None:
        self._recent = np.zeros((2, round(ZERO_S * RATE_HZ / _EVERY)))
        self._state = record(count=0, previous=math.nan, zero=0, moved=0)

    def update(self, samples: ArrayLike) -> Floats:
        signal = as_samples(samples)
        airflow = np.empty(len(signal))
        if self.transducer is Transducer.VOLUME:
            _differentiate(signal, self._state, airflow)
        else:
            _centre(signal, self.transducer is Transducer.PRESSURE, self._recent, self._state, airflow)
        return airflow
