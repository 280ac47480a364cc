"""Any subset of a bed's streams is delayed, dropped, restarted and corrupted. All signals are simulated."""

import math
import random
from functools import cache

import pytest

from breathwatch.night.analysis.analyser import Analyser
from breathwatch.night.analysis.feeder import Feeder
from breathwatch.night.night import Night
from support.bedside import Device, Rehearsal, apnea_alert, belt, eeg, flow, hum, noise, spo2, switching
from support.nights import assert_same_nights

END_S = 210
BREATHING = ("Flow", "Chest", "Abdomen")
NOTICED_S = {"nan": 2, "away": 4, "mute": 4, "flat": 12, "railed": 12, "noise": 22}


def untidy(seed):
    """The devices, the apnea, and each device's trouble as (kind, start, end)."""
    rng = random.Random(seed)
    onset_s = 4 * rng.randint(26, 32)
    apnea = (onset_s, onset_s + 4 * rng.randint(14, 18))
    devices = [
        Device("Flow", 25, flow(apnea, ripple=0.02)),
        Device("Chest", 10, belt(apnea, ripple=0.01)),
        Device("Abdomen", 10, belt(apnea, ripple=0.01)),
        Device("C4-M1", 128, eeg),
        Device("SpO2", 1, spo2([0, onset_s + 20, apnea[1] + 15, apnea[1] + 30], [96, 96, 85, 96])),
    ]
    devices = [device for device in devices if rng.random() < 0.8] or devices
    troubles = {}
    for device in devices:
        device.late_s = rng.choice([0, 0, 1.5, rng.uniform(0, 6)])
        start_s = rng.uniform(30, 180)
        kind = rng.choice([None, None, *NOTICED_S])
        span = (start_s, start_s + rng.choice([3, 8, 30, math.inf]))
        if kind in ("away", "mute"):
            setattr(device, kind, [span])
        elif kind:
            loud = hum if device.label == "C4-M1" else lambda t: noise(t, 3)
            device.signal = switching(
                device.signal, {"nan": math.nan, "flat": 0.0, "railed": 500.0, "noise": loud}[kind], span
            )
        troubles[device.label] = (kind, *span) if kind else None
    return devices, apnea, troubles


@cache
def played(seed):
    """The finished night of a seed, and how many of its packets came in the first 10 s."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        night = Rehearsal(monkeypatch, *untidy(seed)[0]).play(10)
        settled = len(night.packets)
        night.play(END_S).bed.analyser.finish()
    return night, settled


@pytest.mark.parametrize("seed", range(40))
def test_an_apnea_is_always_alerted_and_calm_needs_fresh_valid_breathing(seed):
    devices, (onset_s, end_s), troubles = untidy(seed)
    night, _ = played(seed)
    breathing = [device for device in devices if device.label in BREATHING]
    latest_s = max((device.late_s for device in breathing), default=0)

    def troubled(device, start_s, until_s):
        trouble = troubles[device.label]
        return trouble and trouble[1] < until_s and trouble[2] > start_s

    def blind(device, now_s):
        kind, start_s, until_s = troubles[device.label] or (None, 0, 0)
        return kind and start_s + NOTICED_S[kind] + device.late_s <= now_s < until_s

    # A better sensor that turns to noise or sticks hides the apnea until that is recognised.
    if any(not troubled(device, onset_s - 45, end_s) for device in breathing):
        hidden = any(troubled(device, onset_s - 45, end_s) for device in breathing)
        assert night.first(apnea_alert) <= (end_s if hidden else onset_s + 42) + latest_s, troubles
    for now_s, bed in night.seen.items():
        in_apnea = onset_s + 12 + latest_s <= now_s < end_s and not any(
            troubled(d, now_s - 22 - latest_s, now_s) for d in breathing
        )
        if in_apnea or all(blind(device, now_s) for device in breathing):
            assert bed["tone"] != "steady", (now_s, troubles)
    assert not night.bed.analyser.failures


@pytest.mark.parametrize("seed", range(12))
def test_the_same_packets_in_larger_lots_give_the_same_night(seed):
    live, settled = played(seed)
    analyser = Analyser(Night("stored"))
    feeder = Feeder(analyser, 0.0)
    for packet in live.packets[:settled]:
        feeder.feed([packet])
    feeder.feed(live.packets[settled:])
    analyser.finish()
    assert_same_nights(analyser.night, live.bed.night)


def test_a_stream_that_opens_a_moment_late_is_not_said_to_lack_samples_later(monkeypatch):
    breathing = Device("Flow", 25, flow(), away=[(0, 0.8)], mute=[(100, 115)])
    night = Rehearsal(monkeypatch, breathing, Device("C4-M1", 128, eeg)).play(120)
    assert {bed["status"].partition(":")[0] for bed in night.between(5, 60)} == {"Warming up"}
    assert any("samples are missing" in bed["status"] for bed in night.between(100, 120))
