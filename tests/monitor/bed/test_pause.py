"""A pause for a disconnection, and the traces of channels. All signals are simulated."""

import math

import pytest

from breathwatch.dashboard.bed.channel_traces import trace_of
from breathwatch.monitor.watch.preview import Preview
from breathwatch.night.log import Mark
from breathwatch.runtime.errors import InputError
from support.bedside import Device, Rehearsal, apnea_alert, belt, flow, noise, spo2, switching
from support.nights import assert_same_nights


def patient(still, **stream):
    return (
        Device("Flow", 25, flow(still), **stream),
        Device("Chest", 10, belt(still), **stream),
        Device("SpO2", 1, switching(spo2([0], [96]), 70, still), **stream),
    )


@pytest.mark.parametrize("stream", [{}, {"away": [(110, 240)]}], ids=["sensors off", "device off"])
def test_a_pause_raises_no_alert_and_is_never_calm(monkeypatch, stream):
    night = Rehearsal(monkeypatch, *patient((110, 240), **stream)).play(100)
    assert night.tones(99, 100) == {"steady"}
    night.bed.marks.add(Mark.PAUSED)
    night.play(270).bed.marks.add(Mark.RESUMED)
    night.play(420)
    assert night.tones(101, 270) == {"unknown"}
    assert all(bed["status"].startswith("Paused") for bed in night.between(101, 270))
    assert night.alerts == [] and night.tones(419, 420) == {"steady"}
    marks = [(each.text, each.onset_s, each.duration_s) for each in night.bed.night.scoring.others]
    paused_s = pytest.approx(100, abs=1)
    resumed_s = pytest.approx(270, abs=1)
    assert marks == [("Recording paused", paused_s, 0), ("Recording resumed", resumed_s, 0)]


def test_a_pause_ends_an_alert_and_what_lasts_beyond_it_alerts_anew(monkeypatch):
    night = Rehearsal(monkeypatch, *patient((100, math.inf))).play(150)
    assert apnea_alert(night.seen[150])
    night.bed.marks.add(Mark.PAUSED)
    with pytest.raises(InputError, match="already paused"):
        night.bed.marks.add(Mark.PAUSED)
    assert night.play(170).bed.alerts.active() == []
    night.bed.marks.add(Mark.RESUMED)
    night.play(220)
    anew = {alert.kind: alert.time_s for alert in night.bed.alerts.active()}
    assert anew == pytest.approx({"low_spo2": 175, "long_apnea": 210}, abs=1.5)
    assert "steady" not in night.tones(151, 220) and night.seen[220]["apnea_s"] == pytest.approx(49, abs=3)


def test_a_mark_made_while_the_device_is_off_has_the_time_of_the_wall_clock(monkeypatch):
    night = Rehearsal(monkeypatch, Device("Flow", 25, flow(), away=[(20, math.inf)])).play(80)
    assert night.bed.marks.add(Mark.LIGHTS_ON) == pytest.approx(80, abs=1)
    night.bed.marks.set_restart(500)
    assert night.bed.marks.add(Mark.LIGHTS_OFF) >= 500


def test_traces_show_unused_channels_and_change_no_result(monkeypatch):
    def devices():
        return Device("Flow", 25, flow((40, 60))), Device("EMG chin", 200, lambda t: 0 * noise(t) + 7)

    unseen = Rehearsal(monkeypatch, *devices()).play(90)
    seen = Rehearsal(monkeypatch, *devices()).play(30)
    preview = Preview()
    assert not preview.wanted and not len(preview.look(1)[0]) and preview.wanted
    seen.feeder.set_tap(preview.put)
    seen.play(90)
    assert [sensor.channel for sensor in seen.bed.night.sensors] == [0]
    assert trace_of(*preview.look(0), 90)["range"].startswith("-1.0")
    assert trace_of(*preview.look(1), 90)["range"] == "flat at 7" and len(preview.look(1)[0]) < 2200
    assert trace_of(*preview.look(1), 101) == {"path": "", "range": ""}
    assert_same_nights(seen.bed.night, unseen.bed.night)
