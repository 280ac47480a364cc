import copy

import numpy as np
import pytest

from breathwatch.estimators.events import Event, EventKind, Grade
from breathwatch.estimators.series import Series
from breathwatch.files.edits import Edit
from breathwatch.files.scoring.terms import LIGHTS_OFF, LIGHTS_ON, mark_of
from breathwatch.night.edits.edited import edited, narrowed
from breathwatch.night.night import Night
from breathwatch.night.summary.summary import summarise
from breathwatch.pipeline.results import Results
from breathwatch.stored.reading import Job, read_night
from breathwatch.stream.recording import Annotation


@pytest.fixture(scope="module")
def real(shared):
    folder = shared / "recordings"
    return read_night(
        Job.of(folder / "psg-obstructive.edf", scoring=[folder / "psg-obstructive.scoring.edf"])
    )


def first_apnea(night):
    return next(event for event in night.events() if event.kind.is_apnea and "desaturation" in event.figures)


def planted(*marks, events=(), **measures):
    """An hour of breathing with an apnea at 30 s past every fifth minute."""
    night = Night("planted")
    apneas = [Event(30.0 + at_s, 15.0, EventKind.APNEA) for at_s in range(0, 3600, 300)]
    series = {name: Series.of(0, v) for name, v in {"ventilation": np.ones(7200), **measures}.items()}
    night.add(Results(series=series, events=[*apneas, *events]))
    night.advance(3600.0)
    night.annotate(Annotation(at_s, 0.0, text) for at_s, text in marks)
    return night


def test_an_excluded_span_is_in_no_table_no_index_and_no_agreement(real):
    before = copy.deepcopy(summarise(real))
    apnea = first_apnea(real)
    start_s = round(apnea.onset_s) - 5
    end_s = round(apnea.end_s) + 5
    night = edited(real, [Edit("exclude", start_s, end_s - start_s)])
    summary = summarise(night)
    assert summary["valid_breathing_s"] == before["valid_breathing_s"] - (end_s - start_s)
    assert summary["agreement"]["scored"] == summary["agreement"]["matched"] == 7
    assert summary["agreement"]["found"] == before["agreement"]["found"] - 1
    assert summary["uncounted"] == [{"onset_s": start_s, "end_s": end_s, "why": "excluded by a reviewer"}]
    assert not night.events(start_s + 0.1, end_s - 0.1)
    assert all(np.isnan(night.history.measure(name, start_s, end_s).values).all() for name in night.measures)
    epochs = real.history.table("epochs")["time_s"]
    clear = epochs[(epochs + 15 <= start_s) | (epochs - 15 >= end_s)]
    assert night.history.table("epochs")["time_s"].tolist() == clear.tolist()
    assert summary["automatic"] == {key: before[key] for key in summary["automatic"]}
    assert summarise(real) == before
    assert "automatic" not in before


def test_a_retyped_event_is_marked_and_keeps_its_burden(real):
    apnea = first_apnea(real)
    before = summarise(real)
    times = apnea.onset_s + 1, apnea.duration_s
    night = edited(real, [Edit("remove", *times, apnea.kind, "a"), Edit("add", *times, "mixed_apnea", "a")])
    (added,) = [event for event in night.events() if event not in real.events()]
    assert (added.kind, added.sensor, added.grade) == ("mixed_apnea", "reviewer", Grade.SURE)
    assert added.figures["in_wake"] == 0
    summary = summarise(night)
    assert summary["event_counts"][apnea.kind] == before["event_counts"][apnea.kind] - 1
    assert (summary["rei"], summary["hypoxic_burden"]) == (before["rei"], before["hypoxic_burden"])
    assert summary["edit_notices"] == []


@pytest.mark.parametrize(
    ("edits", "apneas", "said"),
    [
        ([Edit("remove", 40, 300, "apnea")], 10, None),
        ([Edit("add", 100, 15, "apnea"), Edit("remove", 105, 1, "apnea")], 12, None),
        ([Edit("add", 35, 15, "apnea"), Edit("remove", 35, 15, "apnea")], 12, None),
        ([Edit("remove", 105, 1, "apnea"), Edit("add", 100, 15, "apnea")], 13, "matches no event"),
        ([Edit("remove", 45, 10, "apnea")], 12, "matches no event"),
        ([Edit("remove", 30, 15, "hypopnea")], 11, None),
        ([Edit("remove", 22, 40, "central_apnea"), Edit("add", 22, 40, "apnea")], 12, None),
        ([Edit("remove", 43, 15, "hypopnea")], 12, "matches no event"),
        ([Edit("remove", 30, 15, "desaturation")], 12, "matches no event"),
        ([Edit("add", 35, 15, "apnea")], 13, "both count"),
        ([Edit("add", 4000, 15, "apnea")], 12, "after the end"),
        ([Edit("exclude", 90, 20), Edit("add", 100, 15, "apnea")], 12, "excluded span"),
        ([Edit("add", 100, 15, "desaturation")], 12, "no SpO2"),
    ],
)
def test_edits_apply_in_order_and_a_doubtful_one_is_said(edits, apneas, said):
    summary = summarise(edited(planted(), edits))
    assert summary["event_counts"]["apnea"] == apneas
    if said is None:
        assert summary["edit_notices"] == []
    else:
        (notice,) = summary["edit_notices"]
        assert said in notice["text"]


