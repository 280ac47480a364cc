import numpy as np

from breathwatch import Channel, Chunk
from breathwatch.monitor.alerts import alerts as alerts_module
from breathwatch.monitor.alerts.alerts import AlertLimits
from breathwatch.monitor.alerts.cause import Cause
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.message import pending_alerts
from breathwatch.monitor.bed.moment import Moment
from breathwatch.night.log import AlertKind
from breathwatch.stream.roles.assignment import Choice

T = np.arange(0, 900, 0.1)


def alerts_of(label, samples, choices=(), **limits):
    bed = Bed("bed", choices=choices, limits=AlertLimits(**limits))
    bed.analyser.attach([Channel(label=label, rate_hz=10.0)])
    for second, piece in enumerate(samples.reshape(-1, 10)):
        bed.analyser.feed([Chunk(0, second, piece)])
        bed.check()
    return bed.alerts


def flow(stopped):
    return np.sin(2 * np.pi * T / 4) * ~stopped + np.random.default_rng(0).normal(0, 0.003, len(T))


def test_a_long_apnea_alerts_at_its_limit_and_a_short_one_does_not():
    (alert,) = alerts_of("Flow", flow((T > 100) & (T < 120) | (T > 400) & (T < 440)), long_apnea_s=30).all()
    assert (alert.kind, alert.text) == ("long_apnea", "Apnea over 30 s") and 428 < alert.time_s < 432


def test_a_run_of_dips_is_one_alert_and_a_later_run_another():
    low = (T % 60 < 15) & ((T < 300) | (T > 700))
    alerts = alerts_of("SpO2", np.where(low, 84.0, 95.0), low_spo2=88)
    first, second = alerts.all()
    assert first.ended_s < second.time_s and second.ended_s is None and alerts.pending() == [second]
    alerts.acknowledge(second.id, 899.0)
    assert [alert.acknowledged_s for alert in alerts.all()] == [899, 899]


def test_a_probe_that_is_off_is_a_technical_alert_and_not_low_spo2():
    (alert,) = alerts_of("SpO2", np.where(T > 100, 0.0, 95.0)).all()
    assert alert.kind.technical and alert.text == "SpO2: probe off"


def test_periodic_breathing_alerts_once_unless_switched_off():
    samples = flow(T % 60 > 40)
    assert [alert.kind for alert in alerts_of("Flow", samples).all()] == ["periodic_breathing"]
    assert alerts_of("Flow", samples, periodic_breathing=False).all() == []


def test_a_named_channel_that_never_appears_is_a_technical_alert():
    (alert,) = alerts_of("Flow", flow(T < 0), [Choice.parse("chest=Thorx")]).all()
    assert alert.kind is AlertKind.SENSOR_LOST
    assert "'Thorx'" in alert.text and "See Channels" in alert.text
    assert 30 < alert.time_s < 33


def test_an_acknowledged_loss_hides_no_other_that_came_and_went(monkeypatch):
    monkeypatch.setattr(alerts_module, "_TECHNICAL_QUIET_S", -1.0)
    bed = Bed("bed")
    belt, probe = (
        [Cause(AlertKind.SENSOR_LOST, text, subject=text)] for text in ("Chest: flat", "SpO2: probe off")
    )

    def shown():
        (button,) = pending_alerts(Moment.now(bed))
        return button["text"].partition(" ")[2], button["acknowledged"]

    bed.alerts.update(belt, 10.0)
    bed.alerts.acknowledge(bed.alerts.pending()[0].id, 11.0)
    bed.alerts.update(belt + probe, 20.0)
    assert shown() == ("SpO2: probe off (+1 more)", False)
    bed.alerts.update(belt, 30.0)
    assert shown() == ("SpO2: probe off (over) (+1 more)", False)
    bed.alerts.acknowledge(bed.alerts.pending()[0].id, 31.0)
    assert shown() == ("Chest: flat", True)
