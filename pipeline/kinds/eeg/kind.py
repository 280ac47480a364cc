"""The EEG: fractal dimensions, alpha frequency and zero crossings."""

import numpy as np

from breathwatch.estimators.eeg.zero_crossings import zdfdr
from breathwatch.pipeline.kind import Findings, Indices, Kind, Measure
from breathwatch.pipeline.kinds.eeg.branch import EegBranch
from breathwatch.pipeline.kinds.eeg.parts import EPOCH_ROW
from breathwatch.pipeline.statistics import known, mean, median, needing, valid_s
from breathwatch.stream.role import Role


def _summary(findings: Findings) -> Indices:
    history = findings.history
    settings = findings.settings
    hfd = history.measure("hfd").values
    epochs = history.table("epochs")
    if epochs is None:
        epochs = np.empty(0, EPOCH_ROW)
    crossings = known(epochs["crossing"])
    count = int(crossings.sum()) if len(crossings) else None
    zdfd = mean(crossings)
    corrected = None
    if zdfd is not None and settings.bmi is not None:
        corrected = zdfdr(zdfd, settings.bmi)
    indices: Indices = {
        "hfd": median(hfd),
        "alpha_hz": median(history.measure("alpha_hz").values),
        "box_fd": median(epochs["box_fd"]),
        "zero_crossings": count,
        "zdfd": zdfd,
        "zdfdr": corrected,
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
        Measure(
            "hfd",
            title="EEG FD",
            unit="",
            decimals=2,
            needs=_NEEDS,
            meaning="Fractal dimension: EEG complexity",
            warm_up_s=2,
        ),
        Measure(
            "alpha_hz",
            title="Alpha frequency",
            unit="Hz",
            decimals=1,
            needs=_NEEDS,
            meaning="Mean frequency of the EEG from 8 to 13 Hz",
            warm_up_s=2,
        ),
        Measure(
            "zdfd",
            title="zDFD",
            unit="",
            decimals=2,
            needs=_NEEDS,
            meaning="Share of recent steps in which detrended FD changed sign",
            warm_up_s=300,
        ),
        Measure(
            "zero_crossings",
            title="Zero crossings",
            unit="",
            decimals=0,
            needs=_NEEDS,
            meaning="Recent sign changes of detrended FD",
            warm_up_s=300,
        ),
        Measure(
            "box_fd",
            title="Box FD",
            unit="",
            decimals=2,
            needs=_NEEDS,
            meaning="Box-counting fractal dimension of 30 s of EEG",
            warm_up_s=30,
            every_s=30,
        ),
        Measure(
            "hfd_smooth",
            title="Smoothed FD",
            unit="",
            decimals=2,
            needs=_NEEDS,
            meaning="FD smoothed for display",
            warm_up_s=12,
        ),
    ),
    tables={"epochs": EPOCH_ROW},
    summary=_summary,
)