def test_an_added_desaturation_counts_with_the_depth_that_it_holds():
    spo2 = np.full(7200, 96.0)
    spo2[220:240] = 91
    summary = summarise(edited(planted(spo2=spo2), [Edit("add", 100, 30, "desaturation")]))
    assert (summary["odi3"], summary["odi4"], summary["automatic"]["odi3"]) == (1, 1, 0)


def test_an_episode_is_cut_and_coherence_that_draws_on_an_excluded_span_does_not_count():
    coherence = np.where(np.arange(7200) < 6600, 0.9, 0.2)
    episode = Event(0.0, 3300.0, EventKind.PERIODIC_BREATHING)
    night = planted(events=[episode], periodic=np.ones(7200), msc_hfd=coherence)
    summary = summarise(edited(night, [Edit("exclude", 100, 2600)]))
    assert summary["periodic_share"] == pytest.approx(700 / 1000)
    assert summary["msc_hfd"] == pytest.approx(0.2)
    assert "left out" in summarise(narrowed(night, 300, 800))["null_reasons"]["msc_hfd"]


def test_a_short_span_of_a_long_night_has_rates():
    assert summarise(narrowed(planted(), 300, 600))["rei"] == 12


@pytest.mark.parametrize(
    ("marks", "left_out"),
    [
        ([(600, "Lights off")], [(0, 600)]),
        ([(3000, "Lights on")], [(3000, 3600)]),
        (
            [(300, "LightsOut"), (600, "LightsOut"), (900, "Licht an"), (1200, "LOff")],
            [(0, 300), (900, 1200)],
        ),
        ([(600, "Recording paused"), (900, "Recording resumed")], [(600, 900)]),
        ([(600, "Recording resumed"), (3000, "Recording paused")], [(3000, 3600)]),
        ([(0, "Lights off"), (600, "Lights on"), (600, "Lights off")], []),
    ],
)
def test_only_unpaused_time_with_the_lights_off_counts(marks, left_out):
    night = planted(*marks)
    summary = summarise(night, final=False)
    counted_s = 3600 - sum(end - onset for onset, end in left_out)
    assert [span[:2] for span in night.uncounted()] == left_out
    assert summary["valid_breathing_s"] == summary["counted_s"] == counted_s
    assert summary["event_counts"]["apnea"] == counted_s / 300
    assert len(night.events()) == 12
    assert np.isfinite(night.history.measure("ventilation").values).all()


def test_a_live_night_goes_on_counting_after_its_marks():
    night = planted((600, "Lights off"))
    history = night.history_without(night.uncounted_union())
    night.add(Results(series={"ventilation": Series.of(7200, np.ones(1200))}))
    night.advance(4200.0)
    assert summarise(night, final=False)["valid_breathing_s"] == 3600
    assert night.history_without(night.uncounted_union()) is history


def test_marks_that_leave_no_time_are_given_as_the_reason():
    summary = summarise(planted((0, "Lights on")))
    assert summary["rei"] is None
    assert summary["null_reasons"]["rei"] == "no time is left to count (lights on)"


def test_lights_in_other_words():
    off = [
        "LIGHTS_OFF",
        "Lights off@@EEG F4-A1",
        "Lumière éteinte",
        "Luces apagadas",
        "Lights Out 22:31",
        "消灯",
    ]
    on = ["lightson", "Light On", "Licht aan", "Luci accese", "Allumage des lumières", "Свет включён"]
    others = ["Note: lights off", "Light sleep", "Asked for the lights on", "Leads off", "Lights"]
    for texts, mark in ((off, LIGHTS_OFF), (on, LIGHTS_ON), (others, None)):
        assert {text: mark_of(text) for text in texts} == dict.fromkeys(texts, mark)


def test_a_retype_keeps_the_evidence_and_a_brief_event_is_said(real):
    apnea = first_apnea(real)
    removal = Edit("remove", apnea.onset_s, apnea.duration_s, apnea.kind, "a")
    retyped = edited(real, [removal, Edit("add", apnea.onset_s, apnea.duration_s, "mixed_apnea", "a")])
    assert first_apnea(retyped).figures["effort"] == apnea.figures["effort"]
    shortened = edited(real, [removal, Edit("add", apnea.onset_s, 4, apnea.kind, "a")])
    assert "effort" not in first_apnea(shortened).figures
    assert "under the 10 s" in shortened.edit_notices()[0].text


def test_one_typed_apnea_among_untyped_ones_gives_no_index_by_type():
    summary = summarise(edited(planted(), [Edit("add", 100, 15, "obstructive_apnea")]))
    assert summary["central_apnea_index"] is None
    assert summary["null_reasons"]["central_apnea_index"] == "effort is not known for 12 of 13 apneas"
