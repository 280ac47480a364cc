"""The public API, which `breathwatch` hands out. Everything else may change between releases."""

from breathwatch.analysis import Analysis
from breathwatch.estimators.breathing.airflow import Airflow, Transducer
from breathwatch.estimators.breathing.breaths import Breath
from breathwatch.estimators.breathing.detector import BreathDetector
from breathwatch.estimators.breathing.periodic import PeriodicBreathing, PeriodicSettings
from breathwatch.estimators.breathing.settings import BreathSettings, ScoringSettings
from breathwatch.estimators.breathing.signal import BreathingSignal
from breathwatch.estimators.breathing.ventilation import Ventilation
from breathwatch.estimators.coupling.rolling import BreathingCycle, Coupling
from breathwatch.estimators.coupling.spectra import CouplingSettings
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
from breathwatch.one_call import analyze
from breathwatch.pipeline.custom.measure import CustomMeasure
from breathwatch.pipeline.pipeline import Pipeline
from breathwatch.pipeline.results import Results
from breathwatch.pipeline.settings.settings import BreathingSettings, EegSettings, Settings
from breathwatch.runtime.errors import InputError
from breathwatch.stream.channels import Channel, Chunk, Sensor
from breathwatch.stream.role import Role

__all__ = [
    "Airflow",
    "AlphaFrequency",
    "AlphaSettings",
    "Analysis",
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
    "analyze",
    "open_recording",
    "pressure_indices",
    "zdfdr",
]
