import re

from playwright.sync_api import expect

from support.browser import advances, plotted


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
