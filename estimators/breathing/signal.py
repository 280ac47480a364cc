"""Any breathing sensor, brought to one rate, with its short holes bridged and its faults marked."""

import math

import numpy as np
from numpy.typing import ArrayLike

from breathwatch.estimators.constant import rails
from breathwatch.estimators.holes import Bridge
from breathwatch.estimators.jit import Record, kernel, record, vector_kernel
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason
from breathwatch.estimators.windows import as_samples
from breathwatch.stream.ring import RingBuffer

RATE_HZ = 20.0
PER_TICK = round(RATE_HZ * TICK_S)
FLAT_S = 8.0
"""No live sensor with fine steps repeats one value for this long. It is under the 10 s of an apnea."""

_MEAN_S = 0.1  # Holds whole cycles of 50 and of 60 Hz, and evens out snoring.
_RANGE_S = 30.0
_COARSE_LEVELS = (
    1024  # With no more levels than this, a step can exceed the noise, so stillness is one value.
)


@kernel
def _mark_stuck(samples: Floats, state: Record, out: Codes) -> None:
    """Whether the sensor has stuck, for each sample.

    Unlike in `ConstantRuns`, a hole neither ends a run nor adds to it, and coarse steps excuse one.
    """
    previous = state["previous"]
    run = state["run"]
    for i in range(len(samples)):
        value = samples[i]
        if value == previous:
            run += 1
        elif math.isfinite(value):
            if abs(value - previous) < state["step"]:
                state["step"] = abs(value - previous)
            state["lowest"] = min(value, state["lowest"] + (value - state["lowest"]) * state["fade"])
            state["highest"] = max(value, state["highest"] + (value - state["highest"]) * state["fade"])
            previous = value
            run = 1
        out[i] = Reason.OK.value
        if run >= state["longest"]:
            if not state["low_rail"] < previous < state["high_rail"]:
                out[i] = Reason.RAILED.value
            elif not 1 < (state["highest"] - state["lowest"]) / state["step"] <= _COARSE_LEVELS:
                out[i] = Reason.FLAT.value
    state["previous"] = previous
    state["run"] = run


@vector_kernel
def _mean_around(samples: Floats, position: float, reach: float) -> float:
    """The mean under a trapezoid. For a slow sensor that is a triangle, which interpolates linearly."""
    total = 0.0
    weights = 0.0
    for i in range(max(0, math.floor(position - reach) + 1), min(len(samples), math.ceil(position + reach))):
        weight = min(1.0, reach - abs(i - position))
        total += weight * samples[np.uint64(i)]
        weights += weight
    return total / weights


@kernel
def _resample(
    samples: Floats, stuck: Codes, start: int, per_output: float, reach: float, first: int, out: Floats
) -> Codes:
    """Fill a row of `out` for each tick from `first` on, and give their reasons. `samples[0]` is `start`."""
    reasons = np.empty(len(out), np.uint8)
    for j in range(len(out)):
        missing = 0
        known = math.nan
        position = 0.0
        for i in range(PER_TICK):
            position = ((first + j) * PER_TICK + i) * per_output - start
            out[j, i] = _mean_around(samples, position, reach)
            if math.isnan(out[j, i]):
                missing += 1
            else:
                known = out[j, i]
        reasons[j] = Reason.NO_DATA.value if 2 * missing > PER_TICK else stuck[int(position)]
        if reasons[j]:
            out[j] = math.nan
        elif missing:  # The edge of a hole.
            for i in range(PER_TICK - 1, -1, -1):
                if math.isnan(out[j, i]):
                    out[j, i] = known
                else:
                    known = out[j, i]
    return reasons


class BreathingSignal:
    """Brings a breathing sensor of 2 Hz or more to 20 Hz, and finds where it is missing, flat or railed.

    Holes of up to 2 s are bridged by a line.

    Args:
        rate_hz: Samples a second of the input.
        limits: The lowest and highest value of the converter, in the input's unit. Without them, a railed
            sensor counts as flat.

    >>> samples, reasons = BreathingSignal(100.0).update(np.zeros(1001))
    >>> len(samples), Reason(reasons[-1]).name
    (200, 'FLAT')
    """

    def __init__(self, rate_hz: float, *, limits: tuple[float, float] | None = None) -> None:
        if not 1.9 <= rate_hz < math.inf:
            raise ValueError(f"breathing needs a rate of 2 Hz or more, not {rate_hz:g} Hz")
        self.rate_hz = float(rate_hz)
        self._limits = limits
        self._reach = max(1.0, (_MEAN_S * rate_hz + 1) / 2)
        self.look_ahead_s = self._reach / rate_hz
        """How far the input must reach beyond an output's time before that output appears."""
        self.reset()

    def reset(self) -> None:
        """Forget all input, so that the next begins at time zero."""
        low_rail, high_rail = rails(self._limits)
        self._state = record(
            low_rail=low_rail,
            high_rail=high_rail,
            longest=FLAT_S * self.rate_hz,
            previous=math.nan,
            run=0,  # Samples of that value in a row.
            step=math.inf,  # The smallest change so far.
            lowest=math.nan,  # Lately, so that one sigh does not make the steps look fine.
            highest=math.nan,
            fade=1 / (_RANGE_S * self.rate_hz),
        )
        self._bridge = Bridge(self.rate_hz)
        self._samples = RingBuffer()
        self._stuck = RingBuffer(dtype=np.uint8)
        self._ticks = 0

    def update(self, samples: ArrayLike) -> tuple[Floats, Codes]:
        """Resample and judge some more of the sensor's signal.

        Args:
            samples: The next samples, in any unit. NaN is a missing one.

        Returns:
            Whole ticks of 10 samples at 20 Hz, in the same unit and NaN where they are unusable, and a
            `Reason` for each tick.
        """
        raw = as_samples(samples)
        stuck = np.empty(len(raw), np.uint8)
        _mark_stuck(raw, self._state, stuck)
        self._stuck.append(stuck)
        held = self._samples
        held.append(self._bridge.update(raw))

        per_output = self.rate_hz / RATE_HZ
        first = self._ticks
        self._ticks = max(first, (math.floor((held.end - self._reach) / per_output) + 1) // PER_TICK)
        ticks = np.empty((self._ticks - first, PER_TICK))
        reasons = _resample(
            held.view(), self._stuck.view(), held.start, per_output, self._reach, first, ticks
        )
        held.release(math.floor(self._ticks * PER_TICK * per_output - self._reach))
        self._stuck.release(held.start)
        return ticks.ravel(), reasons
