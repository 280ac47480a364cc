"""Coupling: the cycle of periodic breathing, and the coherence of ventilation with the EEG."""

import numpy as np

from breathwatch.estimators.coupling.spectra import CouplingSettings, Spectra, spectra_of
from breathwatch.pipeline.branches.coupling import CouplingBranch
from breathwatch.pipeline.kind import Findings, Indices, Kind, Measure, Setup, Stored
from breathwatch.pipeline.statistics import fitted, mean, median
from breathwatch.stream.role import BREATHING_ROLES, Role


def _summary(findings: Findings) -> Indices:
    """Cycle, coherence and lag count only while breathing is periodic."""
    history = findings.history
    periodic = history.measure("periodic").values
    cycle_s, coherence, alpha, chance, lag_s = (
        fitted(history.measure(name).values, len(periodic))[periodic == 1]
        for name in ("pb_cycle_s", "msc_hfd", "msc_alpha", "msc_threshold", "lag_s")
    )
    coupled = coherence > chance
    return {
        "pb_cycle_s": median(cycle_s),
        "msc_hfd": median(coherence),
        "msc_alpha": median(alpha),
        "msc_threshold": median(chance),
        "coupled_share": mean(coupled[np.isfinite(coherence)]),
        "lag_s": median(lag_s[coupled]),
    }


def spectra_between(
    history: Stored, start_s: float, end_s: float, settings: CouplingSettings
) -> Spectra | None:
    ventilation = history.measure("ventilation", start_s, end_s).values
    hfd, alpha = (history.measure(name, start_s, end_s).values for name in ("hfd", "alpha_hz"))
    return spectra_of(ventilation, fitted(hfd, len(ventilation)), fitted(alpha, len(ventilation)), settings)


def _branch(setup: Setup) -> CouplingBranch | None:
    if "ventilation" not in setup.available:
        return None
    return CouplingBranch("hfd" in setup.available, setup.settings.coupling)


_BREATHING = (BREATHING_ROLES,)
_BOTH = ((Role.EEG,), BREATHING_ROLES)
KIND = Kind(
    name="coupling",
    reads=("ventilation", "hfd", "alpha_hz"),
    branch=_branch,
    measures=(
        Measure("pb_cycle_s", "Cycle", "s", 0, _BREATHING, "Length of one waxing and waning", 310),
        Measure("msc_hfd", "Coherence", "", 2, _BOTH, "FD tracking ventilation, 0 to 1", 310),
        Measure("msc_alpha", "Alpha coherence", "", 2, _BOTH, "The same for alpha frequency", 310),
        Measure("msc_threshold", "Chance", "", 2, _BOTH, "Unrelated signals pass this 1 time in 20", 310),
        Measure("lag_s", "Lag", "s", 1, _BOTH, "Time by which FD follows ventilation", 310),
        Measure(
            "ventilation_smooth",
            "Smoothed ventilation",
            "L/min",
            1,
            _BREATHING,
            "For display",
            28,
            "relative",
        ),
    ),
    summary=_summary,
)
