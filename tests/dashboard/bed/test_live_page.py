import re

import numpy as np
from playwright.sync_api import expect

from support.browser import advances, plotted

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


def test_the_demo_fills_every_plot_and_advances(page, start):
    page.goto(start("demo").url)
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


def test_no_tile_cuts_off_its_number_or_unit(page, start):
    page.goto(start("demo").url)
    expect(page.locator("[data-tile=ventilation] .unit")).to_have_text("L/min")
    cut_px = """() => {
        document.querySelector("[data-tile=ventilation] .value").textContent = "28.8";
        const numbers = [...document.querySelectorAll(".tile .number")];
        return Math.max(...numbers.map((each) => each.scrollWidth - each.clientWidth));
    }"""
    for width, height in ((1024, 768), (1400, 1000), (1920, 1200), (390, 844)):
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate(cut_px) == 0


def test_the_demo_shows_a_real_recording_with_no_flags(page, start, shared):
    page.goto(start("demo", shared / "recordings" / "psg-obstructive.edf").url)
    expect(page.locator("#badge")).to_have_text("Replayed recording")
    assert advances(page, "eeg") and advances(page, "airflow") and plotted(page, "coherence")


def test_monitor_finds_a_replay_in_another_process(page, start, shared, own_network):
    start("replay", shared / "recordings" / "psg-obstructive.edf", "--speed", 10)
    monitor = start("monitor")
    page.goto(monitor.url.replace("127.0.0.1", "localhost"))
    assert advances(page, "eeg") and advances(page, "ventilation")
    monitor.says(r"eeg=EEG C4-Cz \(guessed\), nasal_pressure=Resp nasal")
    assert 1 < monitor.bed_when(lambda bed: bed["measures"]["hfd"]["value"])["measures"]["hfd"]["value"] < 2


def test_events_and_indices_are_on_the_page(page, start):
    page.goto(start("demo", "--speed", 4).url)
    expect(page.locator("#apnea")).to_contain_text("Apnea now")
    assert plotted(page, "coupling_events", "left")
    page.get_by_role("tab", name="Events").click()
    expect(page.locator("[data-list=event_list]")).to_contain_text("Central apnea")
    expect(page.locator("[data-list=periodic]")).to_contain_text(re.compile(r"Loop gain1\.\d\d"))
    assert plotted(page, "spo2") and plotted(page, "average_cycle")


def test_each_paper_has_its_tab(page, start):
    page.goto(start("demo").url)
    for tab, source, column, words in (
        ("Sleep", "hypnogram", "left", "Box-counting FD"),
        ("Bispectrum", "bicoherence", "width", "No network was given"),
        ("Pressure", "segments", "y", "Paper's threshold 112"),
    ):
        page.get_by_role("tab", name=tab).click()
        assert plotted(page, source, column)
        expect(page.locator(f"[data-tab={tab.lower()}]")).to_contain_text(words)
