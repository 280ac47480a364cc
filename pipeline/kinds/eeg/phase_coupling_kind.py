"""The EEG's phase coupling. The EEG's branch computes it, from the derivation that it has chosen."""

import numpy as np

from breathwatch.estimators.eeg.bispectrum import BANDS_HZ
from breathwatch.pipeline.kind import Findings, Indices, Kind, Measure
from breathwatch.pipeline.kinds.eeg.phase_coupling import BISPECTRUM_ROW
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.pipeline.statistics import known, mean, median, within
from breathwatch.stream.role import Role


def _summary(findings: Findings) -> Indices:
    rows = findings.history.table("bispectrum")
    if rows is None:
        rows = np.empty(0, BISPECTRUM_ROW)
    apneas = [event for event in findings.events if event.kind.is_apnea]
    apneic = within(rows["time_s"], apneas, margin_s=0.0)
    return {
        **{f"qpc_{band}": median(rows[f"qpc_{band}"]) for band in BANDS_HZ},
        "qpc_in_apnea": {band: median(rows[f"qpc_{band}"][apneic]) for band in BANDS_HZ},
        "qpc_outside_apnea": {band: median(rows[f"qpc_{band}"][~apneic]) for band in BANDS_HZ},
        "network_apnea_share": mean(known(rows["apnea_probability"]) > 0.5),
    }


def _without_network(settings: Settings) -> str | None:
    if settings.eeg.network:
        return None
    return "no network was given with --model"


_EEG = ((Role.EEG,),)
KIND = Kind(
    name="phase coupling",
    measures=(
        *(
            Measure(
                f"qpc_{band}",
                title=band.capitalize(),
                unit="",
                decimals=1,
                needs=_EEG,
                meaning=f"Summed bicoherence in the {band} band",
                warm_up_s=11,
            )
            for band in BANDS_HZ
        ),
        Measure(
            "apnea_probability",
            title="Apnea network",
            unit="",
            decimals=2,
            needs=_EEG,
            meaning="Output of the trained network, 0 to 1",
            warm_up_s=11,
            switched_off=_without_network,
        ),
    ),
    tables={"bispectrum": BISPECTRUM_ROW},
    summary=_summary,
)
