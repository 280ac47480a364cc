"""What a real broker refuses or would never be sent, and names that are nearly the same."""

import json
import os
from pathlib import Path
from urllib.error import HTTPError

import pytest
from playwright.sync_api import expect

from breathwatch.live.serving import broker_of
from breathwatch.ward.broker import Background, Broker
from breathwatch.ward.subscriber import Subscriber
from breathwatch.ward.topics import topic
from breathwatch.ward.ward import Ward, checked
from support.lsl import unique_name
from support.waiting import wait_until


def refusing_subscriptions(mosquitto, folder):
    """Mosquitto refuses a subscription only through its dynamic security plugin."""
    places = ("usr/lib", "usr/lib/*", "usr/lib64", "usr/local/lib", "opt/homebrew/lib")
    plugins = [path for place in places for path in Path("/").glob(f"{place}/mosquitto_dynamic_security.so")]
    if not plugins:
        pytest.skip("no mosquitto_dynamic_security.so: install Mosquitto 2")
    allowed = {"publishClientSend": True, "publishClientReceive": True, "subscribe": False}
    control = {"acltype": "publishClientSend", "topic": "$CONTROL/#", "allow": True}
    rules = {
        "defaultACLAccess": allowed,
        "roles": [{"rolename": "control", "acls": [control]}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "control"}]}],
        "anonymousGroup": "all",
    }
    path = folder / "access.json"
    path.write_text(json.dumps(rules))
    return mosquitto.start(f"plugin {plugins[0]}", f"plugin_opt_config_file {path}")


def test_a_refused_subscription_is_said_until_it_is_granted(mosquitto, start, page, tmp_path):
    url = refusing_subscriptions(mosquitto, tmp_path).url
    ward = start("ward", "--mqtt", url)
    monitor = start("monitor", "--stream", unique_name(), "--mqtt", url)
    ward.says(r"refuses the subscription to breathwatch/\+/state")
    monitor.says("refuses the subscription to breathwatch/bed/state")
    assert "Connected to" not in ward.output and monitor.metric("mqtt_connected")
    page.goto(ward.url)
    expect(page.locator("#fault")).to_contain_text("refuses the subscription")
    assert page.locator("#fault").is_visible() and page.title().startswith("(?)")
    with pytest.raises(HTTPError) as refusal:
        ward.get("readyz")
    with refusal.value as answer:
        assert answer.code == 503 and b"refuses" in answer.read()

    command = {"command": "setDefaultACLAccess", "acls": [{"acltype": "subscribe", "allow": True}]}
    mosquitto.publish("$CONTROL/dynamic-security/v1", json.dumps({"commands": [command]}).encode())
    expect(page.locator(".bed h2")).to_have_text(["bed"])
    expect(page.locator("#fault")).to_be_hidden()
    ward.says("Connected to the broker")


def test_a_password_without_a_user_and_a_ward_without_beds_are_said(mosquitto, start):
    environment = os.environ | {"BREATHWATCH_MQTT_PASSWORD": "hunter2"}
    ward = start("ward", "--mqtt", mosquitto.start().url, env=environment)
    ward.says("Connected.*The password is not used.*mqtt://USER@HOST")
    shown = ward.get("api/ward")
    assert "The password is not used" in shown["source"] and "No bed has been heard from" in shown["fault"]
    assert "hunter2" not in ward.output
    assert not Broker.parse("mqtt://lab@127.0.0.1", password="hunter2").warning


def test_a_password_file_that_is_of_no_use_is_said(tmp_path, capsys):
    path = tmp_path / "password"
    path.write_text("\n")
    assert broker_of(None, path, None) is None and "no broker is named" in capsys.readouterr().err
    assert broker_of("mqtt://lab@127.0.0.1", path, None) and "is empty" in capsys.readouterr().err


def test_names_that_differ_only_in_case_or_punctuation_are_different_beds(mosquitto):
    names = ["Bed 1", "bed 1", "Bed-1", "Bed_1", "Bed/1", "Bed%2F1", "Bed+1", "Bed#1", "Bed 1 ", "Bed\xa01"]
    ward = Ward()
    subscriber = Subscriber(Broker.parse(mosquitto.start().url), ward)
    with Background(subscriber.run):
        wait_until(lambda: subscriber.connected)
        for name in names:
            mosquitto.publish(topic(name, "status"), b"online")
        wait_until(lambda: {state["bed"] for state in ward.states()} == set(names))
    assert topic("Bed 1", "state") == "breathwatch/Bed 1/state"


def test_a_long_link_is_not_cut_short():
    url = "https://lab.example/bed3/?bed=" + "%E5%BA%8A" * 80
    assert checked({"bed": "床" * 80, "time_s": 0, "measures": {}, "url": url})["url"] == url
