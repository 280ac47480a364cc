"""Monitors and wards on a real broker."""

import json
import os
import signal
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
import trustme

from breathwatch import Event, EventKind, Results
from breathwatch.monitor.bed.bed import Bed
from breathwatch.simulators.replay import Replay
from breathwatch.stored.reading import Job, read_night
from breathwatch.ward import publisher
from breathwatch.ward.broker import Broker
from support.broker import find
from support.commands import one_line_error, run
from support.lsl import unique_name
from support.manual import blocks
from support.nights import simulated
from support.systems import posix_only
from support.waiting import wait_until


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def payloads(messages, kind):
    return [strict(message["payload"]) for message in list(messages) if message["topic"].endswith(kind)]


def test_state_events_and_status_are_as_documented(mosquitto, start):
    messages = mosquitto.start().subscribe()
    name = unique_name()
    monitor = start("monitor", "--stream", name, "--bed", "a/#+", "--mqtt", mosquitto.url)
    with Replay(simulated("cheyne-stokes"), name=name, speed=40):
        wait_until(lambda: {"event", "alert"} <= {each["type"] for each in payloads(messages, "event")}, 90)
    expected = {("state", 0), ("event", 1), ("status", 1)}
    seen = {(m["topic"].removeprefix("breathwatch/a%2F%23%2B/"), m["qos"]) for m in list(messages)}
    assert seen == expected
    bed, *examples = (each for each in map(json.loads, blocks("formats.md", "json")) if "edits" not in each)
    assert payloads(messages, "state")[-1].keys() == {*bed, "format_version", "sender", "url"}
    assert {tuple(each) for each in payloads(messages, "event")} == {tuple(each) for each in examples}
    monitor.process.kill()
    wait_until(lambda: messages[-1]["payload"] == "offline")
    late = mosquitto.subscribe()
    assert [(m["payload"], m["retain"]) for m in wait_until(lambda: late)] == [("offline", 1)]


@posix_only
def test_a_broker_that_is_killed_frozen_and_restarted_stalls_nothing_and_misses_no_event(
    mosquitto, start, tmp_path
):
    messages = mosquitto.start().subscribe("breathwatch/+/event")
    name = unique_name()
    monitor = start("monitor", "--stream", name, "--mqtt", mosquitto.url)

    def goes_on():
        (path,) = (tmp_path / "nights").glob("*.xdf")
        size = path.stat().st_size
        time_s = monitor.get("api/beds")[0]["time_s"]
        monitor.bed_when(lambda bed: bed["time_s"] > time_s + 200 and path.stat().st_size > size)
        assert monitor.metric("mqtt_queue_depth") > 0

    def catches_up():
        wait_until(lambda: monitor.metric("mqtt_connected") and not monitor.metric("mqtt_queue_depth"), 60)

    # Joined under way at this speed, streams begin seconds apart, and a gap at the start may be live only.
    with Replay(simulated("cheyne-stokes", 7200), name=name, speed=50, wait_for_consumer=True):
        wait_until(lambda: messages, 90)
        mosquitto.process.send_signal(signal.SIGSTOP)
        goes_on()
        mosquitto.process.send_signal(signal.SIGCONT)
        catches_up()
    monitor.bed_when(lambda bed: any("Stream lost" in alert["text"] for alert in bed["alerts"]))
    # All is delivered, so the broker loses nothing.
    wait_until(lambda: "stream_lost" in messages[-1]["payload"])
    mosquitto.kill()
    with Replay(simulated("cheyne-stokes", 7200), name=name, speed=50):
        goes_on()
        mosquitto.start()
        catches_up()
    assert monitor.metric("mqtt_reconnects_total") >= 1 and monitor.stop() == 0
    stored = read_night(Job.of(next((tmp_path / "nights").glob("*.xdf")))).events()

    def sent():
        return {m["id"]: m["kind"] for m in payloads(messages, "event") if m["type"] == "event"}

    wait_until(lambda: len(sent()) >= len(stored))
    assert sorted(sent().values()) == sorted(event.kind for event in stored)
    numbers = list(dict.fromkeys(int(each["id"].partition("-")[2]) for each in payloads(messages, "event")))
    assert numbers == list(range(1, len(numbers) + 1))


def test_the_queue_is_bounded_and_counts_what_it_drops(monkeypatch):
    monkeypatch.setattr(publisher, "MOST_QUEUED", 3)
    watch = SimpleNamespace(bed=Bed("bed"), add_causes=lambda find: None)
    sender = publisher.Publisher(Broker.parse("mqtt://127.0.0.1"), lambda: watch, "")
    sender._queue_events(
        Results(events=[Event(onset_s, np.nan, EventKind.APNEA) for onset_s in np.arange(5.0)])
    )
    queued = [(event["onset_s"], event["duration_s"]) for event in map(strict, sender.queue)]
    assert queued == [(2, None), (3, None), (4, None)]
    assert sender.dropped == 2


