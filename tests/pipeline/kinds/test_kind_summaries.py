"""Each kind's indices, from planted series and events whose answers are plain arithmetic."""

import numpy as np
import pytest

from breathwatch.estimators.breathing.cheyne_stokes import PATTERN
from breathwatch.estimators.breathing.grading import UNCONFIRMED
from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import TICK_S, Series
from breathwatch.files.scoring.scoring import Scoring
from breathwatch.night.history.history import History
from breathwatch.pipeline.kind import Findings
from breathwatch.pipeline.kinds import coupling, oxygen, sleep
from breathwatch.pipeline.kinds.breathing import kind as breathing
from breathwatch.pipeline.results import Results
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.pipeline.statistics import Lacking
from breathwatch.stream.recording import Annotation


def indices(module, events=(), stages=(), **measures):
    """Each measure is a list of (value, seconds)."""
    history = History()
    for name, runs in measures.items():
        values = np.concatenate([np.full(round(s / TICK_S), float(value)) for value, s in runs])
        history.add(Results(series={name: Series.of(0, values)}))
    return module.KIND.summary(Findings(history, events, Scoring(stages=stages), Settings(), True))


def event(kind, onset_s=0.0, duration_s=10.0, detail="", **figures):
    return Event(onset_s, duration_s, EventKind(kind), detail, figures)


def test_oxygen_indices_count_only_time_with_a_reading():
    events = [
        *(event("desaturation", desaturation=depth) for depth in (3, 3.9, 4, 7)),
        event("central_apnea", desaturation=7, area_percent_min=2),
        event("hypopnea", area_percent_min=3),
        event("hypopnea", detail=UNCONFIRMED, area_percent_min=50),
    ]
    spo2 = [(96, 1200), (np.nan, 900), (90, 450), (89, 150)]
    assert indices(oxygen, events, spo2=spo2, ventilation=[(6, 2700)]) == pytest.approx(
        {
            "valid_spo2_s": 1800,
            "spo2_mean": (96 * 1200 + 90 * 450 + 89 * 150) / 1800,
            "spo2_lowest": 89,
            "time_under_90_s": 150,
            "odi3": 8,
            "odi4": 4,
            "hypoxic_burden": 10,
        }
    )
    assert indices(oxygen, events, spo2=spo2)["hypoxic_burden"] == Lacking("no valid breathing")


def test_breathing_indices_count_valid_time_confirmed_events_and_litres():
    events = [
        event("central_apnea", 100, 12),
        event("obstructive_apnea", 200, 25),
        event("hypopnea", 300, 40),
        event("hypopnea", 400, 50, UNCONFIRMED),
        event("periodic_breathing", 500, 450),
        event("cheyne_stokes", 500, 180),
    ]
    expected = {
        "valid_breathing_s": 1800,
        "ventilation": 6,
        "unconfirmed_hypopneas": 1,
        "rei": 6,
        "apnea_index": 4,
        "longest_apnea_s": 25,
        "periodic_share": 0.25,
        "cheyne_stokes_share": 0.1,
    }
    ventilation = [(6, 900), (100, 900), (np.nan, 600)]
    calibrated = [(1, 900), (0, 1500)]
    found = indices(breathing, events, ventilation=ventilation, calibrated=calibrated)
    assert {name: found[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("valid_s", "details", "cycles", "verdict"),
    [
        (7199, ["", ""], 50, "under two hours"),
        (7200, [""], 9, "not met"),
        (7200, [PATTERN, ""], 5, "met"),
        (7200, [PATTERN, PATTERN], 5, "pattern"),
    ],
)
def test_cheyne_stokes_needs_five_cycles_an_hour_over_two_hours(valid_s, details, cycles, verdict):
    events = [event("cheyne_stokes", detail=detail, cycles=cycles) for detail in details]
    assert indices(breathing, events, ventilation=[(6, valid_s)])["cheyne_stokes_criterion"] == verdict


def test_coupling_counts_while_periodic_and_lag_only_while_coupled():
    assert indices(
        coupling,
        periodic=[(0, 100), (1, 50)],
        pb_cycle_s=[(30, 100), (60, 50)],
        msc_hfd=[(0.9, 100), (0.75, 10), (0.25, 30), (np.nan, 10)],
        msc_alpha=[(0.9, 100), (0.125, 50)],
        msc_threshold=[(0.5, 150)],
        lag_s=[(1, 100), (4, 10), (20, 40)],
    ) == pytest.approx(
        {
            "pb_cycle_s": 60,
            "msc_hfd": 0.25,
            "msc_alpha": 0.125,
            "msc_threshold": 0.5,
            "coupled_share": 0.25,
            "lag_s": 4,
        }
    )


def test_ahi_counts_events_that_touch_sleep_over_valid_sleep():
    stages = (Annotation(0, 600, "W"), Annotation(600, 1200, "N1"), Annotation(1800, 600, "W"))
    events = [event("apnea", onset_s) for onset_s in (100, 595, 1000, 1795, 2000, 2500)]
    found = indices(sleep, events, stages, ventilation=[(6, 1200), (np.nan, 300), (6, 1500)])
    assert found["ahi"] == pytest.approx(3 / 0.25)


def test_agreement_matches_one_to_one_and_compares_kinds():
    ours = [event("hypopnea", 0), event("central_apnea", 100, 40), event("hypopnea", 200)]
    ours += [event("mixed_apnea", 300), event("apnea", 500)]
    scored = [(95, "apnea"), (125, "apnea"), (205, "apnea"), (300, "mixed_apnea")]
    scored += [(400, "hypopnea"), (450, "hypopnea")]
    assert sleep.agreement(ours, [Annotation(at, 10, text) for at, text in scored]) == pytest.approx(
        {"scored": 6, "found": 5, "matched": 3, "f1": 6 / 11, "same_kind": 2 / 3}
    )
