"""Periodic breathing: its episodes, and the cycle in the spectrum of ventilation."""

from collections.abc import Mapping

import numpy as np

from breathwatch.estimators.breathing.periodic import PeriodicBreathing
from breathwatch.estimators.coupling.rolling import BreathingCycle
from breathwatch.estimators.coupling.spectra import Spectra
from breathwatch.estimators.events import Event
from breathwatch.estimators.series import Floats, Series
from breathwatch.estimators.smoothing import Smoother
from breathwatch.estimators.windows import extend
from breathwatch.pipeline.branch import Branch, Input, Setup
from breathwatch.pipeline.kind import Kind, Measure
from breathwatch.pipeline.results import Results
from breathwatch.stream.role import BREATHING_ROLES, Role

_CYCLE_ROW = np.dtype([("onset_s", np.float64), ("duration_s", np.float64)])


class PeriodicBranch(Branch):
    measures = ("periodic", "periodic_depth", "periodic_strength")

    def __init__(self, setup: Setup) -> None:
        self._periodic = PeriodicBreathing(setup.settings.breathing.periodic)

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        ventilation = results.series.get("ventilation")
        if ventilation:
            periodic, episodes = self._periodic.update(ventilation)
            results.series["periodic"] = periodic
            results.series["periodic_depth"] = self._periodic.depth
            results.series["periodic_strength"] = self._periodic.strength
            results.events += episodes
            if self._periodic.cycles:
                results.rows["cycles"] = np.array(self._periodic.cycles, _CYCLE_ROW)

    def finish(self, results: Results) -> None:
        results.events += self._periodic.finish()

    def ongoing(self) -> list[Event]:
        return self._periodic.ongoing()


def _never_negative(ventilation: Series) -> Series:
    """The filter undershoots at the edges of an apnea."""
    return Series(ventilation.first, np.maximum(ventilation.values, 0.0), ventilation.reasons)


class CycleBranch(Branch):
    """Without an EEG, its spectra are the ones shown."""

    measures = ("pb_cycle_s", "ventilation_smooth")

    def __init__(self, setup: Setup) -> None:
        self._cycle = BreathingCycle(setup.settings.coupling)
        self._smoother = Smoother(setup.settings.coupling.smoothing)
        self._has_role = setup.has_role
        self._published: Spectra | None = None

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        ventilation = results.series.get("ventilation")
        if ventilation:
            results.series["pb_cycle_s"] = self._cycle.update(ventilation)
            results.series["ventilation_smooth"] = _never_negative(self._smoother.update(ventilation))
        if self._cycle.spectra is not self._published and not self._has_role(Role.EEG):
            self._published = self._cycle.spectra
            results.details["spectra"] = self._published

    def finish(self, results: Results) -> None:
        extend(results.series, "ventilation_smooth", _never_negative(self._smoother.finish()))


_NEEDS = (BREATHING_ROLES,)
KIND = Kind(
    name="The detection of periodic breathing",
    reads=("ventilation",),
    branch=PeriodicBranch,
    event_figures=("strength",),
    measures=(
        Measure(
            "periodic",
            title="Periodic",
            unit="",
            decimals=0,
            needs=_NEEDS,
            meaning="1 after three regular cycles of waxing and waning",
            warm_up_s=90,
        ),
        Measure(
            "periodic_depth",
            title="Depth",
            unit="",
            decimals=2,
            needs=_NEEDS,
            meaning="(Peak − trough) / (peak + trough) of ventilation",
            warm_up_s=90,
        ),
        Measure(
            "periodic_strength",
            title="Strength",
            unit="",
            decimals=2,
            needs=_NEEDS,
            meaning="Share of ventilation's variance that oscillates",
            warm_up_s=90,
        ),
    ),
)
CYCLE = Kind(
    name="The spectrum of ventilation",
    reads=("ventilation",),
    branch=CycleBranch,
    measures=(
        Measure(
            "pb_cycle_s",
            title="Cycle",
            unit="s",
            decimals=0,
            needs=_NEEDS,
            meaning="Length of one waxing and waning",
            warm_up_s=310,
        ),
        Measure(
            "ventilation_smooth",
            title="Smoothed ventilation",
            unit="L/min",
            decimals=1,
            needs=_NEEDS,
            meaning="For display",
            warm_up_s=28,
            relative_unit="relative",
        ),
    ),
)
