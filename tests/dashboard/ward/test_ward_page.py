import re

from playwright.sync_api import expect

from breathwatch.simulators.replay import Replay
from support.browser import advances
from support.lsl import unique_name
from support.nights import simulated


def test_two_monitors_and_a_ward_work_together(mosquitto, start, page):
    url = mosquitto.start().url
    names = (unique_name(), unique_name())
    monitors = [
        start("monitor", "--stream", name, "--bed", bed, "--mqtt", url)
        for name, bed in zip(names, ("A <b>1</b>", "B"), strict=True)
    ]
    page.goto(start("ward", "--mqtt", url).url)
    options = {"head_start_s": 400, "wait_for_consumer": True, "speed": 4}
    with (
        Replay(simulated("healthy"), name=names[0], **options),
        Replay(simulated("cheyne-stokes"), name=names[1], **options),
    ):
        expect(page.locator(".bed").first).to_contain_text("Periodic breathing began")
        expect(page.locator(".bed h2")).to_have_text(["B", "A <b>1</b>"])
        expect(page.locator(".bed").last).to_contain_text("Breathing is not periodic.")
        expect(page.locator("[data-spark=ventilation]").first).to_have_attribute("d", re.compile("L"))
        expect(page.locator(".bed .apnea").first).to_contain_text("Apnea now")
        monitors[0].process.kill()
        expect(page.locator(".bed.stale").first).to_contain_text("offline")
        expect(page.locator(".bed h2")).to_have_text(["A <b>1</b>", "B"])
        page.locator(".bed").last.click()
        assert advances(page, "eeg")


def test_a_demo_of_several_beds_needs_no_broker(start, page):
    page.goto(start("demo", "--beds", 3).url)
    expect(page.locator(".bed", has_text="demo 3")).to_contain_text("Periodic breathing,")
    page.locator(".bed", has_text="demo 2").click()
    expect(page.locator("#status")).to_have_text("Breathing is not periodic.")
    page.get_by_role("link", name="All beds").click()
    expect(page.locator(".bed")).to_have_count(3)
