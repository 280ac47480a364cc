"""What a bed shows while the patient, a sensor or a stream is in trouble. All signals are simulated."""

import math

import numpy as np
import pytest

from breathwatch.estimators.series import Reason
from breathwatch.night.summary.summary import summarise
from support.bedside import Device, Rehearsal, apnea_alert, belt, eeg, flow, hum, noise, spo2, switching

FOREVER = (100, math.inf)
STEADY_SPO2 = spo2([0], [96])


@pytest.fixture
def bedside(monkeypatch):
    return lambda *devices, **options: Rehearsal(monkeypatch, *devices, **options)


def test_a_long_apnea_is_the_headline_and_stays_an_apnea(bedside):
    pause = (100, 260)
    night = bedside(
        Device("Flow", 25, flow(pause)),
        Device("Chest", 10, belt(pause)),
        Device("SpO2", 1, spo2([0, 120, 225, 270, 290], [96, 96, 75, 75, 96])),
    ).play(330)
    assert (
        night.tones(95, 105) == {"steady"}
        and night.tones(112, 138) == {"unknown"}
        and night.tones(142, 260) == {"urgent"}
    )
    assert night.seen[120]["status"] == "Apnea for 20 s."
    assert night.seen[230]["apnea_s"] == pytest.approx(130, abs=1.5)
    assert night.seen[230]["status"] == f"Apnea for {night.seen[230]['apnea_s']:.0f} s. SpO2 is 75%."
    assert [kind for _, kind, _ in night.alerts] == ["long_apnea", "low_spo2"]
    (apnea,) = night.events("apnea", "signal_loss")
    assert (apnea.kind, apnea.duration_s) == ("central_apnea", pytest.approx(160, abs=2))


def pulse(t):
    return np.exp(-0.5 * ((t % 0.9 - 0.2) / 0.012) ** 2) + noise(t, 0.01)


@pytest.mark.parametrize(
    "others",
    [
        [("C4-M1", 100, eeg)],
        [("ECG", 200, pulse)],
        [("Chest", 10, belt()), ("Abdomen", 10, lambda t: -belt()(t) * (t > 100) + belt()(t) * (t <= 100))],
        [("Chest", 10, belt(FOREVER, ripple=0.03))],
        [("SpO2", 1, spo2([0, 130, 300], [96, 96, 86]))],
    ],
    ids=["EEG", "pulse", "effort", "ripple", "falling SpO2"],
)
def test_any_sign_of_a_patient_keeps_an_apnea(bedside, others):
    night = bedside(Device("Flow", 25, flow(FOREVER)), *(Device(*other) for other in others)).play(280)
    assert night.tones(142, 280) == {"urgent"} and night.seen[280]["apnea_s"] == pytest.approx(180, abs=2)
    assert [
        event.kind.is_apnea
        for event in night.events("apnea", "signal_loss")
        if "Flow" in event.detail or not event.detail
    ] == [True]


def test_with_no_sign_of_a_patient_a_still_sensor_is_lost_after_two_minutes_and_gave_no_valid_time(bedside):
    night = bedside(Device("Flow", 25, flow(FOREVER))).play(260)
    assert night.tones(142, 218) == {"urgent"} and night.tones(225, 260) == {"unknown"}
    assert night.bed.readings.stillness().cause is Reason.NO_SIGNAL
    assert Reason.NO_SIGNAL.text in night.seen[260]["status"]
    (loss,) = night.events("apnea", "signal_loss")
    assert (loss.kind, loss.onset_s) == ("signal_loss", pytest.approx(100, abs=2))
    assert summarise(night.bed.night)["valid_breathing_s"] == pytest.approx(100, abs=5)


def test_a_live_eeg_does_not_keep_a_cannula_that_fell_off_an_apnea_all_night(bedside):
    night = bedside(Device("Flow", 10, flow(FOREVER)), Device("C4-M1", 100, eeg)).play(760, speed=40)
    assert [(event.kind, round(event.onset_s, -1)) for event in night.events("apnea", "signal_loss")] == [
        ("signal_loss", 100)
    ]


@pytest.mark.parametrize("late_s", [0, 1.5, 6])
def test_late_breathing_alerts_as_soon_as_it_has_come(bedside, late_s):
    night = bedside(Device("C4-M1", 100, eeg), Device("Flow", 25, flow(FOREVER), late_s=late_s)).play(160)
    assert night.first(apnea_alert) == pytest.approx(140.5 + late_s, abs=1.5)
    assert [alert[:2] for alert in night.alerts] == [(pytest.approx(140, abs=1), "long_apnea")]


@pytest.mark.parametrize(
    "trouble",
    [{"away": [(60, math.inf)]}, {"mute": [(60, math.inf)]}, {"mute": [(125, math.inf)]}, {"late_s": 7}],
)
def test_a_belt_that_is_late_or_dead_delays_nothing(bedside, trouble):
    night = bedside(Device("Flow", 25, flow(FOREVER)), Device("Chest", 10, belt(FOREVER), **trouble)).play(
        160
    )
    assert night.first(apnea_alert) <= 142
    assert night.states("ventilation", 30, 160) == {"ok"}


