"""Which plots the bed page has, on which tab, and what is written above them."""

from collections.abc import Callable
from dataclasses import dataclass

from breathwatch.dashboard.bed.panels import (
    bispectrum,
    night,
    oxygen,
    pressure,
    signals,
    sleep,
    spectra,
    trends,
)
from breathwatch.dashboard.bed.panels.base import Panel
from breathwatch.estimators.eeg.bispectrum import BANDS_HZ
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.moment import Moment
from breathwatch.pipeline.catalogue import MEASURES
from breathwatch.report import palette
from breathwatch.stream.role import BELTS, Role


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
    why_empty: Callable[[Moment], str] = lambda moment: ""
    """For a plot that can lack its curves while the measure has a value."""


_VENTILATION = ("Ventilation", palette.BREATHING)
_FD = ("EEG FD", palette.FD)
_BELTS = ("Chest above abdomen", palette.BELT)
KEY_ROLES = {_FD[0]: (Role.EEG,), _BELTS[0]: BELTS}
"""A key of a legend is shown if the bed has one of its roles."""
PROVISIONAL_KEY = "Provisional"
"""Shown only while the page is live."""
_COHERENCES = (("FD", palette.COHERENCE), ("Alpha", palette.ALPHA), ("Chance", palette.MUTED))

TABS = {
    "live": "Live",
    "psg": "Look back",
    "events": "Events",
    "sleep": "Sleep",
    "bispectrum": "Bispectrum",
    "pressure": "Pressure",
    "custom": "Own measures",
    "channels": "Channels",
    "log": "Alerts and notes",
}
NIGHT = Card("night", "", "The night", "", "", night.NightPanel)
_CARDS = (
    Card(
        "coupling",
        "live",
        "Ventilation and FD",
        "When they are coupled, the two rise and fall together",
        "ventilation",
        signals.CouplingPanel,
        (_VENTILATION, (PROVISIONAL_KEY, palette.BREATHING), _FD),
    ),
    Card(
        "breathing",
        "live",
        "Breathing",
        "Inspiration is up",
        "ventilation",
        signals.BreathingPanel,
        (("Airflow", palette.BREATHING), _BELTS),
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
        spectra.why_no_spectra,
    ),
    Card(
        "coherence",
        "live",
        "Coherence",
        "With ventilation",
        "msc_hfd",
        spectra.CoherencePanel,
        _COHERENCES,
        spectra.why_no_coherence,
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
    Card("crossings", "live", "Zero crossings", "How restless FD is", "zdfd", trends.crossings_trend),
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
        "From dip to dip",
        "periodic",
        oxygen.CyclePanel,
        (_VENTILATION, _FD),
    ),
    Card(
        "hypnogram",
        "sleep",
        "FD and hypnogram",
        "The whole night",
        "box_fd",
        sleep.HypnogramPanel,
        (("Box-counting FD", palette.FD), ("Stage", palette.STAGE)),
    ),
    Card(
        "bicoherence",
        "bispectrum",
        "Bicoherence",
        "Newest 10 s, in Hz. 1 is perfect phase coupling",
        "qpc_delta",
        bispectrum.BicoherencePanel,
    ),
    *(
        Card(
            band,
            "bispectrum",
            band.capitalize(),
            "Summed bicoherence",
            f"qpc_{band}",
            trends.single_trend(f"qpc_{band}", palette.EEG),
        )
        for band in BANDS_HZ
    ),
    Card(
        "network",
        "bispectrum",
        "Apnea network",
        "1 is apnea",
        "apnea_probability",
        trends.single_trend("apnea_probability", palette.CROSSINGS),
    ),
    Card(
        "systolic",
        "pressure",
        "Systolic pressure",
        "In mmHg, with breathing events shaded",
        "systolic",
        pressure.SystolicPanel,
        (("Beats", palette.PRESSURE), ("Segment means", palette.COHERENCE)),
    ),
    Card(
        "autocorrelation",
        "pressure",
        "Autocorrelation",
        "By beats of lag",
        "segment_beats",
        pressure.AutocorrelationPanel,
    ),
    Card(
        "heart",
        "pressure",
        "Heart rate",
        "Beats a minute",
        "heart_rate",
        trends.single_trend("heart_rate", palette.PRESSURE),
    ),
)
FIRST_CARDS = (NIGHT, *(card for card in _CARDS if card.tab == next(iter(TABS))))
"""Those that a new tab shows."""


def cards_of(bed: Bed) -> list[Card]:
    own = [measure for name, measure in bed.night.measures.items() if name not in MEASURES]
    return [
        *_CARDS,
        *(
            Card(
                f"custom_{m.name}",
                "custom",
                m.title,
                ", ".join(filter(None, (m.meaning, m.unit))),
                m.name,
                trends.single_trend(m.name, palette.COHERENCE),
            )
            for m in own
        ),
    ]
