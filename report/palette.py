"""One colour for each signal, on pages and in reports. The hues are Okabe and Ito's colour-blind-safe set."""

from breathwatch.estimators.events import EventKind

CARD = "#141a23"
GRID = "#222b38"
AXIS = "#3a4657"
MUTED = "#9aa8ba"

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
UNCOUNTED = "#e9e2d2"
"""On paper, behind the time that counts in no index."""

EVENTS = {
    EventKind.APNEA: "#d9c84a",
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

EVENT_KEY = [
    (words, EVENTS[kind])
    for words, kind in (
        ("Periodic", EventKind.PERIODIC_BREATHING),
        ("Central, Cheyne-Stokes", EventKind.CENTRAL_APNEA),
        ("Obstructive", EventKind.OBSTRUCTIVE_APNEA),
        ("Mixed", EventKind.MIXED_APNEA),
        ("Untyped apnea", EventKind.APNEA),
        ("Hypopnea", EventKind.HYPOPNEA),
        ("No signal", EventKind.GAP),
    )
]

ON_PAPER = {
    BREATHING: "#0072b2",
    FD: "#c98200",
    COHERENCE: "#1b222c",
    SPO2: "#b3558c",
    EEG: "#8a7d45",
    CROSSINGS: CROSSINGS,
}
"""The same hues, dark enough for white paper."""
