"""Each artefact in a simulated night's truth shows in the samples, against the same night without any."""

import numpy as np
import pytest

from breathwatch.simulators.patient.montage import ABDOMEN, CHANNELS, CHEST, ECG, EEG, FLOW, SPO2
from support.nights import simulated

CLEAN, SPOILED = (simulated("healthy", 4 * 3600, 7, artefacts=on) for on in (False, True))


def pairs(kind, channel=None):
    """Clean and spoiled samples of each artefact of a kind that no loss or movement overlaps."""
    artefacts = SPOILED.truth().artefacts
    found = []
    for onset_s, duration_s, own, _ in (a for a in artefacts if a.kind == kind):
        overlapping = {
            a.kind
            for a in artefacts
            if a.channel in (None, own) and a.onset_s < onset_s + duration_s and onset_s < sum(a[:2])
        }
        if not (overlapping - {kind}) & {"lost", "movement"} and len(found) < 3:
            read = {
                "channels": [own if channel is None else channel],
                "start_s": onset_s,
                "block_s": duration_s,
            }
            found.append([next(night.blocks(**read))[0].samples for night in (CLEAN, SPOILED)])
    assert found
    return found


def test_artefacts_are_listed_in_order_and_leave_the_breathing():
    truth = SPOILED.truth()
    assert truth.breaths == CLEAN.truth().breaths
    assert list(truth.artefacts) == sorted(truth.artefacts, key=lambda artefact: artefact.onset_s)
    losses = [artefact[:2] for artefact in truth.artefacts if artefact.kind == "lost"]
    assert [(e.onset_s, e.duration_s) for e in truth.events if e.kind == "signal_loss"] == losses


@pytest.mark.parametrize("channel", [EEG, FLOW, CHEST, ABDOMEN, SPO2])
def test_a_lost_sensor_gives_noise_and_a_lost_oximeter_its_code(channel):
    nights = (simulated("healthy", 3600, seed, artefacts=True) for seed in range(40))
    night, lost = next((n, a) for n in nights for a in n.truth().artefacts if a[2:] == (channel, "lost"))
    samples = next(night.blocks([channel], start_s=lost.onset_s, block_s=lost.duration_s))[0].samples
    if channel == SPO2:
        assert not samples.any()
    else:
        assert samples.all()
        assert abs(np.corrcoef(samples[1:], samples[:-1])[0, 1]) < 0.1


def test_the_oximeter_blinks_glitches_and_settles():
    assert not any(spoiled.any() for _, spoiled in pairs("blink"))
    assert all((clean - spoiled >= 19).all() for clean, spoiled in pairs("glitch"))
    for clean, spoiled in pairs("settling"):
        assert clean[0] - spoiled[0] >= 5 >= clean[-1] - spoiled[-1]


def test_a_leak_shifts_the_flow_and_the_mouth_takes_its_expirations():
    assert all(0.2 < np.median(spoiled - clean) < 0.6 for clean, spoiled in pairs("mask_leak"))
    for clean, spoiled in pairs("mouth_breathing"):
        assert np.median(spoiled[clean > 0.1] / clean[clean > 0.1]) == pytest.approx(1, abs=0.01)
        assert np.median(spoiled[clean < -0.1] / clean[clean < -0.1]) < 0.41


def test_belts_slacken_and_one_can_be_backwards():
    for clean, spoiled in pairs("slack_belt"):
        assert np.median(np.abs(spoiled)) < 0.6 * np.median(np.abs(clean))
    (backwards,) = (a for a in SPOILED.truth().artefacts if a.kind == "backwards_belt")
    assert backwards[:2] == (0, SPOILED.duration_s)
    chest, abdomen = next(SPOILED.blocks([CHEST, ABDOMEN], block_s=200))
    assert np.corrcoef(chest.samples, abdomen.samples)[0, 1] < -0.9


def test_movements_show_in_the_eeg():
    assert all(spoiled.std() > 1.2 * clean.std() for clean, spoiled in pairs("turn", EEG))


def test_early_beats_and_tall_t_waves():
    truth = SPOILED.truth()
    r_waves_s = np.array([beat.r_wave_s for beat in truth.beats])
    early, tall = (next(a for a in truth.artefacts if a.kind == k) for k in ("early_beats", "tall_t_waves"))
    intervals_s = np.diff(r_waves_s[(r_waves_s > early.onset_s) & (r_waves_s < sum(early[:2]))])
    assert (intervals_s[1:] / intervals_s[:-1]).max() > 2
    ecg = next(SPOILED.blocks([ECG], start_s=tall.onset_s, block_s=60))[0]
    since_s = r_waves_s[(r_waves_s > tall.onset_s) & (r_waves_s < tall.onset_s + 59)] - ecg.start_s
    assert np.median(ecg.samples[((since_s + 0.26) * CHANNELS[ECG].rate_hz).astype(int)]) > 0.8
