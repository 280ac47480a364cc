"""How long a user waits for `--help`, and for the demo."""

import subprocess
import tempfile
import time

from common import Row, beds_at, fetch, serving, total

from support.commands import COMMAND
from support.waiting import wait_until

RUNS = 3


def help_s():
    began = time.perf_counter()
    subprocess.run([*COMMAND, "--help"], check=True, capture_output=True)
    return time.perf_counter() - began


def demo(**environment):
    """Seconds until the bed's page has been served and until there is coherence, and the samples lost."""
    began = time.perf_counter()
    with serving("demo", **environment) as (_, url):
        fetch(url)
        page_s = time.perf_counter() - began
        wait_until(lambda: beds_at(url)[0]["measures"]["msc_hfd"]["value"], 120, every_s=0.25)
        lost = total(url, "samples_in_gaps_total") + total(url, "samples_dropped_total")
        return page_s, time.perf_counter() - began, lost


def demo_row(work, found, target_s):
    page_s, coherence_s, lost = found
    measured = f"Page in {page_s:.1f} s, coherence in {coherence_s:.1f} s; {lost:.0f} samples lost"
    return Row(work, measured, f"Page in {target_s} s", page_s <= target_s and not lost)


def rows():
    best_s = min(help_s() for _ in range(RUNS))
    yield Row("`--help`", f"{best_s:.2f} s", "0.3 s", best_s <= 0.3)
    yield demo_row("`demo`, compiled before", min(demo() for _ in range(RUNS)), 4)
    with tempfile.TemporaryDirectory() as empty:
        yield demo_row("`demo`, first start", demo(NUMBA_CACHE_DIR=empty), 20)
