"""From the pressure wave and the ECG to their quality."""

from collections.abc import Mapping, Sequence

from breathwatch.estimators.pressure.quality import PRESSURE_RANGE_MMHG, WaveQuality
from breathwatch.estimators.series import Floats
from breathwatch.monitor.branches.base import Branch, Input
from breathwatch.monitor.results import Results


class PressureBranch(Branch):
    def __init__(self, inputs: Sequence[Input]) -> None:
        self._quality = {
            given: WaveQuality(
                given.channel.rate_hz,
                limits=given.channel.limits,
                plausible=PRESSURE_RANGE_MMHG if given.channel.unit.lower() == "mmhg" else None,
            )
            for given in inputs
        }

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        for given, quality in self._quality.items():
            if given in samples:
                results.quality[given.sensor.channel] = quality.update(samples[given])
