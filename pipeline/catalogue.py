"""The kinds of signal, their settings, and all that they declare."""

from dataclasses import dataclass, field

from breathwatch.estimators.coupling.spectra import CouplingSettings
from breathwatch.estimators.pressure.segmentation import PressureSettings
from breathwatch.pipeline.kinds import coupling, oxygen, periodic, sleep
from breathwatch.pipeline.kinds.breathing import kind as breathing
from breathwatch.pipeline.kinds.breathing.branch import BreathingSettings
from breathwatch.pipeline.kinds.eeg import kind as eeg
from breathwatch.pipeline.kinds.eeg import phase_coupling_kind as bispectrum
from breathwatch.pipeline.kinds.eeg.branch import EegSettings
from breathwatch.pipeline.kinds.heart import kind as pressure
from breathwatch.pipeline.settings.limits import check_limits

KINDS = (
    breathing.KIND,
    oxygen.KIND,
    periodic.KIND,
    periodic.CYCLE,
    coupling.KIND,
    eeg.KIND,
    sleep.KIND,
    bispectrum.KIND,
    pressure.ECG,
    pressure.KIND,
)
"""In the order of their indices in `summary.json`."""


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


# Programs may read these columns and LSL channels by position, so they keep their places. Others follow.
_FIRST_MEASURES = """hfd alpha_hz ventilation periodic pb_cycle_s msc_hfd msc_alpha msc_threshold lag_s zdfd
rate_per_min tidal_volume since_breath_s spo2 zero_crossings box_fd qpc_delta qpc_theta qpc_alpha qpc_beta
qpc_gamma apnea_probability heart_rate systolic diastolic segment_beats segment_variance s_star hfd_smooth
ventilation_smooth calibrated"""
_DECLARED = {measure.name: measure for kind in KINDS for measure in kind.measures}

MEASURES = {name: _DECLARED[name] for name in _FIRST_MEASURES.split()} | _DECLARED
"""In the order of the columns of `series.csv`."""
TABLES = {name: row for kind in KINDS for name, row in kind.tables.items()}
EVENT_FIGURES = tuple(dict.fromkeys(name for kind in KINDS for name in kind.event_figures))
