"""Breaths are found in signals as untidy as real ones."""

import numpy as np
import pytest

from breathwatch.simulators.patient.montage import FLOW
from support.agreement import agreement
from support.nights import analysed, between, of_signals, simulated

T = np.arange(0, 600, 1 / 100)
WAVE = np.sin(2 * np.pi * T / 4)
NOISE = np.random.default_rng(0).normal(0, 0.004, len(T))
UNTIDY = {
    "clipped pressure": {"PTAF": np.clip(WAVE * np.abs(WAVE), -0.3, 0.3)},
    "snoring": {"PTAF": WAVE * np.abs(WAVE) + 2 * (WAVE > 0.3) * np.sin(2 * np.pi * 31 * T)},
    "drifting flow": {"Thermistor": WAVE + 40 + T / 100},
    "flow meter with an offset": {"Flow": WAVE + 0.3},
    "drifting belt": {"Chest": -np.cos(2 * np.pi * T / 4) + 8 * np.sin(2 * np.pi * T / 300)},
    "sighs": {"Flow": WAVE * np.where(T % 100 < 4, 4, 1)},
    "a quarter of the amplitude": {"Flow": WAVE * np.where(T < 300, 1, 0.25)},
    "ten times the amplitude": {"Flow": WAVE * np.where(T < 300, 1, 10)},
    "a belt at a quarter": {"Chest": (1 - np.cos(2 * np.pi * T / 4)) * np.where(T < 300, 1, 0.25)},
    "paradox": {"Chest": -np.cos(2 * np.pi * T / 4), "Abdomen": 0.7 * np.cos(2 * np.pi * T / 4)},
}


def share_found(results, cycle_s, start_s=60):
    onsets_s = results.rows["breaths"]["onset_s"]
    onsets_s = onsets_s[(onsets_s > start_s - 1) & (onsets_s < 569)]
    true_s = np.arange(start_s, 569, cycle_s)
    near = np.abs(onsets_s[:, None] - true_s).min(axis=0) < max(0.5, cycle_s / 16)
    return 2 * near.sum() / (len(onsets_s) + len(true_s))


@pytest.mark.parametrize("case", UNTIDY)
def test_breaths_survive(case):
    results = of_signals({label: signal + NOISE for label, signal in UNTIDY[case].items()}, 100.0)
    assert share_found(results, 4) > 0.98
    assert not [event for event in results.events if event.kind.endswith("pnea")]


@pytest.mark.parametrize(("label", "wave"), [("Flow", WAVE), ("Chest", 1 - np.cos(2 * np.pi * T / 4))])
def test_a_sensor_that_slips_to_a_tenth_is_learned_again_and_gives_no_apnea(label, wave):
    results = of_signals({label: wave * np.where(T < 300, 1, 0.1) + NOISE}, 100.0)
    assert share_found(results, 4, start_s=380) == 1
    assert [event.kind for event in results.events] == ["signal_loss"]


@pytest.mark.parametrize("per_min", [4, 8, 15, 30, 60])
def test_4_to_60_breaths_a_minute(per_min):
    results = of_signals({"Flow": np.sin(2 * np.pi * T * per_min / 60) + NOISE}, 100.0)
    assert share_found(results, 60 / per_min) > 0.98
    assert between(results.series["rate_per_min"], 90, 590) == pytest.approx(per_min, rel=0.06)
    assert between(results.series["since_breath_s"], 90, 590).max() < 1.6 * 60 / per_min + 0.5
    assert not results.events


def test_an_inverted_cannula_is_detected_against_the_belts():
    belt = -np.cos(2 * np.pi * T / 4)
    results = of_signals({"PTAF": -WAVE * np.abs(WAVE) + NOISE, "Chest": belt, "Abdomen": belt}, 100.0)
    assert "read as inverted" in results.notices[0].text
    assert share_found(results, 4, start_s=80) == 1


@pytest.mark.parametrize("scenario", ["cheyne-stokes", "obstructive"])
def test_events_of_noisy_simulated_nights_with_artefacts(scenario):
    total = None
    for seed in range(10, 16):
        night = simulated(scenario, 3600, seed, artefacts=True, noise=2.0)
        events = analysed(night, "eeg=none", "ecg=none", "blood_pressure=none").events
        counts = agreement(night, events)[0]
        total = counts + total if total else counts
        circulation_s = np.median(
            [e.figures["circulation_s"] for e in events if "circulation_s" in e.figures]
        )
        assert circulation_s == pytest.approx(night.truth().circulation_s, abs=3)
        cycles_s = [event.figures["cycle_s"] for event in events if event.kind == "cheyne_stokes"]
        assert bool(cycles_s) == (scenario == "cheyne-stokes")
        # An episode of a few uneven cycles differs from the night's mean.
        assert cycles_s == pytest.approx([night.truth().cycle_s] * len(cycles_s), rel=0.16)
    assert 2 * total["matched"] / (total["true"] + total["found"]) >= 0.95
    assert total["typed"] / total["matched"] >= 0.9


def test_eight_healthy_hours_have_no_periodic_episode():
    night = simulated("healthy", 8 * 3600, 7, artefacts=True, noise=2.0)
    events = analysed(night, "eeg=none", "ecg=none", "blood_pressure=none").events
    assert not {"periodic_breathing", "cheyne_stokes"} & {event.kind for event in events}
    # A lost flow meter's noise passes for an apnea, and an oximeter that starts by settling for a dip.
    # Air that leaves by the mouth halves the swing, which passes for a hypopnea.
    faults = [
        a
        for a in night.truth().artefacts
        if (a.channel == FLOW and a.kind in ("lost", "mouth_breathing"))
        or (a.kind == "settling" and a.onset_s < 1)
    ]
    assert {
        event.kind
        for event in events
        if not event.detail.startswith("unconfirmed")
        and not any(a.onset_s < event.end_s and event.onset_s < a.onset_s + a.duration_s for a in faults)
    } == {"signal_loss"}
