"""The settings of all kinds of signal. Their fields are the keys of the TOML file."""

from dataclasses import dataclass, field

from breathwatch.estimators.breathing.periodic import PeriodicSettings
from breathwatch.estimators.breathing.settings import BreathSettings, ScoringSettings
from breathwatch.estimators.coupling.spectra import CouplingSettings
from breathwatch.estimators.eeg.alpha import AlphaSettings
from breathwatch.estimators.eeg.bispectrum import BispectrumSettings
from breathwatch.estimators.eeg.box_counting import BoxSettings
from breathwatch.estimators.eeg.derivation import DerivationSettings
from breathwatch.estimators.eeg.higuchi import HiguchiSettings
from breathwatch.estimators.eeg.network import ApneaNetwork
from breathwatch.estimators.eeg.zero_crossings import CrossingSettings
from breathwatch.estimators.pressure.segmentation import PressureSettings
from breathwatch.estimators.smoothing import SmoothingSettings
from breathwatch.pipeline.settings.limits import check_limits


@dataclass(frozen=True, kw_only=True)
class EegSettings:
    """The settings of the estimators that read the EEG."""

    derivation: DerivationSettings = field(default_factory=DerivationSettings)
    """When the analysis changes from one candidate EEG derivation to another."""
    higuchi: HiguchiSettings = field(default_factory=HiguchiSettings)
    """Higuchi's fractal dimension, `hfd`."""
    alpha: AlphaSettings = field(default_factory=AlphaSettings)
    """The mean frequency of the alpha band, `alpha_hz`."""
    smoothing: SmoothingSettings = field(default_factory=SmoothingSettings)
    """The low-pass filter that gives `hfd_smooth`, for display. Coherence uses the unsmoothed measure."""
    box: BoxSettings = field(default_factory=BoxSettings)
    """The box-counting fractal dimension, `box_fd`."""
    crossings: CrossingSettings = field(default_factory=CrossingSettings)
    """How often the box-counting dimension crosses its own trend: `zero_crossings` and `zdfd`."""
    bispectrum: BispectrumSettings = field(default_factory=BispectrumSettings)
    """The EEG's phase coupling in each band, the `qpc_` measures."""
    network: ApneaNetwork | None = None
    """The trained network that gives `apnea_probability`. `--model` or `bed.model` fills it from a file."""


@dataclass(frozen=True, kw_only=True)
class BreathingSettings:
    """The settings of the estimators that read airflow and effort."""

    breaths: BreathSettings = field(default_factory=BreathSettings)
    """When ventilation falls to zero between breaths."""
    periodic: PeriodicSettings = field(default_factory=PeriodicSettings)
    """When waxing and waning of ventilation counts as periodic breathing."""
    scoring: ScoringSettings = field(default_factory=ScoringSettings)
    """What counts as an apnea or a hypopnea. The defaults are the AASM's 2012 rules for adults."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings of all estimators, and the one fact about the patient that a measure needs."""

    eeg: EegSettings = field(default_factory=EegSettings)
    """Everything that is computed from the EEG."""
    breathing: BreathingSettings = field(default_factory=BreathingSettings)
    """How breaths, periodic breathing, apneas and hypopneas are found."""
    coupling: CouplingSettings = field(default_factory=CouplingSettings)
    """The spectra of ventilation and of the EEG's measures, and the coherence between them."""
    pressure: PressureSettings = field(default_factory=PressureSettings)
    """How the series of systolic pressures is cut into segments. Every length counts heartbeats."""
    bmi: float | None = None
    """The patient's body mass index in kg/m². Only zDFDr, the zero-crossing rate corrected for it, needs
    it."""

    def __post_init__(self) -> None:
        if self.bmi is not None and not 8 <= self.bmi <= 150:
            raise ValueError(f"bmi must be between 8 and 150 kg/m², not {self.bmi:g}")
        check_limits(self)
