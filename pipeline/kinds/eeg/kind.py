"""The EEG: fractal dimensions, alpha frequency and zero crossings."""

from breathwatch.estimators.eeg.zero_crossings import zdfdr
from breathwatch.pipeline.kind import Findings, Indices, Kind, Measure
from breathwatch.pipeline.kinds.eeg.branch import EPOCH_ROW, EegBranch
from breathwatch.pipeline.statistics import known, mean, median, needing, valid_s
from breathwatch.stream.role import Role


def _summary(findings: Findings) -> Indices:
    history = findings.history
    settings = findings.settings
    hfd = history.measure("hfd").values
    epochs = history.table("epochs")
    crossings = known([] if epochs is None else epochs["crossing"])
    zdfd = mean(crossings)
    indices: Indices = {
        "hfd": median(hfd),
        "alpha_hz": median(history.measure("alpha_hz").values),
        "box_fd": None if epochs is None else median(epochs["box_fd"]),
        "zero_crossings": int(crossings.sum()) if len(crossings) else None,
        "zdfd": zdfd,
        "zdfdr": None if zdfd is None or settings.bmi is None else zdfdr(zdfd, settings.bmi),
    }
    return (
        {"valid_eeg_s": valid_s(hfd)}
        | needing(indices, "EEG", valid_s(hfd))
        | {"zdfd_hop_s": settings.eeg.box.hop_s}
    )


_NEEDS = ((Role.EEG,),)
KIND = Kind(
    name="The analysis of the EEG",
    roles=(Role.EEG,),
    branch=lambda setup: EegBranch(setup.inputs, setup.settings.eeg),
    measures=(
        Measure("hfd", "EEG FD", "", 2, _NEEDS, "Fractal dimension: EEG complexity", 2),
        Measure(
            "alpha_hz", "Alpha frequency", "Hz", 1, _NEEDS, "Mean frequency of the EEG from 8 to 13 Hz", 2
        ),
        Measure(
            "zdfd", "zDFD", "", 2, _NEEDS, "Share of recent steps in which detrended FD changed sign", 300
        ),
        Measure(
            "zero_crossings", "Zero crossings", "", 0, _NEEDS, "Recent sign changes of detrended FD", 300
        ),
        Measure(
            "box_fd", "Box FD", "", 2, _NEEDS, "Box-counting fractal dimension of 30 s of EEG", 30, every_s=30
        ),
        Measure("hfd_smooth", "Smoothed FD", "", 2, _NEEDS, "FD smoothed for display", 12),
    ),
    tables={"epochs": EPOCH_ROW},
    summary=_summary,
)
