"""`review` of an 8 h night, paged through in Chromium."""

import statistics
import tempfile
import time
from pathlib import Path

import psutil
from common import Row, browser_page, serving
from crashed_night import HOURS, write_crashed_night
from sample_night import write_tiled

from support.psg import view

KEYS = [*["ArrowRight"] * 8, *"+++++", *["ArrowRight"] * 4, *"----------", *"+++++"]
ROUNDS = 10
TIMED_KEY = """async (key) => {
    const root = document.getElementById("psg"), began = performance.now();
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
    do await new Promise(requestAnimationFrame); while (root.ariaBusy === "true");
    return performance.now() - began;
}"""


def _memory_mb(page, process):
    session = page.context.new_cdp_session(page)
    session.send("HeapProfiler.collectGarbage")
    heap = session.send("Runtime.getHeapUsage")["usedSize"]
    return psutil.Process(process.pid).memory_info().rss / 1e6, heap / 1e6


def _rows(page, path, name):
    began = time.perf_counter()
    with serving("review", path) as (process, url):
        page.goto(url)
        view(page)
        first_s = time.perf_counter() - began
        yield Row(f"`review` of {HOURS} h in {name}", f"First view in {first_s:.1f} s", "5 s", first_s <= 5)
        times_ms = []
        sizes = []
        for at in range(ROUNDS):
            page.goto(f"{url}#from={at * 2400}&for=300")
            times_ms += [page.evaluate(TIMED_KEY, key) for key in KEYS]
            sizes.append(_memory_mb(page, process))
        median_ms = statistics.median(times_ms)
        (server_mb, tab_mb) = (b - a for a, b in zip(sizes[1], sizes[-1], strict=True))
        measured = (
            f"Median {median_ms:.0f} ms, worst {max(times_ms):.0f} ms; "
            f"server grew {server_mb:.0f} MB, tab {tab_mb:.1f} MB"
        )
        yield Row("A page turn or zoom in it", measured, "200 ms", median_ms <= 200)
        page.goto("about:blank")


def rows():
    with tempfile.TemporaryDirectory() as folder, browser_page() as page:
        yield from _rows(page, write_tiled(Path(folder, "night.edf"), HOURS), "EDF")
        write_crashed_night(Path(folder))
        yield from _rows(page, next(Path(folder).glob("*.xdf")), "XDF")
