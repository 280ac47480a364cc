"""A crashed 8 h night resumed and opened in Chromium, and a ward of 200 beds on Mosquitto."""

import json
import shutil
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from common import ROOT, beds_at, serving, wait_until
from crashed_night import HOURS, write_crashed_night
from paho.mqtt import client as paho
from playwright.sync_api import sync_playwright

sys.path.append(str(ROOT / "tests"))
from common import REAL_NIGHT

from breathwatch import open_recording
from breathwatch.simulators.replay import Replay
from support.broker import Mosquitto
from support.browser import QUIET

WATCHED_S, WARD_BEDS = 10, 200
DRAWN = "globalThis.Bokeh?.documents[0]?.get_model_by_name('night')?.data.x.length > 100"


@contextmanager
def browser_page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        yield browser.new_page(viewport={"width": 1920, "height": 1080})


def night_rows():
    with tempfile.TemporaryDirectory() as folder:
        write_crashed_night(Path(folder))
        began = time.perf_counter()
        with serving("monitor", "--stream", "amp", "--record", folder) as (_, url):
            wait_until(lambda: beds_at(url)[0]["time_s"] >= HOURS * 3600 - 1, 120, 0.2)
            yield "8 h of 19 channels back after a crash", f"{time.perf_counter() - began:.1f} s", "10 s"
            with Replay(open_recording(REAL_NIGHT), name="amp"), browser_page() as page:
                wait_until(
                    lambda: (
                        beds_at(url)[0]["measures"]["hfd"]["state"] == "ok"
                        and beds_at(url)[0]["time_s"] > HOURS * 3600 + 35
                    ),
                    60,
                    0.5,
                )
                sizes = []
                page.on(
                    "websocket", lambda link: link.on("framereceived", lambda sent: sizes.append(len(sent)))
                )
                began = time.perf_counter()
                page.goto(url)
                page.wait_for_function(DRAWN)
                drawn_s = time.perf_counter() - began
                page.wait_for_timeout(2000)
                sizes.clear()
                page.wait_for_timeout(1000 * WATCHED_S)
                rate = sum(sizes) / WATCHED_S / 1000
                yield (
                    "A new tab on that night",
                    f"drawn in {drawn_s:.1f} s, then {rate:.0f} kB/s",
                    "2 s, 100 kB/s",
                )


def ward_rows():
    """Every bed repeats a demo's state, with the time of sending as its status."""
    with serving("demo") as (_, url):
        state = wait_until(lambda: (bed := beds_at(url)[0])["time_s"] > 600 and bed, 60, 0.5)
    with tempfile.TemporaryDirectory() as folder:
        broker, sender, ages_s = (
            Mosquitto(Path(folder)).start(),
            paho.Client(paho.CallbackAPIVersion.VERSION2),
            [],
        )
        try:
            sender.connect("127.0.0.1", broker.port)
            sender.loop_start()
            with serving("ward", "--mqtt", broker.url) as (_, url), browser_page() as page:
                page.goto(url)
                deadline = time.monotonic() + 3 * WATCHED_S
                while len(ages_s) < 2 * WATCHED_S and time.monotonic() < deadline:
                    for bed in map(str, range(WARD_BEDS)):
                        sent = {"format_version": 1, "bed": bed, "sender": bed, "status": f"At {time.time()}"}
                        sender.publish(f"breathwatch/{bed}/state", json.dumps(state | sent))
                    time.sleep(0.5 - time.time() % 0.5)
                    shown = page.evaluate(r"document.body.textContent.match(/(?<=At )\d{10}\.\d{2}/g) ?? []")
                    if ages_s or len(shown) >= WARD_BEDS:
                        ages_s.append(
                            time.time() - min(map(float, shown)) if len(shown) >= WARD_BEDS else float("inf")
                        )
        finally:
            sender.loop_stop()
            broker.close()
    yield (
        f"A ward of {WARD_BEDS} beds",
        f"oldest tile {max(ages_s, default=float('inf')):.1f} s old",
        "current",
    )