def test_belts_alert_when_the_flow_dies_in_the_apnea(bedside):
    night = bedside(
        Device("Flow", 25, flow(FOREVER), mute=[(130, math.inf)]), Device("Chest", 10, belt(FOREVER))
    ).play(160)
    assert night.first(apnea_alert) <= 143


def test_a_gap_does_not_end_an_apnea(bedside):
    assert bedside(Device("Flow", 25, flow(FOREVER), mute=[(120, 126)])).play(150).first(apnea_alert) <= 142


def test_breathing_through_the_mouth_is_no_apnea(bedside):
    night = bedside(Device("Nasal pressure", 25, flow(FOREVER)), Device("Thermistor", 10, flow())).play(260)
    assert not [kind for _, kind, _ in night.alerts if kind == "long_apnea"] and not night.events("apnea")
    assert night.notices == [
        "Breathing is now read from Thermistor, because Nasal pressure failed: the sensor picks up no signal"
    ]


@pytest.mark.parametrize(
    ("eeg_off_s", "probe_off_s"),
    [(100, 100), (20, 70), (None, 95), (105, None)],
    ids=["at once", "in turn", "no EEG", "no SpO2"],
)
def test_an_unplugged_patient_is_a_technical_alert_with_no_values_and_no_valid_time(
    bedside, eeg_off_s, probe_off_s
):
    pause = (100, 240)
    devices = [Device("Flow", 25, flow(pause)), Device("Chest", 10, belt(pause))]
    if eeg_off_s:
        devices.append(Device("C4-M1", 200, switching(eeg, hum, (eeg_off_s, 240))))
    if probe_off_s:
        devices.append(Device("SpO2", 1, switching(STEADY_SPO2, 0, (probe_off_s, 240))))
    night = bedside(*devices).play(300)
    assert all(kind.technical for _, kind, _ in night.alerts) and night.tones(112, 240) == {"unknown"}
    assert "the patient seems disconnected" in night.seen[135]["status"]
    assert night.states("ventilation", 140, 240) == {"poor_signal"}
    assert night.states("ventilation", 290, 300) == {"ok"}
    assert not night.events("apnea")
    assert np.isnan(night.bed.night.history.measure("ventilation", 102, 240).values).all()
    assert summarise(night.bed.night)["valid_breathing_s"] == pytest.approx(150, abs=15)


def test_an_apnea_is_alerted_though_the_probe_fell_off_earlier(bedside):
    night = bedside(
        Device("Flow", 25, flow(FOREVER)), Device("SpO2", 1, switching(STEADY_SPO2, 0, (50, math.inf)))
    ).play(150)
    assert night.first(apnea_alert) <= 142


def test_an_apnea_that_spo2_has_proved_is_kept_when_all_sensors_are_then_lost(bedside):
    oxygen = switching(spo2([0, 115, 190], [96, 96, 70]), 0, (200, math.inf))
    night = bedside(Device("Flow", 25, flow(FOREVER)), Device("SpO2", 1, oxygen)).play(280)
    (apnea,) = night.events("apnea")
    assert apnea.onset_s == pytest.approx(100, abs=2) and apnea.duration_s > 100


def test_loud_noise_is_not_breathing(bedside):
    night = bedside(Device("Flow", 25, switching(flow(), lambda t: noise(t, 2), FOREVER))).play(170)
    assert night.tones(95, 100) == {"steady"} and night.tones(122, 170) == {"unknown"}


def test_calm_needs_every_sensor(bedside):
    night = bedside(
        Device("Flow", 25, flow()), Device("SpO2", 1, switching(STEADY_SPO2, 0, (100, 120)))
    ).play(135)
    assert (night.seen[110]["status"], night.seen[110]["tone"]) == (
        "Breathing is not periodic. SpO2: probe off.",
        "unknown",
    )
    assert night.tones(95, 100) == night.tones(130, 135) == {"steady"}


def test_alerts_are_the_same_at_any_speed(bedside):
    def played(speed):
        pauses = [(100, 152), *((at, at + 20) for at in range(400, 680, 56))]
        oxygen = switching(spo2([0, 120, 165, 180], [96, 96, 72, 96]), 0, (250, 280))
        devices = [
            Device("SpO2", 1, oxygen),
            Device("Flow", 10, flow(*pauses), mute=[(330, 339)]),
            Device("Chest", 10, belt(*pauses)),
        ]
        night = bedside(*devices).play(4).play(900, speed)
        return sorted(
            (a.time_s, a.kind, a.text, a.kind == "stream_lost" or a.ended_s) for a in night.bed.alerts.all()
        )

    real = played(1)
    assert [kind for _, kind, *_ in real] == [
        "long_apnea",
        "low_spo2",
        "sensor_lost",
        "stream_lost",
        "periodic_breathing",
    ]
    for speed in (7, 60, 1800):
        assert [(pytest.approx(time_s, abs=1e-6), *rest) for time_s, *rest in played(speed)] == real, speed


def test_waxing_and_waning_is_not_calm_before_it_can_be_found_periodic(bedside):
    def waxing(t):
        return flow()(t) * (1 + 0.7 * np.sin(2 * np.pi * t / 60))

    night = bedside(Device("Flow", 25, waxing)).play(260)
    assert "steady" not in night.tones(1, 260) and night.tones(250, 260) == {"periodic"}
    assert night.seen[120]["status"] == "Breathing is uneven: too early to tell whether it is periodic."
