"""One colour for each signal, on pages and in reports. The hues are Okabe and Ito's colour-blind-safe set."""

from breathwatch.estimators.events import EventKind

CARD, GRID, AXIS, MUTED = "#141a23", "#222b38", "#3a4657", "#9aa8ba"

BREATHING = "#56b4e9"
FD = "#e69f00"
EEG = "#d9cfa8"
ALPHA = "#f0e442"
BELT = "#1fb98c"
SPO2 = "#d98bb8"
COHERENCE = "#f2f4f8"
CROSSINGS = "#ee7733"
STAGE = "#8fa6d6"
PRESSURE = "#f0644b"

EVENTS = {
    EventKind.APNEA: "#ee7733",
    EventKind.OBSTRUCTIVE_APNEA: "#ee7733",
    EventKind.CENTRAL_APNEA: "#8f86ff",
    EventKind.MIXED_APNEA: "#d98bb8",
    EventKind.HYPOPNEA: "#1fb98c",
    EventKind.DESATURATION: SPO2,
    EventKind.PERIODIC_BREATHING: BREATHING,
    EventKind.CHEYNE_STOKES: "#8f86ff",
    EventKind.SIGNAL_LOSS: "#8893a2",
    EventKind.GAP: "#8893a2",
}
