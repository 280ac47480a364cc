"""Which plots the bed page has, on which tab, and what is written above them."""

from collections.abc import Callable
from dataclasses import dataclass

from breathwatch.dashboard import palette
from breathwatch.dashboard.panels import oxygen, signals, spectra, trends
from breathwatch.dashboard.panels.base import Panel


@dataclass(frozen=True)
class Card:
    name: str
    tab: str
    title: str
    hint: str
    measure: str
    """While this measure has no value, the card says why."""
    panel: Callable[[], Panel]
    legend: tuple[tuple[str, str], ...] = ()


_VENTILATION, _FD = ("Ventilation", palette.BREATHING), ("EEG FD", palette.FD)
_COHERENCES = (("FD", palette.COHERENCE), ("Alpha", palette.ALPHA), ("Chance", palette.MUTED))

TABS = {"live": "Live", "events": "Events and oxygen"}
CARDS = (
    Card(
        "coupling",
        "live",
        "Ventilation and FD",
        "When they are coupled, the two rise and fall together",
        "ventilation",
        signals.CouplingPanel,
        (_VENTILATION, _FD),
    ),
    Card(
        "breathing",
        "live",
        "Breathing",
        "Inspiration is up",
        "ventilation",
        signals.BreathingPanel,
        (("Airflow", palette.BREATHING), ("Chest above abdomen", palette.BELT)),
    ),
    Card("eeg", "live", "EEG", "0.3 to 45 Hz", "hfd", signals.EegPanel),
    Card(
        "spectra",
        "live",
        "Spectra",
        "By cycle length",
        "pb_cycle_s",
        spectra.SpectraPanel,
        (_VENTILATION, _FD),
    ),
    Card(
        "coherence", "live", "Coherence", "With ventilation", "msc_hfd", spectra.CoherencePanel, _COHERENCES
    ),
    Card(
        "coherence_trend",
        "live",
        "Coherence trend",
        "At the cycle",
        "msc_hfd",
        trends.coherence_trend,
        _COHERENCES,
    ),
    Card("crossings", "live", "Zero crossings", "zDFD: how restless FD is", "zdfd", trends.crossings_trend),
    Card(
        "oxygen",
        "events",
        "SpO2 and ventilation",
        "The last half hour, with events shaded",
        "spo2",
        oxygen.OxygenPanel,
        (("SpO2", palette.SPO2), _VENTILATION),
    ),
    Card(
        "cycle",
        "events",
        "Average cycle",
        "From dip to dip, over the last half hour of periodic breathing",
        "periodic",
        oxygen.CyclePanel,
        (_VENTILATION, _FD),
    ),
)
