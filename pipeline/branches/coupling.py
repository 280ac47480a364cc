"""From ventilation and the EEG measures to the breathing cycle and coherence."""

from collections.abc import Mapping

import numpy as np

from breathwatch.estimators.coupling.rolling import BreathingCycle, Coupling
from breathwatch.estimators.coupling.spectra import CouplingSettings, Spectra
from breathwatch.estimators.series import Floats, Series
from breathwatch.estimators.smoothing import Smoother
from breathwatch.estimators.windows import extend
from breathwatch.pipeline.branches.base import Branch, Input
from breathwatch.pipeline.results import Results

_NOTHING = Series.of(0, np.empty(0))
_EEG_MEASURES = ("msc_hfd", "msc_alpha", "msc_threshold", "lag_s")


def _never_negative(ventilation: Series) -> Series:
    """The filter undershoots at the edges of an apnea."""
    return Series(ventilation.first, np.maximum(ventilation.values, 0.0), ventilation.reasons)


class CouplingBranch(Branch):
    """Reads `ventilation`, `hfd` and `alpha_hz` from earlier branches. Only coherence waits for the EEG."""

    def __init__(self, has_eeg: bool, settings: CouplingSettings) -> None:
        self.measures = ("pb_cycle_s", "ventilation_smooth", *(_EEG_MEASURES if has_eeg else ()))
        self._cycle = BreathingCycle(settings)
        self._smoother = Smoother(settings.smoothing)
        self._coupling = Coupling(settings) if has_eeg else None
        self._published: Spectra | None = None

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        ventilation, hfd, alpha = (
            results.series.get(n, _NOTHING) for n in ("ventilation", "hfd", "alpha_hz")
        )
        if len(ventilation):
            results.series["pb_cycle_s"] = self._cycle.update(ventilation)
            results.series["ventilation_smooth"] = _never_negative(self._smoother.update(ventilation))
        if self._coupling and (len(ventilation) or len(hfd) or len(alpha)):
            coherence = self._coupling.update(ventilation, hfd, alpha)
            results.series.update({name: getattr(coherence, name) for name in _EEG_MEASURES})
        spectra = (self._coupling or self._cycle).spectra
        if spectra is not self._published:
            results.details["spectra"] = self._published = spectra

    def finish(self, results: Results) -> None:
        extend(results.series, "ventilation_smooth", _never_negative(self._smoother.finish()))
