"""The night's periodic breathing, its coupling with the EEG, and the EEG's own indices."""

import numpy as np

from breathwatch.estimators.coupling import CouplingSettings, Spectra, spectra_of
from breathwatch.estimators.eeg.zero_crossings import zdfdr
from breathwatch.monitor.history import History
from breathwatch.monitor.settings import Settings
from breathwatch.monitor.summary.figures import Indices, fitted, known, mean, median, valid_s


def coupling_indices(history: History) -> Indices:
    """Cycle, coherence and lag count only while breathing is periodic."""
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
    history: History, start_s: float, end_s: float, settings: CouplingSettings
) -> Spectra | None:
    ventilation = history.measure("ventilation", start_s, end_s).values
    hfd, alpha = (history.measure(name, start_s, end_s).values for name in ("hfd", "alpha_hz"))
    return spectra_of(ventilation, fitted(hfd, len(ventilation)), fitted(alpha, len(ventilation)), settings)


def eeg_indices(history: History, settings: Settings) -> Indices:
    hfd, epochs = history.measure("hfd").values, history.table("epochs")
    crossings = known([] if epochs is None else epochs["crossing"])
    zdfd = mean(crossings)
    return {
        "valid_eeg_s": valid_s(hfd),
        "hfd": median(hfd),
        "alpha_hz": median(history.measure("alpha_hz").values),
        "box_fd": None if epochs is None else median(epochs["box_fd"]),
        "zero_crossings": int(crossings.sum()) if len(crossings) else None,
        "zdfd": zdfd,
        "zdfd_hop_s": settings.eeg.box.hop_s,
        "zdfdr": None if zdfd is None or settings.bmi is None else zdfdr(zdfd, settings.bmi),
    }
