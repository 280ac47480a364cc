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
            self._published = self._coupling.spectra
            results.details["spectra"] = self._published


def _summary(findings: Findings) -> Indices:
    """Cycle, coherence and lag count only while breathing is periodic.

    Each draws on the minutes before it, so it does not count while those hold time that is left out.
    """
    history = findings.history
    series = history.measure("periodic")
    ticks = np.arange(len(series))
    last_left_out = np.maximum.accumulate(np.where(series.reasons == Reason.EXCLUDED, ticks, -np.inf))
    span_s = findings.settings.coupling.span_s
    counted = (series.values == 1) & ((ticks - last_left_out) * TICK_S >= span_s)
    cycle_s, coherence, alpha, chance, lag_s = (
        fitted(history.measure(name).values, len(counted))[counted]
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
    if (series.values == 1).any() and not counted.any():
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
        Measure(
            "msc_hfd",
            title="Coherence",
            unit="",
            decimals=2,
            needs=_BOTH,
            meaning="FD tracking ventilation, 0 to 1",
            warm_up_s=310,
        ),
        Measure(
            "msc_alpha",
            title="Alpha coherence",
            unit="",
            decimals=2,
            needs=_BOTH,
            meaning="The same for alpha frequency",
            warm_up_s=310,
        ),
        Measure(
            "msc_threshold",
            title="Chance",
            unit="",
            decimals=2,
            needs=_BOTH,
            meaning="Unrelated signals pass this 1 time in 20",
            warm_up_s=310,
        ),
        Measure(
            "lag_s",
            title="Lag",
            unit="s",
            decimals=1,
            needs=_BOTH,
            meaning="Time by which FD follows ventilation",
            warm_up_s=310,
        ),
    ),
    summary=_summary,
)
