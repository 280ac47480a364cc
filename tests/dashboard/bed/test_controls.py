"""Each control of the bed page, in a real browser."""

import json
import re

from playwright.sync_api import expect

from breathwatch.simulators.faults import Device
from breathwatch.simulators.replay import Replay
from support.broker import free_port
from support.browser import advances, clock_s, plotted
from support.lsl import unique_name
from support.nights import simulated
from support.waiting import wait_until


def channel_row(page, label):
    return page.locator("#channels tr", has=page.locator(f"td:nth-child(2):text-is('{label}')"))


def opened(page, running):
    page.goto(running.url)
    expect(page.locator("#status")).to_contain_text("coherence")
    return running


def test_a_presenter_turns_breathing_periodic(page, start):
    demo = start("demo", "--scenario", "healthy")
    page.goto(demo.url)
    expect(page.locator("#status")).to_have_text("Breathing is not periodic.")
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#pause")).to_have_text("Play")
    paused_s = demo.bed_when(lambda bed: bed["time_s"] >= 900)["time_s"]
    page.get_by_role("button", name="Skip 5 min").click()
    assert demo.bed_when(lambda bed: bed["time_s"] > paused_s + 298)["time_s"] < paused_s + 303
    page.get_by_role("button", name="Play").click()
    page.get_by_label("Loop gain").fill("2")
    expect(page.locator("output")).to_have_text("2.00")
    page.get_by_label("Speed").select_option("60")
    expect(page.locator("#status")).to_contain_text("Periodic breathing")
    page.get_by_label("Speed").select_option("1")
    page.get_by_label("Patient").select_option("obstructive")
    expect(page.locator("output")).to_have_text("0.25")


def test_seeking_and_the_next_event_in_a_recording(page, start, shared):
    demo = opened(page, start("demo", shared / "recordings" / "psg-obstructive.edf"))
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#pause")).to_have_text("Play")
    page.get_by_label("Seek").fill("300")
    demo.bed_when(lambda bed: 1199 <= bed["time_s"] < 1230)
    page.get_by_role("button", name="Next event").click()
    expect(page.locator("#apnea")).to_contain_text("Apnea now")
    ahead_s = clock_s(page) - demo.get("api/beds")[0]["time_s"]
    page.get_by_label("Seek").fill("100")
    demo.bed_when(lambda bed: 99 <= bed["time_s"] < 130)
    wait_until(lambda: 90 < clock_s(page) - ahead_s < 160)
    # A far seek replaces the plots, and BokehJS keeps the old ones' sources under the same names.
    drawn_up_to = """(until_s) => [...Bokeh.documents[0].all_models].some(
        (model) => model.name === "airflow" && Math.abs(model.data.x.at(-1) - until_s) < 5)"""
    assert page.wait_for_function(drawn_up_to, arg=demo.get("api/beds")[0]["time_s"] + 7)


