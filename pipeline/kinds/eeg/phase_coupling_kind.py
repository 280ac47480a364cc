"""The EEG's phase coupling. The EEG's branch computes it, from the derivation that it has chosen."""

import numpy as np

from breathwatch.estimators.eeg.bispectrum import BANDS_HZ
from breathwatch.pipeline.kind import Findings, Indices, Kind, Measure
from breathwatch.pipeline.kinds.eeg.phase_coupling import BISPECTRUM_ROW
from breathwatch.pipeline.statistics import known, mean, median, within
from breathwatch.stream.role import Role


def _summary(findings: Findings) -> Indices:
    history = findings.history
    events = findings.events
    table = history.table("bispectrum")
    rows = np.empty(0, BISPECTRUM_ROW) if table is None else table
    apneic = within(rows["time_s"], (event for event in events if event.kind.is_apnea), 0.0)
    return {
        **{f"qpc_{band}": median(rows[f"qpc_{band}"]) for band in BANDS_HZ},
        "qpc_in_apnea": {band: median(rows[f"qpc_{band}"][apneic]) for band in BANDS_HZ},
        "qpc_outside_apnea": {band: median(rows[f"qpc_{band}"][~apneic]) for band in BANDS_HZ},
        "network_apnea_share": mean(known(rows["apnea_probability"]) > 0.5),
    }


_EEG = ((Role.EEG,),)
KIND = Kind(
    name="phase coupling",
    measures=(
        *(
            Measure(
                f"qpc_{band}", band.capitalize(), "", 1, _EEG, f"Summed bicoherence in the {band} band", 11
            )
            for band in BANDS_HZ
        ),
        Measure(
            "apnea_probability",
            "Apnea network",
            "",
            2,
            _EEG,
            "Output of the trained network, 0 to 1",
            11,
            switched_off=lambda settings: (
                None if settings.eeg.network else "no network was given with --model"
            ),
        ),
    ),
    tables={"bispectrum": BISPECTRUM_ROW},
    summary=_summary,
)
