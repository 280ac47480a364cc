"""Login, TLS, and foreign hosts. Every server here is on 127.0.0.1; a secret is checked there too."""

import http.client
import os
import ssl
import sys
from contextlib import closing
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request

import pytest
import trustme
from playwright.sync_api import expect

from support.browser import advances
from support.commands import DIRECT, one_line_error, run
from support.lsl import unique_name
from support.waiting import wait_until

SECRET = "a long enough secret"
WITH_SECRET = {"BREATHWATCH_SECRET": SECRET}
UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}
ROUTES = [
    "/",
    "/?bed=bed",
    "/api/beds",
    "/api/ward",
    "/metrics",
    "/report",
    "/assets/bed.js",
    "/static/js/bokeh.min.js",
]


def status(running, route, headers=None, tls=None):
    port = urlsplit(running.url).port
    connection = (
        http.client.HTTPSConnection("127.0.0.1", port, context=tls)
        if tls
        else http.client.HTTPConnection("127.0.0.1", port)
    )
    with closing(connection):
        connection.request("GET", route, headers=(UPGRADE if route == "/ws" else {}) | (headers or {}))
        return connection.getresponse().status


@pytest.fixture(scope="module")
def monitor(start_for_module):
    return start_for_module("monitor", "--stream", unique_name())


def test_each_route_needs_the_secret(start):
    monitor = start("monitor", "--stream", unique_name(), env=os.environ | WITH_SECRET)
    forged = {"Cookie": f"breathwatch_{urlsplit(monitor.url).port}=in"}
    for route in (*ROUTES, "/ws", "/autoload.js", "/metadata", "/absent"):
        for headers in ({}, {"Authorization": "Bearer a wrong secret"}, forged):
            assert status(monitor, route, headers) == 401, route
    assert {status(monitor, route, {"Authorization": f"Bearer {SECRET}"}) for route in ROUTES} == {200}
    assert status(monitor, "/healthz") == 200 and SECRET not in monitor.output


def test_a_foreign_host_or_origin_is_refused_on_loopback(monitor):
    port = urlsplit(monitor.url).port
    for route in (*ROUTES, "/ws"):
        for headers in (
            {"Host": f"evil.example:{port}"},
            {"Origin": "http://evil.example"},
            {"Origin": "http://127.0.0.1:1"},
            {"Origin": "null"},
        ):
            assert status(monitor, route, headers) == 403, (route, headers)
    assert (
        status(monitor, "/api/beds", {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"})
        == 200
    )
    assert status(monitor, "/?bed=other") == 404


@pytest.mark.parametrize("secret", ["", "short"])
def test_serving_beyond_loopback_is_refused_without_a_good_secret(secret):
    """The refusal comes before any socket is opened."""
    result = run(
        "monitor", "--host", "0.0.0.0", "--no-record", env=os.environ | {"BREATHWATCH_SECRET": secret}
    )
    assert "needs a login secret" in one_line_error(result)


def test_a_browser_logs_in_over_tls(start, browser, tmp_path):
    authority = trustme.CA()
    trusting = ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    authority.configure_trust(trusting)
    (tmp_path / "secret").write_text(SECRET + "\n")
    demo = start("demo", "--secret-file", "secret", "--tls-cert", "server.pem")
    assert status(demo, "/healthz", tls=trusting) == 200
    with browser.new_context(ignore_https_errors=True) as context:
        page = context.new_page()
        page.goto(demo.url)
        for offered in ("wrong", SECRET):
            page.get_by_label("Login secret").fill(offered)
            page.get_by_role("button", name="Log in").click()
            expect(page.locator("body")).to_contain_text(
                "not the secret" if offered == "wrong" else "coherence"
            )
        (cookie,) = context.cookies()
        assert advances(page, "eeg") and cookie["secure"] and cookie["httpOnly"]


def test_the_sessions_of_closed_tabs_are_let_go(monitor):
    assert {status(monitor, "/") for _ in range(10)} == {200} and monitor.metric("sessions") > 0
    wait_until(lambda: monitor.metric("sessions") == 0, 60, every_s=0.5)


def test_a_refusal_names_the_remedy_and_is_logged_once(start):
    monitor = start("monitor", "--stream", unique_name())
    for _ in range(2):
        with pytest.raises(HTTPError) as refusal:
            DIRECT.open(Request(monitor.url, headers={"Host": "lab.example"}), timeout=30)
        with refusal.value as answer:
            assert answer.code == 403 and b"--public-url" in answer.read()
    monitor.says("--public-url")
    assert monitor.stop() == 0 and monitor.output.count("--public-url") == 1


def test_files_get_their_types_whatever_the_registry_says(start, monkeypatch):
    spoilt = (
        "import mimetypes, runpy; mimetypes.guess_type = lambda *_, **__: ('text/plain', None); "
        "runpy.run_module('breathwatch', run_name='__main__')"
    )
    monkeypatch.setattr("support.commands.COMMAND", [sys.executable, "-c", spoilt])
    monitor = start("monitor", "--stream", unique_name())
    for route, kind in {
        "assets/bed.js": "text/javascript",
        "assets/bed.css": "text/css",
        "assets/icon.svg": "image/svg+xml",
        "static/js/bokeh.min.js": "text/javascript",
    }.items():
        with DIRECT.open(monitor.url + route, timeout=30) as response:
            assert response.headers["Content-Type"] == kind
