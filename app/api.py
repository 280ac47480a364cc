"""The public API, which `breathwatch` hands out. Everything else may change between releases."""

from breathwatch.estimators.breathing.airflow import Airflow, Transducer
from breathwatch.estimators.breathing.breaths import Breath, BreathDetector, BreathSettings
from breathwatch.estimators.breathing.periodic import PeriodicBreathing, PeriodicSettings
from breathwatch.estimators.breathing.reductions import ScoringSettings
from breathwatch.estimators.breathing.signal import BreathingSignal
from breathwatch.estimators.breathing.ventilation import Ventilation
from breathwatch.estimators.coupling import BreathingCycle, Coupling, CouplingSettings
from breathwatch.estimators.eeg.alpha import AlphaFrequency, AlphaSettings
from breathwatch.estimators.eeg.bispectrum import Bispectrum, BispectrumSettings
from breathwatch.estimators.eeg.box_counting import BoxDimension, BoxSettings
from breathwatch.estimators.eeg.conditioning import Conditioner
from breathwatch.estimators.eeg.higuchi import Higuchi, HiguchiSettings
from breathwatch.estimators.eeg.zero_crossings import CrossingSettings, ZeroCrossings, zdfdr
from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.pressure.beats import EcgBeats, PressureBeats
from breathwatch.estimators.pressure.indices import pressure_indices
from breathwatch.estimators.pressure.segmentation import PressureSettings
from breathwatch.estimators.series import Reason, Series, State
from breathwatch.files.recordings import open_recording
from breathwatch.monitor.branches.breathing import BreathingSettings
from breathwatch.monitor.branches.eeg import EegSettings
from breathwatch.monitor.custom import CustomMeasure
from breathwatch.monitor.pipeline import Pipeline
from breathwatch.monitor.results import Results
from breathwatch.monitor.settings import Settings
from breathwatch.stream.channels import Channel, Chunk, Role, Sensor
from breathwatch.stream.errors import InputError

__all__ = [
    "Airflow",
    "AlphaFrequency",
    "AlphaSettings",
    "Bispectrum",
    "BispectrumSettings",
    "BoxDimension",
    "BoxSettings",
    "Breath",
    "BreathDetector",
    "BreathSettings",
    "BreathingCycle",
    "BreathingSettings",
    "BreathingSignal",
    "Channel",
    "Chunk",
    "Conditioner",
    "Coupling",
    "CouplingSettings",
    "CrossingSettings",
    "CustomMeasure",
    "EcgBeats",
    "EegSettings",
    "Event",
    "EventKind",
    "Higuchi",
    "HiguchiSettings",
    "InputError",
    "PeriodicBreathing",
    "PeriodicSettings",
    "Pipeline",
    "PressureBeats",
    "PressureSettings",
    "Reason",
    "Results",
    "Role",
    "ScoringSettings",
    "Sensor",
    "Series",
    "Settings",
    "State",
    "Transducer",
    "Ventilation",
    "ZeroCrossings",
    "open_recording",
    "pressure_indices",
    "zdfdr",
]
