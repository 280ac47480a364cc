"""How one channel is written: its unit, range and rate as an EDF header can state them."""

import math
import statistics
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np
from numpy.typing import NDArray

from breathwatch.files.edf.labels import TRANSDUCER_WIDTH, romanised
from breathwatch.files.edf.spool import Extent, Spool
from breathwatch.files.edf.units import UNIT_WIDTH, edf_unit
from breathwatch.stream.channels import Channel

DIGITAL_LOW = -32768
DIGITAL_HIGH = 32767
_NUMBER_WIDTH = 8
_FEWEST_STEPS = 100  # With fewer across a signal's usual swing, the steps show in it.


class WrittenSignal:
    def __init__(self, channel: Channel, label: str, extent: Extent, record_s: int) -> None:
        self._channel = channel
        self._extent = extent
        self.label = label
        self.transducer = romanised(channel.transducer, TRANSDUCER_WIDTH)
        # Rounding up leaves room for every sample at a rate that EDF cannot state.
        self.samples = max(1, math.ceil(channel.rate_hz * record_s - 1e-6))
        self._rate_hz = self.samples / record_s
        self._is_exact = abs(channel.rate_hz * record_s - self.samples) < 1e-6
        bounds = _bounds(channel, extent)
        self.unit, self._factor = edf_unit(channel.unit, max(map(abs, bounds)))
        low = min(bounds) * self._factor
        high = max(bounds) * self._factor
        self.low = _number(low, ROUND_FLOOR)
        if not high > float(self.low):  # A flat signal needs a range too.
            high = low + max(1.0, abs(low))
        self.high = _number(high, ROUND_CEILING)
        self._step = (float(self.high) - float(self.low)) / (DIGITAL_HIGH - DIGITAL_LOW)

    def records(self, spool: Spool, index: int, first: int, count: int) -> NDArray[np.int16]:
        """A row of digital values for each record."""
        start = first * self.samples
        size = count * self.samples
        if self._is_exact:
            values = spool.read(index, start, size)
        else:
            places = np.rint(np.arange(start, start + size) * (self._channel.rate_hz / self._rate_hz))
            nearest = (places - places[0]).astype(np.intp)
            values = spool.read(index, int(places[0]), int(nearest[-1]) + 1)[nearest]
        digital = np.rint((values * self._factor - float(self.low)) / self._step) + DIGITAL_LOW
        return digital.clip(DIGITAL_LOW, DIGITAL_HIGH).astype("<i2").reshape(count, self.samples)

    def renamings(self) -> list[str]:
        """What the header could not hold as it was."""
        label = self._channel.label
        unit = self._channel.unit
        said = []
        if self.label != label:
            said.append(f"The signal {label!r} is labelled {self.label!r}.")
        if unit.strip() and not self.unit:
            said.append(f"{self.label!r} has no unit: {unit!r} does not fit {UNIT_WIDTH} characters.")
        return said

    def changes(self) -> list[str]:
        """How the samples differ from the recording's."""
        extent = self._extent
        rate_hz = self._channel.rate_hz
        said = []
        missing = extent.places - extent.present
        if missing > 1:
            said.append(f"{self.label!r} has no samples for {missing / rate_hz:.6g} s, written as zeros.")
        if not self._is_exact:
            said.append(
                f"EDF cannot state {rate_hz:g} Hz: single samples of {self.label!r} are repeated "
                f"to give {self._rate_hz:g} Hz."
            )
        if extent.swings and statistics.median(extent.swings) * self._factor < _FEWEST_STEPS * self._step:
            said.append(
                f"{self.label!r} spans {self.low} to {self.high}, so 16 bits give it coarse steps "
                f"of {self._step:.3g}."
            )
        return said


def _bounds(channel: Channel, extent: Extent) -> list[float]:
    """Values that the range must hold: the samples', the converter's, and zero if a sample is missing."""
    bounds = []
    if extent.present:
        bounds = [extent.low, extent.high]
    if channel.limits:
        low, high = sorted(channel.limits)
        margin = 1e-6 * (high - low)  # Rounding may put a sample a hair outside its converter's range.
        outside = [value for value in bounds if not low - margin <= value <= high + margin]
        bounds = [low, high, *outside]
    if extent.present < extent.places or not bounds:
        bounds.append(0.0)
    return bounds


def _number(value: float, rounding: str) -> str:
    """As many digits as fit a header's field, with an exponent only where plain digits would be too few."""
    exact = Decimal(f"{value:.12g}")
    is_plain = not value or 1e-3 <= abs(value) <= 9_999_999
    form = "f" if is_plain else "e"
    texts = (format(exact.normalize(Context(digits, rounding)), form) for digits in range(8, 0, -1))
    return next(text for text in texts if len(text) <= _NUMBER_WIDTH)