def test_roles_notes_limits_and_alerts_are_shared_and_recorded(new_page, start, tmp_path):
    name = unique_name()
    night = simulated("cheyne-stokes")
    page = new_page()
    other = new_page()
    monitor = start("monitor", "--stream", name, "--bed", "<i>2</i>")
    page.add_init_script(
        "window.tones = 0; OscillatorNode.prototype.start = OscillatorNode.prototype.stop = () => tones++"
    )
    page.goto(monitor.url), other.goto(monitor.url)
    expect(page.locator("#status")).to_contain_text("Waiting for a stream")
    expect(page.locator("header")).to_contain_text("Not a medical alarm")
    page.get_by_role("tab", name="Alerts and notes").click()
    page.get_by_label("Apnea longer than").fill("12")
    page.get_by_label("When periodic breathing begins").uncheck()
    page.get_by_role("button", name="Save limits").click()
    expect(other.locator("[name=long_apnea_s]")).to_have_value("12")
    page.get_by_label("Sound").check()
    heard = page.evaluate("tones")
    with Replay(night, name=name, speed=10, device=Device()) as replay:
        # A tab that first sees an alert already acknowledged stays silent, so this one must see it before.
        expect(page.get_by_role("button", name="Apnea over 12 s")).to_be_enabled()
        assert page.evaluate("tones") > heard
        other.get_by_role("button", name="Apnea over 12 s").click()
        expect(page.get_by_role("button", name="Apnea over 12 s")).to_be_disabled()
        replay.speed = 1  # The rest needs no haste, and two tabs that follow a fast replay are slow.
        page.get_by_label("Note", exact=True).fill("=<b>turned</b>")
        page.get_by_role("button", name="Add note").click()
        expect(page.locator("[data-list=log]")).to_contain_text("=<b>turned</b>")
        page.get_by_role("tab", name="Channels").click()
        row = channel_row(page, "Flow")
        expect(row).to_contain_text(re.compile(r"100 Hz.*guessed.*Good"))
        row.get_by_label("inverted").click()
        expect(row).to_contain_text("chosen")
        row.get_by_label("Role").select_option("")
        expect(other.locator("[data-card=breathing] .sensor")).to_have_text("Chest + Abdomen")
        channel_row(page, "SpO2").get_by_label("Role").select_option("eeg")
        expect(page.locator("#answer")).to_contain_text("needs 50 Hz or more")
        with page.context.expect_page() as report:
            page.get_by_role("link", name="Report").click()
        expect(report.value.locator("body")).to_contain_text("=<b>turned</b>")
    expect(other.locator("#alerts [data-level=technical]")).to_contain_text("Stream lost")
    expect(other.locator("[data-tile=spo2]")).to_have_attribute("data-state", "stale")
    page.close(), other.close()
    assert monitor.stop() == 0
    (report,) = (tmp_path / "nights").glob("*/report.html")
    assert "&lt;i&gt;2&lt;/i&gt;" in report.read_text(encoding="utf-8")
    start("analyze", report.parent.with_suffix(".xdf"), "--out", "again").says("analysed")
    summary = json.loads(next(tmp_path.glob("again/*/summary.json")).read_text())
    assert summary["alerts"][0]["acknowledged_s"] and summary["notes"][0]["text"] == "=<b>turned</b>"
    assert "flow" not in [used["role"] for used in summary["channels"]]


def test_a_hidden_or_frozen_tab_gets_no_backlog_and_catches_up(page, start):
    demo = opened(page, start("demo", "--speed", 20))
    last_s = plotted(page, "eeg")[-1]
    frames = page.evaluate(
        """() => {
            const link = Bokeh.documents[0].get_model_by_name("link");
            const before = link.frame, until = Date.now() + 2000;
            while (Date.now() < until);
            return new Promise((done) => setTimeout(() => done(link.frame - before), 50));
        }"""
    )
    assert frames <= 2
    advances(page, "eeg")
    hide = """hidden => {
        Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
        document.dispatchEvent(new Event("visibilitychange"));
    }"""
    page.evaluate(hide, True)
    # The next frame may have left the server before it heard of that. The one after it has not.
    frame = 'Bokeh.documents[0].get_model_by_name("link").frame'
    page.wait_for_function(f"sent => {frame} >= sent + 2", arg=page.evaluate(frame))
    now_s = demo.get("api/beds")[0]["time_s"]
    demo.bed_when(lambda bed: bed["time_s"] > now_s + 20)
    hidden_s, shown = plotted(page, "eeg")[-1], page.locator("#clock").inner_text()
    demo.bed_when(lambda bed: bed["time_s"] > now_s + 40)
    expect(page.locator("#clock")).not_to_have_text(shown)
    assert plotted(page, "eeg")[-1] == hidden_s > last_s
    page.evaluate(hide, False)
    assert advances(page, "eeg", 15) and len(plotted(page, "eeg")) <= 2002


def test_the_page_greys_itself_without_its_server_and_reloads_when_it_is_back(page, start, faults):
    port = free_port()
    demo = opened(page, start("demo", "--port", port))
    page.get_by_label("Note", exact=True).fill("too late to send")
    page.evaluate("Bokeh.documents[0].on_event('connection_lost', () => document.forms.note.requestSubmit())")
    demo.process.kill()
    expect(page.locator("#offline")).to_be_visible()
    assert page.get_by_label("Note", exact=True).input_value() == "too late to send"
    start("demo", "--port", port, "--scenario", "healthy")
    expect(page.locator("#status")).to_have_text("Breathing is not periodic.")
    expect(page.locator("#offline")).to_be_hidden()
    # Bokeh reports each plot's size after a layout, even to a server that is gone.
    faults[:] = [fault for fault in faults if not re.search("ERR_CONNECTION|not connected so cannot", fault)]
