"""Pages behind a real nginx, in a browser that takes the public name for 127.0.0.1."""

import os
import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from support.browser import QUIET, advances, find_chromium
from support.commands import run
from support.proxy import PUBLIC_HOST, nginx  # noqa: F401
from support.psg import after, view

SECRET = "a long enough secret"


@pytest.fixture(scope="module")
def public_browser(browser):
    rules = f"--host-resolver-rules=MAP {PUBLIC_HOST} 127.0.0.1, MAP * ~NOTFOUND"
    arguments = [*QUIET, rules, "--no-proxy-server"]
    with browser.browser_type.launch(executable_path=find_chromium(), args=arguments) as launched:
        yield launched


@pytest.fixture
def proxy(request):
    return request.getfixturevalue("nginx")


@pytest.fixture
def page(public_browser, proxy, start, faults):
    def note(message):
        if message.type == "error" and "401" not in message.text:  # The login form comes as a 401.
            faults.append(f"{message.text} {message.location['url']}")

    size = {"width": 1366, "height": 768}
    with public_browser.new_context(ignore_https_errors=True, viewport=size) as context:
        context.set_default_timeout(45_000)
        context.on("console", note)
        context.on("weberror", lambda error: faults.append(str(error.error)))
        yield context.new_page()


@pytest.fixture
def serve(start):
    return lambda url, *command: start(
        *command, "--public-url", url, env=os.environ | {"BREATHWATCH_SECRET": SECRET}
    )


def port_of(running):
    return urlsplit(running.url).port


def log_in(page):
    page.get_by_label("Login secret").fill(SECRET)
    page.get_by_role("button", name="Log in").click()


def check_report(page):
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Report").click()
    expect(opened.value.locator("body")).to_contain_text("Ventilation", ignore_case=True)
    opened.value.close()


def test_a_ward_and_a_bed_work_through_the_manuals_block(proxy, serve, mosquitto, page):
    broker = mosquitto.start().url
    demo = serve(proxy.url("/bed3/"), "demo", "--mqtt", broker)
    ward = serve(proxy.url("/ward/"), "ward", "--mqtt", broker)
    proxy.start({"/bed3/": port_of(demo), "/ward/": port_of(ward)})
    page.goto(proxy.url("/ward"))
    log_in(page)
    page.locator(".bed[href]").click()
    log_in(page)
    assert advances(page, "eeg") and page.url == proxy.url("/bed3/?bed=demo")
    assert {(each["path"], each["secure"], each["httpOnly"]) for each in page.context.cookies()} == {
        ("/bed3/", True, True),
        ("/ward/", True, True),
    }
    page.get_by_label("Note", exact=True).fill("through the proxy")
    page.get_by_role("button", name="Add note").click()
    page.get_by_role("tab", name="Alerts and notes").click()
    expect(page.locator("[data-list=log]")).to_contain_text("through the proxy")
    page.get_by_role("tab", name="Look back").click()
    expect(page.locator(".psg-label b")).to_contain_text(["Airflow", "EEG"])
    check_report(page)
    assert proxy.url("/bed3/") in demo.output and "refused" not in demo.output + ward.output


def test_a_demos_own_ward_works_through_a_plain_proxy_that_hides_the_host(proxy, serve, page):
    url = proxy.url("/lab/a/", "http")
    demo = serve(url, "demo", "--beds", 2)
    proxy.start({"/lab/a/": port_of(demo)}, tls=False, passes_host=False, keeps_path=True)
    page.goto(url + "api/beds")
    log_in(page)
    page.locator(".bed", has_text="demo 2").click()
    assert advances(page, "eeg")
    page.get_by_role("link", name="All beds").click()
    expect(page.locator(".bed")).to_have_count(2)
    assert page.url == url and "unencrypted" in demo.output


def test_a_night_is_reviewed_through_a_proxy_that_hides_the_host(proxy, serve, page, tmp_path):
    folder = tmp_path / "lab"
    folder.mkdir()
    assert run("simulate", folder / "night.edf", "--hours", 0.2).returncode == 0
    proxy.start({"/nights/": port_of(serve(proxy.url("/nights/"), "review", folder))}, passes_host=False)
    page.goto(proxy.url("/nights/"))
    log_in(page)
    page.get_by_text("night.edf").click()
    assert view(page) == (0, 300) and after(page, "ArrowRight") == (300, 600)
    edit = {"edits": [{"action": "exclude", "onset_s": 60, "duration_s": 100}]}
    post = "edit => fetch('api/psg/edits?night=night.edf', {method: 'POST', body: JSON.stringify(edit)})"
    assert page.evaluate(post + ".then(response => response.status)", edit) == 200
    assert "exclude" in (folder / "night.review.json").read_text()
    check_report(page)
    page.get_by_role("link", name="All nights").click()
    expect(page).to_have_url(re.compile("/nights/$"))
    assert [each["secure"] for each in page.context.cookies()] == [True]
