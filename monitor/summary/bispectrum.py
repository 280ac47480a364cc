"""The night's phase coupling, in apneas and outside them."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.eeg.bispectrum import BANDS_HZ
from breathwatch.estimators.events import Event
from breathwatch.estimators.series import Floats
from breathwatch.monitor.branches.bispectrum import BISPECTRUM_ROW
from breathwatch.monitor.history import History
from breathwatch.monitor.summary.figures import Indices, known, mean, median
from breathwatch.stream.recording import Annotation


def within(time_s: Floats, spans: Iterable[Event | Annotation], margin_s: float) -> NDArray[np.bool_]:
    """Which of some ascending times lie in any span, widened at both ends by a margin."""
    inside = np.zeros(len(time_s), bool)
    for span in spans:
        inside[slice(*np.searchsorted(time_s, (span.onset_s - margin_s, span.end_s + margin_s)))] = True
    return inside


def bispectrum_indices(history: History, events: Sequence[Event]) -> Indices:
    rows = np.empty(0, BISPECTRUM_ROW) if (table := history.table("bispectrum")) is None else table
    apneic = within(rows["time_s"], (event for event in events if event.kind.is_apnea), 0.0)
    return {
        **{f"qpc_{band}": median(rows[f"qpc_{band}"]) for band in BANDS_HZ},
        "qpc_in_apnea": {band: median(rows[f"qpc_{band}"][apneic]) for band in BANDS_HZ},
        "qpc_outside_apnea": {band: median(rows[f"qpc_{band}"][~apneic]) for band in BANDS_HZ},
        "network_apnea_share": mean(known(rows["apnea_probability"]) > 0.5),
    }
