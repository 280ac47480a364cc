import csv

import edfio
import numpy as np

from breathwatch.files.edf.writer import write_edf
from support.commands import run
from support.nights import simulated


def test_a_batch_gets_reports_that_open_offline_and_a_row_for_each_night(page, shared, tmp_path):
    names = ("psg-obstructive", "periodic-chest", "sleep-eeg", "psg-pressure-1min")
    result = run(
        "analyze",
        *(shared / "recordings" / f"{name}.edf" for name in names),
        "=absent.edf",
        "--out",
        tmp_path,
    )
    assert result.returncode == 2
    rows = list(csv.DictReader((tmp_path / "nights.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == [*names, ""] and rows[-1]["file"] == "'=absent.edf"
    assert float(rows[0]["rei"]) > 30 and rows[2]["rei"] == "" and "No such file" in rows[-1]["error"]
    for name, words in zip(
        names,
        ("mostly not coupled", "could not be measured", "No breathing channel", "Heart rate"),
        strict=True,
    ):
        page.goto((tmp_path / name / "report.html").as_uri())
        text = page.locator("body").inner_text()
        assert words in text and "nan" not in page.content() and page.locator("svg").count()


def test_labels_stay_text_and_patient_details_stay_out(tmp_path):
    signal = edfio.EdfSignal(np.sin(np.arange(3000) / 10), 25, label="<b>x</b>")
    edfio.Edf([signal], patient=edfio.Patient(name="Secret_Name")).write(tmp_path / "night.edf")
    result = run("analyze", tmp_path / "night.edf", "--out", tmp_path, "--channel", "flow=#0")
    report = (tmp_path / "night" / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x&lt;/b&gt;" in report and "<b>x" not in report
    assert "Secret" not in result.stdout + "".join(
        path.read_text(encoding="utf-8") for path in (tmp_path / "night").iterdir()
    )


def test_no_report_writes_the_tables_only(tmp_path):
    night = simulated("cheyne-stokes", 72)
    write_edf(night, tmp_path / "night.edf", night.annotations(), progress=lambda share: None)
    run("analyze", tmp_path / "night.edf", "--out", tmp_path, "--no-report")
    assert {path.suffix for path in (tmp_path / "night").iterdir()} == {".csv", ".json"}


def test_a_night_without_spo2_says_how_many_hypopneas_its_index_leaves_out(shared, tmp_path):
    run("analyze", shared / "recordings" / "cpap-night.edf", "--out", tmp_path)
    count = (tmp_path / "cpap-night" / "events.csv").read_text().count(",hypopnea,")
    assert f"no SpO2 to confirm them: {count} in all" in (tmp_path / "cpap-night" / "report.html").read_text(
        encoding="utf-8"
    )
