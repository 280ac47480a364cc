"""The apnea alert and the events tell one story. All signals are simulated."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.bedside import Device, Rehearsal, belt, flow, noise, spo2, switching


@settings(max_examples=12)
@given(st.integers(0, 2**32 - 1))
def test_every_apnea_alert_ends_in_an_event_or_in_a_stated_reason(seed):
    rng = np.random.default_rng(seed)
    pause = (80, 80 + rng.uniform(45, 170))

    def trouble():
        onset_s = rng.uniform(125, 200)
        return onset_s, onset_s + rng.exponential(25)

    def device(label, rate_hz, signal):
        fault = [signal, 0.0, lambda t: noise(t, 3)][rng.integers(3)]
        return Device(label, rate_hz, switching(signal, fault, trouble()), mute=[trouble()])

    others = [
        device("Chest", 10, belt(pause)),
        device("SpO2", 1, spo2([100, 200], [96, rng.uniform(75, 96)])),
    ]
    with pytest.MonkeyPatch.context() as monkeypatch:
        devices = [device("Flow", 10, flow(pause)), *(each for each in others if rng.random() < 0.6)]
        night = Rehearsal(monkeypatch, *devices).play(4).play(300, speed=4)
    alerts_s = [time_s for time_s, kind, _ in night.alerts if kind == "long_apnea"]
    assert alerts_s == [pytest.approx(120, abs=2)]
    scored = [event for event in night.events("apnea") if event.onset_s < 82 and event.end_s >= alerts_s[0]]
    assert scored or [text for text in night.notices if "is no evidence of an apnea: " in text]


def test_an_alerted_apnea_is_kept_when_the_analysis_starts_afresh(monkeypatch):
    night = Rehearsal(monkeypatch, Device("Flow", 10, flow((60, 200)))).play(110)
    night.bed.start_afresh()
    (apnea,) = night.events("apnea")
    assert (apnea.onset_s, apnea.end_s) == pytest.approx((60, 110), abs=1.5)
