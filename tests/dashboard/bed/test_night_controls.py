"""Running a night from the page, on real recordings in a real browser."""

import re
from datetime import datetime, timedelta

from playwright.sync_api import expect

from breathwatch.files.recordings import open_recording
from breathwatch.simulators.faults import Device
from breathwatch.simulators.replay import Replay
from breathwatch.stored.reading import Job, read_night
from support.lsl import unique_name
from support.waiting import wait_until

STUDY = "<i>P/7</i>"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_a_night_is_marked_resumed_ended_and_followed_by_the_next(page, start, shared, tmp_path):
    name = unique_name()
    recording = open_recording(shared / "recordings" / "psg-obstructive.edf")
    status, news = page.locator("#status"), page.locator("#night-news")
    arguments = "monitor", "--stream", name, "--study", STUDY, "--roll-over"
    arguments += (f"{datetime.now() + timedelta(hours=12):%H:%M}",)
    with Replay(recording, name=name, device=Device()):
        monitor = start(*arguments)
        page.goto(monitor.url)
        expect(page.locator("#study")).to_have_text(f"Study {STUDY}, recording")
        monitor.bed_when(lambda bed: bed["time_s"] > 2)
        expect(page.locator("[data-tile=heart_rate]")).to_be_visible()
        press(page, "Lights off")
        expect(news).to_contain_text(re.compile("Lights off since .* Rolls over at"))
        page.get_by_role("button", name="Pause").dblclick()
        expect(status).to_contain_text("Paused since")
        (path,) = (tmp_path / "nights").glob("*_i-P-7-i.xdf")
        wait_until(lambda: b"Recording paused" in path.read_bytes())
        page.goto("about:blank")
        monitor.process.kill()
        monitor.process.wait()

        monitor = start(*arguments)
        page.goto(monitor.url)
        expect(news).to_contain_text("continued after a restart")
        expect(status).to_contain_text("Paused since")
        monitor.bed_when(lambda bed: bed["measures"]["hfd"]["value"])
        monitor.says("Receiving")
        press(page, "Resume")
        expect(status).not_to_contain_text("Paused")
        press(page, "Lights on")
        expect(news).not_to_contain_text("Lights off")

        page.get_by_role("tab", name="Channels").click()
        expect(page.locator("#channels .unused path").first).to_have_attribute("d", re.compile(r"M.*L\d"))
        row = page.locator("#channels tr", has=page.locator("td:nth-child(2):text-is('EEG C4-Cz')"))
        other = row.get_by_label("Minus").locator("option").nth(1).inner_text()
        row.get_by_label("Minus").select_option(label=other)
        monitor.says(f"eeg=EEG C4-Cz {other}")
        row.get_by_label("Minus").select_option(label="as it is")
        expect(row.get_by_label("Minus")).to_have_value("")

        press(page, "End night…")
        page.keyboard.press("Enter")
        expect(page.locator("#ending")).to_be_hidden()
        expect(page.locator("#study")).to_contain_text(", recording")
        press(page, "End night…")
        press(page, "End the night")
        expect(status).to_contain_text("Nothing is being recorded")
        expect(news).to_contain_text("report.html")
        assert monitor.get("api/beds")[0]["tone"] == "unknown"
        ended = path.read_bytes()
        page.get_by_label("Note", exact=True).fill("too late")
        press(page, "Add note")
        expect(page.locator("#answer")).to_contain_text("The night has ended")
        expect(page.get_by_label("Note", exact=True)).to_have_value("too late")

        page.get_by_label("Study ID").fill("P8")
        press(page, "Begin new night")
        expect(page.locator("#study")).to_have_text("Study P8, recording")
        monitor.bed_when(lambda bed: bed["time_s"] > 1)
        page.close()
        assert monitor.stop() == 0
    assert path.read_bytes() == ended and len(list(path.parent.glob("*/report.html"))) == 2
    night = read_night(Job.of(path))
    marks = ["Lights off", "Recording paused", "Recording resumed", "Lights on"]
    assert night.study == STUDY and [each.text for each in night.scoring.others] == marks
    assert read_night(Job.of(next(path.parent.glob("*_P8.xdf")))).study == "P8"


def test_the_layout_fits_the_montage_and_notes_outlast_a_reload_and_a_seek(page, start, shared):
    demo = start("demo", shared / "recordings" / "cpap-night.edf")
    page.goto(demo.url)
    demo.bed_when(lambda bed: bed["time_s"] >= 900)
    tiles = page.locator("[data-tile]:visible h2")
    expect(tiles).to_have_text(["Ventilation", "Breathing rate", "Cycle"])
    expect(page.get_by_role("tab")).to_have_text(
        ["Live", "Look back", "Events", "Channels", "Alerts and notes"]
    )
    expect(page.locator("[data-card=eeg]")).to_be_hidden()
    note = page.get_by_label("Note", exact=True)
    note.fill("mask leaks")
    page.reload()
    expect(note).to_have_value("mask leaks")
    expect(tiles).to_have_count(3)
    press(page, "Add note")
    expect(page.locator("#answer")).to_contain_text("Note for")
    page.reload()
    expect(tiles).to_have_count(3)
    expect(note).to_have_value("")
    page.get_by_label("Seek").fill("100")
    demo.bed_when(lambda bed: 99 <= bed["time_s"] < 200)
    page.get_by_role("tab", name="Alerts and notes").click()
    expect(page.locator("[data-list=log]")).to_contain_text("mask leaks")
