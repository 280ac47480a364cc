"""Every setting of the pipeline."""

from dataclasses import dataclass, field

from breathwatch.estimators.coupling import CouplingSettings
from breathwatch.estimators.pressure.segmentation import PressureSettings
from breathwatch.monitor.branches.breathing import BreathingSettings
from breathwatch.monitor.branches.eeg import EegSettings


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings of all estimators, and the one fact about the patient that a measure needs."""

    eeg: EegSettings = field(default_factory=EegSettings)
    breathing: BreathingSettings = field(default_factory=BreathingSettings)
    coupling: CouplingSettings = field(default_factory=CouplingSettings)
    pressure: PressureSettings = field(default_factory=PressureSettings)
    bmi: float | None = None
    """Body mass index in kg/m², for zDFDr."""

    def __post_init__(self) -> None:
        if self.bmi is not None and not 8 <= self.bmi <= 150:
            raise ValueError(f"bmi must be between 8 and 150 kg/m², not {self.bmi:g}")
