"""`--stage` on `demo` and `monitor`, as a user sees it."""

import csv
import os
import re
import signal
from contextlib import suppress

import psutil
import pytest
from playwright.sync_api import expect

from support.browser import plotted
from support.live_staging import unscored
from support.systems import posix_only
from support.waiting import wait_until

PROVISIONAL = re.compile(r"Automatic, provisional stages: (W|N1|N2|N3|R) at \d\d:\d\d, confidence [01]\.\d\d")
STAGING_MS = 180_000


@pytest.fixture
def night(shared, tmp_path):
    return unscored(shared / "recordings" / "sleep-eeg.edf", tmp_path)


def staging_pid(running):
    def children():
        with suppress(psutil.Error):  # A child may end while they are read.
            found = psutil.Process(running.process.pid).children()
            return [child.pid for child in found if "staging.jobs" in " ".join(child.cmdline())]

    (pid,) = wait_until(children, 120)
    return pid


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def test_a_demo_shows_provisional_stages_before_and_after_a_seek(page, start, night):
    page.goto(start("demo", night, "--stage").url)
    expect(page.locator("[data-card=night] .stages")).to_have_text(PROVISIONAL, timeout=STAGING_MS)
    page.get_by_role("tab", name="Sleep").click()
    expect(page.locator("[data-card=hypnogram] .stages")).to_have_text(PROVISIONAL)
    expect(page.locator("[data-list=stages]")).to_contain_text("N2")
    before_s = max(plotted(page, "hypnogram", "right"))
    page.locator("[name=seek]").fill("4000")
    expect(page.locator("[data-card=night] .stages")).to_contain_text(" at 01:0", timeout=STAGING_MS)
    page.reload()  # The browser keeps the plots from before the seek under the same names.
    page.get_by_role("tab", name="Sleep").click()
    assert max(plotted(page, "hypnogram", "right")) > 3600 > before_s
    assert max(plotted(page, "night_spans", "right")) > 3600


def test_the_simulated_patient_keeps_its_own_stages_and_says_so(page, start):
    page.goto(start("demo", "--stage").url)
    expect(page.locator("[data-card=night] .stages")).to_have_text("Stages from the simulator, not automatic")


@posix_only
def test_a_monitor_stages_the_whole_night_through_crashes(start, night, own_network, tmp_path):
    start("replay", night, "--speed", 40)
    first = start("monitor", "--stage")
    began_s = first.bed_when(lambda bed: bed["measures"]["hfd"]["value"])["time_s"]
    os.kill(staging_pid(first), signal.SIGKILL)
    first.says("Alert at .*: Automatic staging failed: its process ended")
    first.bed_when(lambda bed: bed["time_s"] > began_s + 400)
    pid = staging_pid(first)
    wait_until(lambda: os.getpriority(os.PRIO_PROCESS, pid) > 0)
    os.kill(pid, signal.SIGSTOP)
    killed_s = first.bed_when(lambda bed: bed["time_s"])["time_s"]
    first.process.kill()
    wait_until(lambda: not is_alive(pid))

    second = start("monitor", "--stage")
    second.says("Continuing the night")
    # An earlier value is one that is read back, and the outage alone would then make up the next 120 s.
    reached = second.bed_when(lambda bed: bed["time_s"] > killed_s + 60 and bed["measures"]["hfd"]["value"])
    reached_s = reached["time_s"]
    end_s = second.bed_when(lambda bed: bed["time_s"] > reached_s + 120)["time_s"]
    second.process.terminate()
    assert second.process.wait(240) == 0
    (table,) = (tmp_path / "nights").glob("*/stages.csv")
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert {row["source"] for row in rows} == {"automatic"}
    series = csv.DictReader(table.with_name("series.csv").read_text().splitlines())
    joined_s = next(float(row["time_s"]) for row in series if row["hfd"])  # The replay began earlier.
    assert float(rows[0]["onset_s"]) <= joined_s + 30 and float(rows[-1]["onset_s"]) >= end_s - 60
    assert "computed again over the whole night" in table.with_name("report.html").read_text(encoding="utf-8")
