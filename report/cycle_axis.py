"""The axis of every spectrum: linear in frequency, and labelled in the cycle lengths that people think in."""

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.series import Floats

BAND_HZ = (0.004, 0.056)
TICK_CYCLES_S = (120, 60, 40, 30, 20)


def on_axis(frequency_hz: Floats) -> NDArray[np.bool_]:
    return (frequency_hz >= BAND_HZ[0]) & (frequency_hz <= BAND_HZ[1])
