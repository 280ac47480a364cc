"""Coupling: the coherence of ventilation with the EEG."""

from collections.abc import Mapping

import numpy as np

from breathwatch.estimators.coupling.rolling import Coupling
from breathwatch.estimators.coupling.spectra import CouplingSettings, Spectra, spectra_of
from breathwatch.estimators.series import TICK_S, Floats, Reason, Series
from breathwatch.pipeline.branch import Branch, Input, Setup
from breathwatch.pipeline.kind import Findings, Indices, Kind, Measure, Stored
from breathwatch.pipeline.results import Results
from breathwatch.pipeline.statistics import Lacking, fitted, mean, median
from breathwatch.stream.role import BREATHING_ROLES, Role

_NOTHING = Series.of(0, np.empty(0))
_READS = ("ventilation", "hfd", "alpha_hz")


class CouplingBranch(Branch):
    measures = ("msc_hfd", "msc_alpha", "msc_threshold", "lag_s")

    def __init__(self, setup: Setup) -> None:
        self._coupling = Coupling(setup.settings.coupling)
        self._published: object = _NOTHING

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        coherence = self._coupling.update(*(results.series.get(name, _NOTHING) for name in _READS))
        results.series.update({name: getattr(coherence, name) for name in self.measures})
        if self._coupling.spectra is not self._published:
            results.details["spectra"] = self._published = self._coupling.spectra


def _summary(findings: Findings) -> Indices:
    """Cycle, coherence and lag count only while breathing is periodic.

    Each draws on the minutes before it, so it does not count while those hold time that is left out.
    """
    history = findings.history
    series = history.measure("periodic")
    ticks = np.arange(len(series))
    left_out = np.maximum.accumulate(np.where(series.reasons == Reason.EXCLUDED, ticks, -np.inf))
    periodic = np.where(
        (ticks - left_out) * TICK_S >= findings.settings.coupling.span_s, series.values, np.nan
    )
    cycle_s, coherence, alpha, chance, lag_s = (
        fitted(history.measure(name).values, len(periodic))[periodic == 1]
        for name in ("pb_cycle_s", "msc_hfd", "msc_alpha", "msc_threshold", "lag_s")
    )
    coupled = coherence > chance
    indices: Indices = {
        "pb_cycle_s": median(cycle_s),
        "msc_hfd": median(coherence),
        "msc_alpha": median(alpha),
        "msc_threshold": median(chance),
        "coupled_share": mean(coupled[np.isfinite(coherence)]),
        "lag_s": median(lag_s[coupled]),
    }
    if (series.values == 1).any() and not (periodic == 1).any():
        span_s = findings.settings.coupling.span_s
        reason = f"breathing was periodic only within {span_s:.0f} s after time that is left out"
        return dict.fromkeys(indices, Lacking(reason))
    return indices


def spectra_between(
    history: Stored, start_s: float, end_s: float, settings: CouplingSettings
) -> Spectra | None:
    ventilation = history.measure("ventilation", start_s, end_s).values
    hfd, alpha = (history.measure(name, start_s, end_s).values for name in ("hfd", "alpha_hz"))
    return spectra_of(ventilation, fitted(hfd, len(ventilation)), fitted(alpha, len(ventilation)), settings)


_BOTH = ((Role.EEG,), BREATHING_ROLES)
KIND = Kind(
    name="The coherence with the EEG",
    reads=_READS,
    branch=CouplingBranch,
    measures=(
        Measure("msc_hfd", "Coherence", "", 2, _BOTH, "FD tracking ventilation, 0 to 1", 310),
        Measure("msc_alpha", "Alpha coherence", "", 2, _BOTH, "The same for alpha frequency", 310),
        Measure("msc_threshold", "Chance", "", 2, _BOTH, "Unrelated signals pass this 1 time in 20", 310),
        Measure("lag_s", "Lag", "s", 1, _BOTH, "Time by which FD follows ventilation", 310),
    ),
    summary=_summary,
)
