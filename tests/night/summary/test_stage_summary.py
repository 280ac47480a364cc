import pytest

from breathwatch.dashboard.psg.content import content_of
from breathwatch.night.edits.edited import narrowed
from breathwatch.night.night import Night
from breathwatch.night.staging.automatic import StageRow
from breathwatch.night.summary.summary import summarise
from breathwatch.night.summary.tables import write_tables
from breathwatch.report.indices import figures, stage_rows
from breathwatch.stored.reading import Job, read_night
from breathwatch.stream.recording import Annotation
from support.nights import simulated

STAGES = ["W"] * 4 + ["N2"] * 10 + [None] * 2 + ["R"] * 4


def staged(stages=STAGES, provisional=False):
    night = Night("night")
    night.advance(30.0 * len(stages))
    rows = [StageRow(30.0 * at, 30.0, s, 0.5 if s == "W" else 0.8) for at, s in enumerate(stages) if s]
    night.set_automatic_stages(rows, provisional=provisional)
    return night


def test_sleep_is_measured_in_counted_time_that_has_stages():
    night = staged()
    night.annotate([Annotation(45.0, 0.0, "Lights off")])
    summary = summarise(narrowed(night, 0, 570))
    assert summary["time_by_stage"] == {"W": 75, "R": 90, "N1": 0, "N2": 300, "N3": 0}
    assert (summary["sleep_time_s"], summary["sleep_latency_s"], summary["staged_s"]) == (390, 75, 465)
    assert summary["sleep_efficiency"] == pytest.approx(390 / 465, 1e-4)
    assert summary["stage_confidence"] == pytest.approx((75 * 0.5 + 390 * 0.8) / 465, 1e-4)


def test_latency_is_unknown_after_unscored_time():
    summary = summarise(staged([None] * 4 + STAGES))
    assert summary["sleep_latency_s"] is None
    assert "120 s without stages" in summary["null_reasons"]["sleep_latency_s"]


def test_scored_stages_outrank_automatic_ones(tmp_path):
    night = staged(provisional=True)
    night.annotate([Annotation(0.0, 45.0, "Sleep stage N3")])
    summary = summarise(night)
    write_tables(night, summary, tmp_path)
    assert (summary["stage_source"], summary["stages_provisional"]) == ("scoring", False)
    assert summary["stage_confidence"] is None
    header, *rows = (line.split(",") for line in (tmp_path / "stages.csv").read_text().splitlines())
    assert header == ["onset_s", "duration_s", "stage", "confidence", "source"]
    assert [(float(row[1]), *row[2:]) for row in rows] == [
        (30, "N3", "", "scoring"),
        (15, "N3", "", "scoring"),
    ]


@pytest.mark.parametrize("word", ["automatic", "provisional"])
def test_stages_of_a_model_are_called_so(word):
    night = staged(provisional=word == "provisional")
    summary = summarise(night)
    content = content_of(night, stored=True)
    assert all(word in row.remark for row in [*figures(summary, "sleep"), figures(summary, "scorer")[0]])
    assert stage_rows(summary)[0][0].lower() == f"{word} stage"
    assert (content["stage_label"].lower(), content["confidences"][0]) == (word, (0, 30, 0.5))


def test_indices_by_stage_add_up_to_the_ahi_and_follow_new_stages(tmp_path):
    night = read_night(Job.of(tmp_path / "night.edf"), recording=simulated("obstructive", 900))
    night.replace_annotations([])
    assert summarise(night)["ahi"] is None
    night.set_automatic_stages(
        [StageRow(0, 300, "W", 1), StageRow(300, 500, "N2", 1), StageRow(800, 100, "R", 1)]
    )
    summary = summarise(night)
    wake, light, rem = (summary["indices_by_stage"][stage] for stage in ("W", "N2", "R"))
    asleep_s = light["valid_breathing_s"] + rem["valid_breathing_s"]
    assert summary["ahi"] == pytest.approx((light["events"] + rem["events"]) * 3600 / asleep_s, 1e-4)
    assert light["rei"] == pytest.approx(light["events"] * 3600 / light["valid_breathing_s"], 1e-4)
    assert light["rei"] > 0
    assert rem["rei"] is None
    assert wake["events"] == summary["events_in_wake"]
