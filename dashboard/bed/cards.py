"""Which plots the bed page has, on which tab, and what is written above them.

To add a plot, add a `Card` to `_CARDS`, and put its name in its tab's grid in assets/bed.css.
`trends.single_trend` plots any one measure; for anything else, write a `Panel` in panels/.
"""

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
from breathwatch.pipeline.kind import Measure
from breathwatch.report import palette
from breathwatch.stream.role import BELTS, Role


@dataclass(frozen=True, kw_only=True)
class Card:
    name: str
    """Also its area in the tab's grid."""
    tab: str
    """A key of `TABS`."""
    title: str
    hint: str
    measure: str
    """While this measure has no value, the card says why. It is hidden on a bed that lacks its sensors."""
    panel: Callable[[], Panel]
    legend: tuple[tuple[str, str], ...] = ()
    """The label and the colour of each key."""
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
FIRST_TAB = next(iter(TABS))
NIGHT = Card(name="night", tab="", title="The night", hint="", measure="", panel=night.NightPanel)
_CARDS = (
    Card(
        name="coupling",
        tab="live",
        title="Ventilation and FD",
        hint="When they are coupled, the two rise and fall together",
        measure="ventilation",
        panel=signals.CouplingPanel,
        legend=(_VENTILATION, (PROVISIONAL_KEY, palette.BREATHING), _FD),
    ),
    Card(
        name="breathing",
        tab="live",
        title="Breathing",
        hint="Inspiration is up",
        measure="ventilation",
        panel=signals.BreathingPanel,
        legend=(("Airflow", palette.BREATHING), _BELTS),
    ),
    Card(name="eeg", tab="live", title="EEG", hint="0.3 to 45 Hz", measure="hfd", panel=signals.EegPanel),
    Card(
        name="spectra",
        tab="live",
        title="Spectra",
        hint="By cycle length",
        measure="pb_cycle_s",
        panel=spectra.SpectraPanel,
        legend=(_VENTILATION, _FD),
        why_empty=spectra.why_no_spectra,
    ),
    Card(
        name="coherence",
        tab="live",
        title="Coherence",
        hint="With ventilation",
        measure="msc_hfd",
        panel=spectra.CoherencePanel,
        legend=_COHERENCES,
        why_empty=spectra.why_no_coherence,
    ),
    Card(
        name="coherence_trend",
        tab="live",
        title="Coherence trend",
        hint="At the cycle",
        measure="msc_hfd",
        panel=trends.coherence_trend,
        legend=_COHERENCES,
    ),
    Card(
        name="crossings",
        tab="live",
        title="Zero crossings",
        hint="How restless FD is",
        measure="zdfd",
        panel=trends.crossings_trend,
    ),
    Card(
        name="oxygen",
        tab="events",
        title="SpO2 and ventilation",
        hint="The last half hour, with events shaded",
        measure="spo2",
        panel=oxygen.OxygenPanel,
        legend=(("SpO2", palette.SPO2), _VENTILATION),
    ),
    Card(
        name="cycle",
        tab="events",
        title="Average cycle",
        hint="From dip to dip",
        measure="periodic",
        panel=oxygen.CyclePanel,
        legend=(_VENTILATION, _FD),
    ),
    Card(
        name="hypnogram",
        tab="sleep",
        title="FD and hypnogram",
        hint="The whole night",
        measure="box_fd",
        panel=sleep.HypnogramPanel,
        legend=(("Box-counting FD", palette.FD), ("Stage", palette.STAGE)),
    ),
    Card(
        name="bicoherence",
        tab="bispectrum",
        title="Bicoherence",
        hint="Newest 10 s, in Hz. 1 is perfect phase coupling",
        measure="qpc_delta",
        panel=bispectrum.BicoherencePanel,
    ),
    *(
        Card(
            name=band,
            tab="bispectrum",
            title=band.capitalize(),
            hint="Summed bicoherence",
            measure=f"qpc_{band}",
            panel=trends.single_trend(f"qpc_{band}", palette.EEG),
        )
        for band in BANDS_HZ
    ),
    Card(
        name="network",
        tab="bispectrum",
        title="Apnea network",
        hint="1 is apnea",
        measure="apnea_probability",
        panel=trends.single_trend("apnea_probability", palette.CROSSINGS),
    ),
    Card(
        name="systolic",
        tab="pressure",
        title="Systolic pressure",
        hint="In mmHg, with breathing events shaded",
        measure="systolic",
        panel=pressure.SystolicPanel,
        legend=(("Beats", palette.PRESSURE), ("Segment means", palette.COHERENCE)),
    ),
    Card(
        name="autocorrelation",
        tab="pressure",
        title="Autocorrelation",
        hint="By beats of lag",
        measure="segment_beats",
        panel=pressure.AutocorrelationPanel,
    ),
    Card(
        name="heart",
        tab="pressure",
        title="Heart rate",
        hint="Beats a minute",
        measure="heart_rate",
        panel=trends.single_trend("heart_rate", palette.PRESSURE),
    ),
)
FIRST_CARDS = (NIGHT, *(card for card in _CARDS if card.tab == FIRST_TAB))
"""Those that a page shows when it is opened."""


def cards_of(bed: Bed) -> list[Card]:
    """Ours, then one for each measure that the user has added."""
    own = [measure for name, measure in bed.night.measures.items() if name not in MEASURES]
    return [*_CARDS, *map(_own_card, own)]


def _own_card(measure: Measure) -> Card:
    return Card(
        name=f"custom_{measure.name}",
        tab="custom",
        title=measure.title,
        hint=", ".join(part for part in (measure.meaning, measure.unit) if part),
        measure=measure.name,
        panel=trends.single_trend(measure.name, palette.COHERENCE),
    )