def test_tls_and_a_password_that_is_never_logged(mosquitto, start, tmp_path):
    authority = trustme.CA()
    password = "correct horse battery"
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    (tmp_path / "certs").mkdir()
    issued = authority.issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(tmp_path / "certs" / "broker.pem")
    issued.private_key_pem.write_to_path(tmp_path / "certs" / "broker.key")
    subprocess.run(
        [find("mosquitto_passwd"), "-b", "-c", tmp_path / "passwords", "lab", password], check=True
    )
    (documented,) = blocks("ward.md", "text")
    lines = documented.replace("/etc/mosquitto", str(tmp_path)).splitlines()
    mosquitto.start(*(line for line in lines if not line.startswith("listener")))
    (tmp_path / "password").write_text(password + "\n")
    url = f"mqtts://lab@127.0.0.1:{mosquitto.port}"
    trust = ("--mqtt-ca", "ca.pem")
    ward = start("ward", "--mqtt", url, *trust, "--mqtt-password-file", "password")
    monitor = start(
        "monitor",
        "--stream",
        unique_name(),
        "--mqtt",
        url,
        *trust,
        env=os.environ | {"BREATHWATCH_MQTT_PASSWORD": password},
    )
    without_password = start("ward", "--mqtt", url, *trust)
    without_trust = start("ward", "--mqtt", url, "--mqtt-password-file", "password")
    refusal = one_line_error(run("ward", "--mqtt", "mqtt://lab:horse@127.0.0.1"))
    wait_until(lambda: [bed for bed in ward.get("api/beds") if not bed["stale"]], 60)
    without_password.says("Not authorized")
    without_trust.says("certificate verify failed")
    assert monitor.stop() == 0
    wait_until(lambda: ward.get("api/beds")[0]["status"] == "the monitor is offline")
    assert "BREATHWATCH_MQTT_PASSWORD" in refusal and "horse" not in refusal + ward.output + monitor.output


def test_a_ward_counts_bad_messages_and_lets_a_silent_bed_go_stale(mosquitto, start):
    ward = start("ward", "--mqtt", mosquitto.start().url)
    good = {
        "bed": "b",
        "time_s": 1e9,
        "url": "javascript:alert(1)",
        "measures": {"hfd": {"value": 1.4, "state": "ok"}},
    }
    wait_until(
        lambda: mosquitto.publish("breathwatch/b/state", json.dumps(good).encode()) or ward.get("api/beds")
    )
    changes = [
        {"bed": "c"},
        {"time_s": "x"},
        {"measures": []},
        {"format_version": 2},
        {"status": "x" * 70_000},
    ]
    changes += [
        {"measures": {"hfd": {"value": value, "state": "ok"}}} for value in (float("nan"), "1", 10**400)
    ]
    bad = [b"\xff", b"[]", b"[" * 50_000, *(json.dumps(good | change).encode() for change in changes)]
    for payload in bad:
        mosquitto.publish("breathwatch/b/state", payload)
    wait_until(lambda: ward.metric("ward_ignored_total") == len(bad))
    bed = ward.bed_when(lambda bed: bed["stale"])
    hfd = bed["measures"]["hfd"]
    assert (bed["url"], hfd["value"], hfd["state"]) == ("", None, "stale")


def test_two_monitors_with_one_bed_name_are_flagged(mosquitto, start):
    url = mosquitto.start().url
    ward = start("ward", "--mqtt", url)
    monitors = [start("monitor", "--stream", unique_name(), "--mqtt", url) for _ in range(2)]
    wait_until(lambda: any(bed["claimed_twice"] for bed in ward.get("api/beds")), 60)
    for monitor in monitors:
        monitor.bed_when(lambda bed: any("Another monitor" in alert["text"] for alert in bed["alerts"]))


def test_one_beds_flood_and_anothers_fault_leave_the_third_on_time(start, tmp_path):
    names = {bed: unique_name() for bed in ("calm", "flooded", "faulty")}
    tables = [f'[[bed]]\nname = "{bed}"\nstreams = ["{name}"]\n' for bed, name in names.items()]
    (tmp_path / "beds.toml").write_text("".join(tables) + '[bed.channels]\neeg = "absent"\n')
    monitor = start("monitor", "--config", "beds.toml")
    night = simulated("healthy", 86_400)
    with Replay(night, name=names["calm"]) as calm, Replay(night, name=names["faulty"]):
        monitor.bed_when(lambda bed: bed["measures"]["hfd"]["value"])
        with Replay(night, name=names["flooded"], speed=500):

            def flood_is_over():
                sent_s = calm.position_s
                (bed, flooded, _) = monitor.get("api/beds")
                assert sent_s - bed["time_s"] < 2.5 and bed["measures"]["hfd"]["state"] == "ok"
                return flooded["time_s"] > 3000

            wait_until(flood_is_over, 90, every_s=0.2)
    monitor.says("faulty: there is no channel 'absent'")
