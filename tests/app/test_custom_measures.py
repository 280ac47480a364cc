import csv
import json
import os
import tomllib
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from breathwatch import Channel, Chunk, CustomMeasure, Pipeline, Role
from breathwatch.pipeline.results import merged
from support.browser import plotted
from support.chunking import cut
from support.commands import run

EXAMPLE = Path(__file__).parents[2] / "examples" / "spectral_edge"
FAULTY = """
from breathwatch import CustomMeasure

class Raises(CustomMeasure):
    name, role, title = "raises", "flow", "<b>Raises</b>"

    def compute(self, samples, rate_hz):
        return 1 / 0
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The example's own entry point, one measure that raises and one that cannot be imported."""
    entries = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]["entry-points"]
    ((group, entries),) = entries.items()
    entries |= {"raises": "faulty:Raises", "absent": "absent:Measure"}
    info = tmp_path / "site" / "measures-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: measures\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        f"[{group}]\n" + "".join(f"{k} = {v}\n" for k, v in entries.items())
    )
    (info.parent / "faulty.py").write_text(FAULTY)
    monkeypatch.setenv("PYTHONPATH", f"{EXAMPLE}{os.pathsep}{info.parent}")


def test_a_measure_reaches_the_tables_and_a_failing_one_stops_nothing(installed, tmp_path):
    run("simulate", tmp_path / "night.edf", "--hours", 0.05)
    assert run("analyze", tmp_path / "night.edf", "--out", tmp_path).returncode == 0
    row = list(csv.DictReader((tmp_path / "night" / "series.csv").read_text().splitlines()))[200]
    assert 2 < float(row["edge_hz"]) < 45 and row["raises"] == "" and row["ventilation"] and row["hfd"]
    summary = json.loads((tmp_path / "night" / "summary.json").read_text())
    assert summary["custom"]["edge_hz"] and summary["custom"]["raises"] is None
    assert "raises failed: ZeroDivisionError" in str(summary["notices"])


def test_a_measure_reaches_the_page_and_the_messages(installed, start, page):
    demo = start("demo")
    measures = demo.bed_when(lambda bed: bed["measures"]["edge_hz"]["value"])["measures"]
    assert measures["raises"] == {"value": None, "state": "unavailable", "reason": "the estimator failed"}
    assert "No module named 'absent'" in measures["absent"]["reason"]
    page.goto(demo.url)
    page.get_by_role("tab", name="Own measures").click()
    assert plotted(page, "edge_hz")
    expect(page.locator("[data-card=custom_raises]")).to_contain_text("<b>Raises</b>")
    expect(page.locator("[data-card=custom_raises]")).to_contain_text("The estimator failed.")


def test_values_stand_at_window_centres_however_the_input_is_cut():
    class Mean(CustomMeasure):
        name = "mean"
        role = Role.CHEST
        window_s = 4
        hop_s = 0.5

        def compute(self, samples, rate_hz):
            return samples.mean()

    pipeline = Pipeline([Channel(label="Chest", rate_hz=17.857)], custom=[Mean()])
    at = 0
    steps = []
    for piece in cut(np.arange(2000) / 17.857, 0, 300):
        steps.append(pipeline.update([Chunk(0, at / 17.857, piece)]))
        at += len(piece)
    series = merged(steps).series["mean"]
    np.testing.assert_allclose(series.values[4:], series.time_s[4:], atol=0.05)
