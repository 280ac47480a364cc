"""Oxygen: SpO2 and its desaturations."""

from collections.abc import Mapping

import numpy as np

from breathwatch.estimators.breathing.desaturations import Desaturations
from breathwatch.estimators.breathing.oxygen import Saturation
from breathwatch.estimators.events import EventKind
from breathwatch.estimators.series import TICK_S, Floats, Series
from breathwatch.estimators.windows import extend
from breathwatch.pipeline.branch import Branch, Input
from breathwatch.pipeline.kind import Findings, Indices, Kind, Measure
from breathwatch.pipeline.kinds.breathing.counting import figure, is_respiratory
from breathwatch.pipeline.results import Results
from breathwatch.pipeline.statistics import known, least_for_rates_s, mean, needing, per_hour, valid_s
from breathwatch.stream.role import Role


class OxygenBranch(Branch):
    measures = ("spo2",)

    def __init__(self, given: Input) -> None:
        self._input = given
        self._saturation = Saturation(given.channel.rate_hz)
        self._dips = Desaturations()
        limits = given.channel.limits
        is_fraction = limits and limits[1] <= 1.5  # As some devices give it.
        self._percent = 100.0 if is_fraction else 1.0

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        if self._input in samples:
            self._publish(self._saturation.update(samples[self._input] * self._percent), results)

    def _publish(self, spo2: Series, results: Results) -> None:
        extend(results.series, "spo2", spo2)
        whole = results.series["spo2"]
        good = np.where(np.isfinite(whole.values), 1.0, np.nan)
        results.quality[self._input.sensor.channel] = Series(whole.first, good, whole.reasons)
        results.events += self._dips.update(spo2)

    def finish(self, results: Results) -> None:
        self._publish(self._saturation.update([], final=True), results)
        results.events += self._dips.finish()


def _summary(findings: Findings) -> Indices:
    history = findings.history
    events = findings.events
    spo2 = known(history.measure("spo2").values)
    judged_s = len(spo2) * TICK_S
    least_s = least_for_rates_s(findings.counted_s)
    depths = figure((event for event in events if event.kind is EventKind.DESATURATION), "desaturation")
    burden = sum(figure(filter(is_respiratory, events), "area_percent_min"))
    breathing_s = valid_s(history.measure("ventilation").values)
    lowest = float(spo2.min()) if len(spo2) else None
    levels: Indices = {"spo2_mean": mean(spo2), "spo2_lowest": lowest}
    rates: Indices = {
        "time_under_90_s": int(np.count_nonzero(spo2 < 89.95)) * TICK_S,
        "odi3": per_hour(len(depths), judged_s),
        "odi4": per_hour(sum(depth >= 4 for depth in depths), judged_s),
        **needing({"hypoxic_burden": per_hour(burden, judged_s)}, "breathing", breathing_s, least_s),
    }
    return (
        {"valid_spo2_s": judged_s}
        | needing(levels, "SpO2", judged_s)
        | needing(rates, "SpO2", judged_s, least_s)
    )


KIND = Kind(
    name="The analysis of SpO2",
    roles=(Role.SPO2,),
    branch=lambda setup: OxygenBranch(setup.inputs[0]),
    measures=(
        Measure(
            "spo2",
            title="SpO2",
            unit="%",
            decimals=0,
            needs=((Role.SPO2,),),
            meaning="Oxygen saturation of the blood",
            every_s=5,
        ),
    ),
    event_figures=("desaturation", "area_percent_min"),
    summary=_summary,
)
