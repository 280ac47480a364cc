"""A real Chromium, in which any console error or request to another host fails the test."""

import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from support.waiting import wait_until

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
WINDOW = {"width": 1366, "height": 768}

expect.set_options(timeout=45_000)


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.fixture(scope="module")
def browser():
    path = find_chromium()
    if not path:
        pytest.skip("no Chromium on PATH: install it, for example with `apt install chromium`")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def faults():
    """What went wrong in the browser. A test that causes some on purpose clears it."""
    found = []
    yield found
    assert not found


def watched_context(browser, faults):
    """A browser context that adds what goes wrong to a list."""

    def watch(request):
        if urlsplit(request.url).hostname not in ("127.0.0.1", "localhost", None):
            faults.append(request.url)

    context = browser.new_context(viewport=WINDOW)
    context.set_default_timeout(45_000)
    context.on("request", watch)
    context.on("console", lambda message: message.type == "error" and faults.append(message.text))
    context.on("weberror", lambda error: faults.append(str(error.error)))
    return context


@pytest.fixture
def new_page(browser, start, faults):
    """Depends on `start`, so that pages close before their servers stop."""
    with watched_context(browser, faults) as context:
        yield context.new_page


@pytest.fixture
def page(new_page):
    return new_page()


def clock_s(page, selector="#clock"):
    """A time of day on the page, as seconds since 23:00, when a simulated night begins."""
    hours, minutes, seconds = map(int, wait_until(page.locator(selector).inner_text).split(":"))
    return (3600 * hours + 60 * minutes + seconds + 3600) % 86_400


def plotted(page, name, column="x"):
    """A column of a plot's data as the browser holds it, once it has any."""
    script = """([name, column]) => {
        const data = window.Bokeh?.documents[0]?.get_model_by_name(name)?.data[column];
        return data?.length ? Array.from(data) : null;
    }"""
    return page.wait_for_function(script, arg=[name, column]).json_value()


def advances(page, name, by_s=1.0):
    script = """([name, x]) => Bokeh.documents[0].get_model_by_name(name).data.x.at(-1) >= x"""
    return page.wait_for_function(script, arg=[name, plotted(page, name)[-1] + by_s]).json_value()
