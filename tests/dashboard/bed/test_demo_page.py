"""The page of `breathwatch demo` with no flags. The tests share one demo and one tab."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from support.browser import WINDOW, advances, clock_s, plotted, watched_context
from support.psg import after, part, view
from support.waiting import wait_until

EVERY_PLOT = (
    "eeg",
    "airflow",
    "chest",
    "ventilation",
    "hfd_smooth",
    "spectra",
    "coherence",
    "msc_hfd",
    "zdfd",
)
ENDS = """() => {
    const data = (name) => Bokeh.documents[0].get_model_by_name(name).data;
    const [final, provisional] = [data("ventilation"), data("ventilation_provisional")];
    return provisional.x.length && provisional.x[0] === final.x.at(-1)
        && [final.y.at(-1), provisional.y[0], provisional.x.at(-1) - provisional.x[0]];
}"""
NONE = "Bokeh.documents[0].get_model_by_name('ventilation_provisional').data.x.length === 0"


@pytest.fixture(scope="module")
def demo(start_for_module):
    return start_for_module("demo")


@pytest.fixture(scope="module")
def shared_tab(browser, demo):
    faults = []
    with watched_context(browser, faults) as context:
        page = context.new_page()
        page.goto(demo.url)
        expect(page.locator("#status")).to_contain_text("coherence")
        yield page, faults
    assert not faults


@pytest.fixture
def page(shared_tab):
    """Each test leaves it live and at its first size."""
    page, faults = shared_tab
    yield page
    page.set_viewport_size(WINDOW)
    page.get_by_role("tab", name="Live").click()
    if page.locator("#past").is_visible():
        page.get_by_role("button", name="Back to live").click()
        expect(page.locator("#past")).to_be_hidden()
    # The server has then read every plot's new size. Bokeh logs an error for those of a tab that has gone.
    advances(page, "eeg")
    found = faults.copy()
    faults.clear()
    assert not found


def test_the_demo_fills_every_plot_and_advances(page):
    sentence = re.compile(
        r"Periodic breathing, (5[7-9]|6[0-2]) s cycle\. "
        r"EEG coupled: coherence \d\.\d\d, chance 0\.\d\d"
    )
    expect(page.locator("#status")).to_contain_text(sentence)
    expect(page.locator("#badge")).to_have_text("Simulated patient")
    assert all(plotted(page, name) for name in EVERY_PLOT)
    for name in ("eeg", "airflow", "ventilation"):
        assert advances(page, name)
        steps_s = np.diff(plotted(page, name))
        np.testing.assert_allclose(steps_s, steps_s[0], atol=1e-6)


def test_looking_back_and_returning(page, demo):
    wait_until(lambda: plotted(page, "night")[-1] > 23 * 3600 + 850, 120)
    box = page.locator("[data-card=night] .plot").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 0.3, box["y"] + 30)
    expect(page.locator("#past")).to_be_visible()
    moment_s, now_s = clock_s(page, "#moment"), demo.get("api/beds")[0]["time_s"]
    assert 240 < moment_s < 420
    page.wait_for_function(
        "x => Math.abs(Bokeh.documents[0].get_model_by_name('eeg').data.x.at(-1) - x) < 1.5",
        arg=23 * 3600 + moment_s,
    )
    demo.bed_when(lambda bed: bed["time_s"] > now_s + 1)
    shown = page.locator("#moment").inner_text()
    page.get_by_label("30 s later").click()
    expect(page.locator("#moment")).not_to_have_text(shown)
    assert clock_s(page, "#moment") == moment_s + 30
    page.get_by_label("30 s earlier").click()
    expect(page.locator("#moment")).to_have_text(shown)
    page.get_by_role("tab", name="Look back").click()
    wait_until(lambda: sum(view(page)) / 2 == pytest.approx(moment_s, abs=1))
    expect(page.locator(".psg-label b")).to_contain_text(["Airflow", "Chest", "SpO2", "EEG", "Ventilation"])
    after(page, "End", "p")
    expect(part(page, "evidence")).to_contain_text("below the baseline")
    expect(page.get_by_role("button", name="Remove")).to_be_hidden()
    newest_s = after(page, "End")[1]
    wait_until(lambda: view(page)[1] > newest_s)
    page.get_by_role("tab", name="Live").click()
    page.get_by_role("button", name="Back to live").click()
    expect(page.locator("#past")).to_be_hidden()
    assert advances(page, "eeg")
    page.get_by_role("tab", name="Events").click()
    page.locator("[data-list=event_list] tr", has_text="Central apnea").last.click()
    expect(page.locator("#past")).to_be_visible()
    expect(page.locator("[data-card=breathing]")).to_be_visible()


def test_provisional_ventilation_continues_the_curve_only_while_the_page_is_live(page):
    key = page.locator("[data-key=Provisional]")
    note = page.locator("[data-tile=ventilation] .note")
    assert advances(page, "ventilation_provisional")
    final, joined, ahead_s = page.wait_for_function(ENDS).json_value()
    assert abs(final - joined) < 1e-4 and ahead_s == 10
    expect(key).to_be_visible()
    expect(note).to_have_text(re.compile(r"Provisional\. Final, 10 s earlier: \d+\.\d"))

    page.locator("[data-card=night] .plot").click()
    expect(key).to_be_hidden()
    expect(note).not_to_contain_text("Provisional")
    page.wait_for_function(NONE)

    page.get_by_role("button", name="Back to live").click()
    expect(key).to_be_visible()
    assert advances(page, "ventilation_provisional")


def test_each_paper_has_its_tab(page):
    for tab, source, column, words in (
        ("Sleep", "hypnogram", "left", "Box-counting FD"),
        ("Bispectrum", "bicoherence", "width", "No network was given"),
        ("Pressure", "segments", "y", "Paper's threshold 112"),
    ):
        page.get_by_role("tab", name=tab).click()
        assert plotted(page, source, column)
        expect(page.locator(f"[data-tab={tab.lower()}]")).to_contain_text(words)


@pytest.mark.parametrize("size", [WINDOW, {"width": 1920, "height": 1080}, {"width": 390, "height": 844}])
def test_nothing_is_clipped_or_wider_than_the_window(page, demo, size):
    if size != WINDOW:
        page.goto("about:blank")
        page.set_viewport_size(size)
        page.goto(demo.url)
        expect(page.locator("#status")).to_contain_text("coherence")
    clipped = """() => [...document.querySelectorAll("html, #status, .note, .number, .tile .caption")]
        .filter((each) => each.scrollWidth > each.clientWidth + 1)
        .map((each) => each.textContent.slice(0, 60))"""
    for tab in page.get_by_role("tab").all():
        tab.click()
        assert page.evaluate(clipped) == []


def test_no_tile_cuts_off_its_number_or_unit(page):
    expect(page.locator("[data-tile=ventilation] .unit")).to_have_text("L/min")
    cut_px = """() => {
        document.querySelector("[data-tile=ventilation] .value").textContent = "28.8";
        const numbers = [...document.querySelectorAll(".tile .number")];
        return Math.max(...numbers.map((each) => each.scrollWidth - each.clientWidth));
    }"""
    for width, height in ((1024, 768), (1400, 1000), (1920, 1200), (390, 844)):
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate(cut_px) == 0
