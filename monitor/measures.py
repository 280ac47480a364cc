"""What each series means: its words, its unit and the roles that it needs."""

from dataclasses import dataclass

from breathwatch.estimators.eeg.bispectrum import BANDS_HZ
from breathwatch.monitor.branches.breathing_sources import BREATHING_ROLES
from breathwatch.stream.channels import Role

Needs = tuple[tuple[Role, ...], ...]
"""Groups of roles; a measure needs one role of each group."""

EEG: Needs = ((Role.EEG,),)
BREATHING: Needs = (BREATHING_ROLES,)
PRESSURE: Needs = ((Role.BLOOD_PRESSURE,),)


@dataclass(frozen=True)
class Measure:
    name: str
    title: str
    unit: str
    decimals: int
    needs: Needs
    meaning: str
    warm_up_s: float = 0.0
    """About how much good signal the first value takes."""
    relative_unit: str | None = None
    """The unit when the breathing sensor is not calibrated."""

    def unit_for(self, calibrated: float | None) -> str:
        """A volume has no unit while it is unknown whether the sensor is calibrated."""
        if calibrated or not self.relative_unit:
            return self.unit
        return "" if calibrated is None else self.relative_unit


_ALL = [
    Measure("hfd", "EEG FD", "", 2, EEG, "Fractal dimension: EEG complexity", 2),
    Measure("alpha_hz", "Alpha frequency", "Hz", 1, EEG, "Mean frequency of the EEG from 8 to 13 Hz", 2),
    Measure(
        "ventilation", "Ventilation", "L/min", 1, BREATHING, "Air per minute, 11 s behind", 18, "relative"
    ),
    Measure(
        "periodic", "Periodic", "", 0, BREATHING, "1 after three regular cycles of waxing and waning", 90
    ),
    Measure("pb_cycle_s", "Cycle", "s", 0, BREATHING, "Length of one waxing and waning", 310),
    Measure("msc_hfd", "Coherence", "", 2, EEG + BREATHING, "FD tracking ventilation, 0 to 1", 310),
    Measure("msc_alpha", "Alpha coherence", "", 2, EEG + BREATHING, "The same for alpha frequency", 310),
    Measure(
        "msc_threshold", "Chance", "", 2, EEG + BREATHING, "Unrelated signals pass this 1 time in 20", 310
    ),
    Measure("lag_s", "Lag", "s", 1, EEG + BREATHING, "Time by which FD follows ventilation", 310),
    Measure("zdfd", "zDFD", "", 2, EEG, "Share of recent steps in which detrended FD changed sign", 300),
    Measure("rate_per_min", "Breathing rate", "/min", 0, BREATHING, "Over the last five breaths", 15),
    Measure("tidal_volume", "Tidal volume", "L", 2, BREATHING, "Size of the last breath", 10, "relative"),
    Measure("since_breath_s", "Last breath", "s ago", 0, BREATHING, "Time since a breath last began", 7),
    Measure("spo2", "SpO2", "%", 0, ((Role.SPO2,),), "Oxygen saturation of the blood"),
    Measure("zero_crossings", "Zero crossings", "", 0, EEG, "Recent sign changes of detrended FD", 300),
    Measure("box_fd", "Box FD", "", 2, EEG, "Box-counting fractal dimension of 30 s of EEG", 30),
    *(
        Measure(f"qpc_{band}", band.capitalize(), "", 1, EEG, f"Summed bicoherence in the {band} band", 11)
        for band in BANDS_HZ
    ),
    Measure("apnea_probability", "Apnea network", "", 2, EEG, "Output of the trained network, 0 to 1", 11),
    Measure("heart_rate", "Heart rate", "/min", 0, ((Role.ECG, Role.BLOOD_PRESSURE),), "Over five beats", 8),
    Measure("systolic", "Systolic", "mmHg", 0, PRESSURE, "Highest pressure of the last beat", 4),
    Measure("diastolic", "Diastolic", "mmHg", 0, PRESSURE, "Lowest pressure before it", 4),
    Measure("segment_beats", "Mean segment length", "beats", 0, PRESSURE, "Of steady systolic pressure"),
    Measure("segment_variance", "Mean variance", "mmHg²", 1, PRESSURE, "Of systolic pressure in a segment"),
    Measure("s_star", "S*", "", 1, PRESSURE, "Strength of the main slow oscillation"),
    Measure("hfd_smooth", "Smoothed FD", "", 2, EEG, "FD smoothed for display", 12),
    Measure(
        "ventilation_smooth", "Smoothed ventilation", "L/min", 1, BREATHING, "For display", 28, "relative"
    ),
    Measure("calibrated", "Calibrated", "", 0, BREATHING, "1 while volumes are in litres", 18),
]

MEASURES = {measure.name: measure for measure in _ALL}
"""In the order of the columns of `series.csv`."""


def missing_role(measure: Measure, roles: set[Role]) -> str | None:
    """Words for the first need that the roles do not meet."""
    for group in measure.needs:
        if roles.isdisjoint(group):
            *others, last = group
            return f"no {', '.join(others)} or {last} channel" if others else f"no {last} channel"
    return None
