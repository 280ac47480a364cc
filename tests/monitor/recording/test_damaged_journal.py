"""A damaged journal entry is skipped and said, and stops no reader."""

import json
import math
import time
from dataclasses import asdict

import pytest
from hypothesis import given
from hypothesis import strategies as st

from breathwatch.cli.export import export
from breathwatch.config.recorded_settings import recorded_settings
from breathwatch.files.tables import plain
from breathwatch.files.xdf.facts import ENTRY_KINDS
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.night_file import open_night
from breathwatch.monitor.alerts.alerts import AlertLimits
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.message import bed_state
from breathwatch.monitor.watch.watch import Watch
from breathwatch.pipeline.settings.changes import flattened, stored_settings
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.stored.reading import Job, read_night
from breathwatch.stored.writing import write_results
from support.lsl import unique_name
from support.stored import breathing, crashed, raw_entry, reopened
from support.waiting import wait_until

LENGTH_S = 20
OUTAGE_S = 100
SAMPLES = breathing(LENGTH_S)
CHOICE = {"role": "flow", "channel": "Flow", "minus": None, "inverted": False, "litres_per_unit": 1.0}
HALF_A_LETTER = "\ud800"
NONSENSE = [math.nan, math.inf, -1e308, 10**400, [[1]], {"role": []}, HALF_A_LETTER]
"""No fact may hold one of these."""
MISSING = object()
NO_OBJECTS = ["", "{", "[]", "null", '"text"', "[" * 5000, "9" * 5000]


def sound():
    return {
        "setup": {"bed": "bed", "study": "", "choices": [CHOICE]},
        "zero": {
            "unix_time": time.time() - LENGTH_S - OUTAGE_S,
            "start_time": "22:00:00",
            "date": "2026-01-01",
        },
        "choices": {"choices": [CHOICE]},
        "event": {"kind": "hypopnea", "onset_s": 1.0, "duration_s": 10.0},
        "note": {"time_s": 1.0, "text": "turned over"},
        "mark": {"time_s": 1.0, "text": "Lights off"},
        "alert": {"id": "1", "kind": "low_spo2", "text": "Low", "time_s": 1.0, "ended_s": 2.0},
        "limits": asdict(AlertLimits()),
        "silent": {"stream_id": 2},
        "resumed": {"zero_stamp": 0.0},
    }


FACTS = [(kind, name) for kind, facts in sound().items() for name in facts]


def spoiled(kind, name, value):
    facts = sound()[kind] | {name: value}
    return json.dumps({key: each for key, each in facts.items() if each is not MISSING})


def night_with(folder, texts, study=""):
    entries = {kind: raw_entry(kind, texts.get(kind, json.dumps(facts))) for kind, facts in sound().items()}
    first = entries.pop("setup") + entries.pop("resumed")
    return crashed(folder, "bed", first + SAMPLES + b"".join(entries.values()), study=study, age_s=OUTAGE_S)


def read_by_all(path, folder):
    night = read_night(Job.of(path))
    summary = write_results(night, folder / "results", report=True)
    export(path, folder / "night.edf")
    assert night.time_s == pytest.approx(LENGTH_S, abs=1)
    return [notice["text"] for notice in plain(summary)["notices"]]


def test_a_sound_journal_of_every_kind_needs_no_repair(tmp_path):
    file = XdfFile(night_with(tmp_path, {}))
    assert {entry.kind for entry in file.journal} == ENTRY_KINDS and not file.journal_repairs


@pytest.mark.parametrize(("kind", "name"), FACTS)
def test_nonsense_in_any_fact_reaches_no_reader_and_is_said(tmp_path, kind, name):
    for value in NONSENSE:
        file = XdfFile(night_with(tmp_path, {kind: spoiled(kind, name, value)}))
        assert not file.facts(kind, name) and len(file.journal) >= len(ENTRY_KINDS) - 1
        (repair,) = file.journal_repairs
        assert kind in repair and repair in file.repairs


DAMAGE = st.fixed_dictionaries(
    {},
    optional={
        kind: st.sampled_from(NO_OBJECTS)
        | st.builds(
            spoiled,
            st.just(kind),
            st.sampled_from([*facts, "settings", "chosen_settings"]),
            st.sampled_from([*NONSENSE, MISSING, None, True, "", "text", -1, 0, 1e6, [], {}]),
        )
        for kind, facts in sound().items()
    },
)


@given(DAMAGE)
def test_no_damage_stops_analysis_export_or_the_opening_of_a_night(tmp_path_factory, texts):
    folder = tmp_path_factory.mktemp("night")
    path = night_with(folder, texts)
    assert set(XdfFile(path).journal_repairs) <= set(read_by_all(path, folder))
    file = reopened(folder, "bed")
    assert file.passed_over or time.time() - file.zero_unix == pytest.approx(LENGTH_S + OUTAGE_S, abs=30)


@pytest.mark.parametrize("value", [math.nan, math.inf, -1e308, 2**62, "text", [[1]], [math.nan] * 2])
def test_a_damaged_setting_is_said(value):
    for name in flattened(plain(stored_settings(Settings()))["settings"]):
        tables = value
        for part in reversed(name.split(".")):
            tables = {part: tables}
        settings, notices = recorded_settings({"settings": tables, "chosen_settings": [name]})
        assert (settings == Settings() and notices) or value in (2**62, "text"), name


@pytest.mark.parametrize(
    "texts",
    [
        dict.fromkeys(ENTRY_KINDS, "{"),
        dict.fromkeys(ENTRY_KINDS, "{}"),
        {"setup": spoiled("setup", "choices", 5), "zero": spoiled("zero", "unix_time", 1.0)},
    ],
    ids=["no JSON", "no facts", "wrong facts"],
)
def test_a_monitor_goes_on_with_the_night_after_the_outage(tmp_path, texts):
    path = night_with(tmp_path, texts)
    bed = Bed("bed")
    file = open_night(tmp_path, "bed")
    assert file.path == path and "estimated" in file.repairs[-1]
    with Watch(bed, [unique_name()], file=file) as watch:
        wait_until(lambda: watch.ready, 120)
        assert time.time() - watch.analysis.zero_unix > LENGTH_S + OUTAGE_S - 1
        assert bed_state(bed) and not watch.failures
    assert bed.night.time_s >= LENGTH_S - 1
    assert any("Damaged journal" in notice.text for notice in bed.night.history.notices())


@pytest.mark.parametrize("study", ["", "A"])
def test_a_night_whose_study_id_is_lost_is_given_to_no_patient(tmp_path, study):
    night_with(tmp_path, {"setup": "{"}, study="A")
    file = reopened(tmp_path, "bed", study)
    assert file.earlier is None and "study ID cannot be read" in file.passed_over


def test_an_alert_that_a_crash_cut_short_lasts_until_the_crash(tmp_path):
    alert = {"id": "a", "kind": "periodic_breathing", "text": "Periodic breathing began", "time_s": 20.0}
    path = crashed(tmp_path, "bed", raw_entry("alert", json.dumps(alert)) + breathing(60))
    (found,) = read_night(Job.of(path)).log.alerts()
    assert found.ended_s == pytest.approx(60, abs=2)
