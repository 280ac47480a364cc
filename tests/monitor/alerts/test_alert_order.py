"""When alerts end, and the order in which they are shown."""

from types import SimpleNamespace

from breathwatch.monitor.alerts import alerts as alerts_module
from breathwatch.monitor.alerts.alerts import Alerts
from breathwatch.monitor.alerts.cause import Cause
from breathwatch.night.log import AlertKind, Log


def holding(*kinds):
    return [Cause(AlertKind(kind), kind) for kind in kinds]


def test_a_patients_alert_ends_after_120_s_of_signal_and_a_technical_one_after_5_s_of_wall_time(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(alerts_module, "time", clock)
    alerts = Alerts(Log())
    alerts.update(holding("stream_lost"), 0.0)
    alerts.follow(Cause(AlertKind.LOW_SPO2, "low"), [(0, True)])
    for clock.now, time_s, ends_s in (
        (4.9, 119, (None, None)),
        (4.9, 121, (121, None)),
        (5.1, 122, (121, 122)),
    ):
        alerts.update([], time_s)
        alerts.follow(Cause(AlertKind.LOW_SPO2, "low"), [(2 * time_s, False)])
        assert {a.kind: a.ended_s for a in alerts.all()} == {"low_spo2": ends_s[0], "stream_lost": ends_s[1]}


def test_unacknowledged_alerts_come_first_and_acknowledging_one_kind_leaves_the_others():
    alerts = Alerts(Log())
    for kind in ("periodic_breathing", "sensor_lost", "long_apnea"):
        alerts.update(holding(kind), 0.0)
    assert [a.kind for a in alerts.pending()] == ["long_apnea", "sensor_lost", "periodic_breathing"]
    alerts.acknowledge(alerts.pending()[0].id, 1.0)
    assert [(a.kind, a.acknowledged_s) for a in alerts.pending()] == [
        ("sensor_lost", None),
        ("periodic_breathing", None),
        ("long_apnea", 1.0),
    ]
