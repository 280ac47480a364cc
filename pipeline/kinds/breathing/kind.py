"""Breathing: ventilation, breaths and events."""

from breathwatch.estimators.breathing.drops import BREATH_ROW
from breathwatch.pipeline.kind import Kind, Measure
from breathwatch.pipeline.kinds.breathing.branch import BreathingBranch
from breathwatch.pipeline.kinds.breathing.summary import breathing_summary
from breathwatch.pipeline.kinds.breathing.verdicts import SIGNS
from breathwatch.stream.role import BREATHING_ROLES

_NEEDS = (BREATHING_ROLES,)
KIND = Kind(
    name="The analysis of breathing",
    roles=BREATHING_ROLES,
    reads=SIGNS,
    optional=SIGNS,
    branch=BreathingBranch,
    measures=(
        Measure(
            "ventilation",
            title="Ventilation",
            unit="L/min",
            decimals=1,
            needs=_NEEDS,
            meaning="Air per minute, 11 s behind",
            warm_up_s=18,
            relative_unit="relative",
        ),
        Measure(
            "rate_per_min",
            title="Breathing rate",
            unit="/min",
            decimals=0,
            needs=_NEEDS,
            meaning="Over the last five breaths",
            warm_up_s=15,
        ),
        Measure(
            "tidal_volume",
            title="Tidal volume",
            unit="L",
            decimals=2,
            needs=_NEEDS,
            meaning="Size of the last breath",
            warm_up_s=10,
            relative_unit="relative",
        ),
        Measure(
            "since_breath_s",
            title="Last breath",
            unit="s ago",
            decimals=0,
            needs=_NEEDS,
            meaning="Time since a breath last began",
            warm_up_s=7,
        ),
        Measure(
            "calibrated",
            title="Calibrated",
            unit="",
            decimals=0,
            needs=_NEEDS,
            meaning="1 while volumes are in litres",
            warm_up_s=18,
        ),
    ),
    tables={"breaths": BREATH_ROW},
    event_figures=(
        "desaturation",
        "area_percent_min",
        "circulation_s",
        "cycles",
        "cycle_s",
        "modulation_depth",
        "duty_ratio",
        "loop_gain",
        "drop",
        "baseline",
        "effort",
        "central",
        "arousal",
        "in_wake",
    ),
    summary=breathing_summary,
)
