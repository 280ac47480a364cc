"""Finding where a sensor has stuck at one value."""

import numpy as np

from breathwatch.estimators.jit import Record, kernel, record
from breathwatch.estimators.series import Codes, Floats, Reason

_FLAT = int(Reason.FLAT)
_RAILED = int(Reason.RAILED)
_NO_DATA = int(Reason.NO_DATA)


def rails(limits: tuple[float, float] | None) -> tuple[float, float]:
    """The values at and beyond which a sensor is railed: the outer hundredths of its converter's range."""
    low, high = limits or (-1e300, 1e300)
    margin = (high - low) / 100
    return float(low + margin), float(high - margin)


@kernel
def _mark(
    samples: Floats, low_rail: float, high_rail: float, longest: float, state: Record, out: Codes
) -> None:
    previous = state["previous"]
    run = state["run"]
    for i in range(len(samples)):
        run = run + 1 if samples[i] == previous else 1.0
        previous = samples[i]
        if run < longest:
            out[i] = 0
        elif low_rail < previous < high_rail:
            out[i] = _FLAT
        else:
            out[i] = _RAILED
        if not np.isfinite(previous):
            out[i] = _NO_DATA
    state["previous"] = previous
    state["run"] = run


class ConstantRuns:
    """A `Reason` for each sample: missing, or flat or railed once a value has lasted `longest_s`."""

    def __init__(self, rate_hz: float, longest_s: float, limits: tuple[float, float] | None) -> None:
        self._low_rail, self._high_rail = rails(limits)
        self._longest = float(longest_s * rate_hz)
        self._state = record(previous=np.nan, run=0)

    def update(self, samples: Floats) -> Codes:
        reasons = np.empty(len(samples), np.uint8)
        _mark(samples, self._low_rail, self._high_rail, self._longest, self._state, reasons)
        return reasons
