"""A ward of 200 beds on Mosquitto. Each repeats a demo's state, with the time of sending as its status."""

import json
import math
import tempfile
import time
from contextlib import closing
from pathlib import Path

from common import Row, beds_at, browser_page, serving
from paho.mqtt import client as paho

from breathwatch.ward.ward import STALE_S
from support.broker import Mosquitto
from support.waiting import wait_until

BEDS = 200
ROUNDS = 20
SENT_AT = r"document.body.textContent.match(/(?<=At )\d{10}\.\d{2}/g) ?? []"


def oldest_tile_s(sender, state, page):
    """Send every bed's state once, and read the page half a second later."""
    for bed in map(str, range(BEDS)):
        sent = {"format_version": 1, "bed": bed, "sender": bed, "status": f"At {time.time()}"}
        sender.publish(f"breathwatch/{bed}/state", json.dumps(state | sent))
    time.sleep(0.5 - time.time() % 0.5)
    shown = page.evaluate(SENT_AT)
    if len(shown) >= BEDS:
        return time.time() - min(map(float, shown))
    return math.inf


def rows():
    with serving("demo") as (_, url):
        state = wait_until(lambda: (bed := beds_at(url)[0])["time_s"] > 600 and bed, 60, every_s=0.5)
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Mosquitto(Path(folder)).start()) as broker,
        serving("ward", "--mqtt", broker.url) as (_, url),
        browser_page() as page,
    ):
        sender = paho.Client(paho.CallbackAPIVersion.VERSION2)
        sender.connect("127.0.0.1", broker.port)
        sender.loop_start()
        try:
            page.goto(url)
            wait_until(lambda: oldest_tile_s(sender, state, page) < math.inf)
            oldest_s = max(oldest_tile_s(sender, state, page) for _ in range(ROUNDS))
        finally:
            sender.loop_stop()
    yield Row(f"A ward of {BEDS} beds", f"Oldest tile {oldest_s:.1f} s old", "None stale", oldest_s < STALE_S)
