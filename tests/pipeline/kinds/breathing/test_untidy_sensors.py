"""Sensors that misbehave, and the evidence that each event carries. All signals are simulated."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from breathwatch import Channel, Chunk, Reason
from breathwatch.estimators.breathing.oxygen import Saturation
from breathwatch.estimators.windows import extend
from breathwatch.night.analysis.analyser import Analyser
from breathwatch.night.night import Night
from breathwatch.night.summary.summary import summarise
from breathwatch.stream.recording import Annotation
from support.chunking import cut
from support.made_up import BELT, T, belts, cheyne_stokes, flow, level, noise, spo2


def night_of(signals, *annotations):
    night = Night("night")
    analyser = Analyser(night)
    night.annotate(Annotation(*each) for each in annotations)
    units = {"Flow": "L/s"}
    analyser.attach([Channel(label=label, rate_hz=25.0, unit=units.get(label, "")) for label in signals])
    analyser.feed([Chunk(index, 0.0, samples) for index, samples in enumerate(signals.values())])
    analyser.finish()
    assert not night.failures
    return night


def scored(signals, *annotations):
    return [event for event in night_of(signals, *annotations).events() if event.kind.endswith("pnea")]


def kinds(signals):
    return [event.kind for event in scored(signals)]


@pytest.mark.parametrize(
    "big", [[(200, 252, 2.2)], [(160, 180, 3), (240, 300, 2)], [(300, 320, 2.5), (340, 360, 2.5)]]
)
def test_normal_breaths_after_big_ones_are_no_hypopnea(big):
    assert kinds({"Flow": flow(level(*big))}) == []


@pytest.mark.parametrize("duration_s", [12, 40, 72, 140])
def test_a_hypopnea_has_a_scorers_bounds_however_long(duration_s):
    end_s = 200 + duration_s
    oxygen = np.round(np.interp(T, [210, 222, end_s + 10, end_s + 20], [96, 91, 91, 96]))
    (event,) = scored({"Flow": flow(level((200, end_s, 0.5))), "SpO2": oxygen})
    assert (event.kind, event.onset_s, event.end_s) == (
        "hypopnea",
        pytest.approx(199, abs=0.6),
        pytest.approx(end_s, abs=0.6),
    )


def test_hypopneas_with_two_breaths_between_them_stay_apart():
    envelope = level((200, 224, 0.25), (224, 232, 0.65), (232, 256, 0.25))
    assert kinds({"Flow": flow(envelope), "SpO2": spo2((212, 4), (248, 4))}) == ["hypopnea"] * 2


def test_an_event_carries_its_evidence():
    signals = {"Flow": flow(level((200, 224, 0.4))), **belts(level((200, 224, 0.8))), "SpO2": spo2((215, 5))}
    (event,) = scored(signals)
    expected = {"drop": 0.6, "baseline": 0.5, "desaturation": 5, "effort": 0.8, "central": 0}
    assert {name: event.figures[name] for name in expected} == pytest.approx(expected, abs=0.03)
    assert (event.grade, event.sensor) == ("sure", "Flow")


def test_the_indices_say_how_much_rests_on_lesser_grades():
    envelope = level((140, 160, 0), (240, 264, 0.3), (340, 364, 0.6), (500, 524, 0.45))
    oxygen = np.where(T > 470, 0, spo2((350, 4)))
    night = night_of({"Chest": belts(envelope)["Chest"], "SpO2": oxygen})
    assert [e.grade for e in night.events() if e.grade] == ["probable", "probable", "sure", "unconfirmed"]
    summary = summarise(night)
    found = [summary[key] for key in ("rei", "rei_sure", "rei_probable", "rei_unconfirmed", "hypopnea_index")]
    assert found == pytest.approx([18, 6, 12, 6, 12], rel=0.02)
    assert (summary["central_apnea_index"], summary["null_reasons"]["central_apnea_index"]) == (
        None,
        "effort is not known for 1 of 1 apneas",
    )


@pytest.mark.parametrize(("arousal_s", "count"), [(190, 0), (210, 1), (227, 1), (235, 0)])
@pytest.mark.parametrize("oximeter", [True, False])
def test_an_arousal_confirms_a_hypopnea(arousal_s, count, oximeter):
    signals = {"Flow": flow(level((200, 224, 0.6)))}
    if oximeter:
        signals["SpO2"] = spo2()
    events = scored(signals, (arousal_s, 5, "EEG arousal"))
    assert [(event.grade, event.figures["arousal"]) for event in events] == [("sure", 1)] * count


def test_events_in_wake_are_marked_and_left_out_of_the_ahi():
    signals = {"Flow": flow(level((140, 160, 0), (400, 420, 0))), **belts(level((400, 420, 0)))}
    night = night_of(signals, (0, 240, "Sleep stage W"), (240, 360, "Sleep stage N2"))
    assert [event.figures["in_wake"] for event in night.events() if event.kind.is_apnea] == [1, 0]
    summary = summarise(night)
    assert (summary["events_in_wake"], summary["ahi"]) == (1, pytest.approx(10, rel=0.02))
    assert (summary["obstructive_apnea_index"], summary["central_apnea_index"]) == pytest.approx(
        (6, 6), rel=0.02
    )
    assert summary["ahi_by_kind"]["obstructive_apnea"] == 0


@pytest.mark.parametrize(("swing", "kind"), [(0.05, "obstructive_apnea"), (0.2, "hypopnea")])
def test_an_apnea_is_judged_on_the_thermistor(swing, kind):
    signals = {
        "PTAF": flow(level((200, 232, 0))),
        "Thermistor": flow(level((200, 232, swing))),
        **belts(level()),
    }
    assert kinds(signals | {"SpO2": spo2((225, 5))}) == [kind]


@pytest.mark.parametrize("effort_until_s", [212, 217, 228])
def test_effort_followed_by_none_is_obstructive(effort_until_s):
    assert kinds({"Flow": flow(level((200, 240, 0))), **belts(level((effort_until_s, 241, 0)))}) == [
        "obstructive_apnea"
    ]


@pytest.mark.parametrize("turn_s", [150, 196])
@pytest.mark.parametrize(("effort", "kind"), [(0.5, "obstructive_apnea"), (0, "central_apnea")])
def test_belts_that_slacken_still_type_an_apnea(turn_s, effort, kind):
    envelope = level((turn_s, 600, 0.15)) * level((200, 228, effort))
    assert kinds({"Flow": flow(level((200, 228, 0))), **belts(envelope)}) == [kind]


def test_a_belt_wired_backwards_is_turned_round():
    envelope = level((300, 324, 0)) * (1 + 0.1 * np.sin(T / 9))
    night = night_of(
        {"Chest": BELT * envelope + noise(1), "Abdomen": -0.9 * BELT * level((300, 324, 0)) + noise(2)}
    )
    assert [(event.kind, round(event.onset_s, -1)) for event in night.events()] == [("central_apnea", 300)]
    assert [n.text for n in night.history.notices()] == [
        "Chest and Abdomen move against each other, so one is read as inverted"
    ]


def test_a_reversed_belt_does_not_invert_the_flow():
    signals = {"Flow": flow(level()), "Chest": -BELT + noise(1), "Abdomen": 0.7 * BELT + noise(2)}
    onsets_s = night_of(signals).history.table("breaths")["onset_s"]
    assert (onsets_s[2:] + 2) % 4 == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    ("effort", "detail"),
    [(cheyne_stokes(), "central events"), (level(), "obstructive events")],
    ids=["central", "obstructive"],
)
def test_an_episode_says_what_its_events_are(effort, detail):
    events = night_of({"Flow": flow(cheyne_stokes()), **belts(effort)}).events()
    assert [event.detail for event in events if event.kind == "periodic_breathing"] == [detail]


def test_obstructive_hypopneas_are_not_cheyne_stokes_though_the_belts_shrink():
    envelope = np.where(T < 120, 1.0, 1 + 0.75 * np.cos(2 * np.pi * (T - 120) / 60))
    paradox = np.where(envelope < 0.6, -1, 1)
    signals = {
        "Flow": flow(envelope),
        "Chest": BELT * envelope * paradox + noise(1),
        "Abdomen": BELT * envelope + noise(2),
    }
    oxygen = {"SpO2": spo2(*((at, 4) for at in range(155, 580, 60)))}
    events = night_of(signals | oxygen).events()
    assert sum(e.kind == "hypopnea" for e in events) >= 7 and not [
        e for e in events if e.kind == "cheyne_stokes"
    ]
    assert [
        e
        for e in night_of({"Flow": flow(envelope), **belts(envelope)} | oxygen).events()
        if e.kind == "cheyne_stokes"
    ]


@pytest.mark.parametrize("code", [0, 127, np.nan])
@pytest.mark.parametrize("at_s", [222, 233, 238])
def test_a_blink_erases_neither_a_dip_nor_its_hypopnea(code, at_s):
    oxygen = np.where((at_s <= T) & (at_s + 2 > T), code, spo2((215, 6)))
    night = night_of({"Flow": flow(level((200, 220, 0.5))), "SpO2": oxygen})
    assert [event.kind for event in night.events()] == ["hypopnea", "desaturation"]


def test_a_probe_that_settles_gives_no_low_reading():
    oxygen = np.where((T >= 100) & (T < 130), 0, np.round(np.interp(T, [129, 130, 142], [96, 80, 96])))
    summary = summarise(night_of({"SpO2": oxygen}))
    assert (summary["spo2_lowest"], summary["odi3"]) == (96, 0)
    assert summary["valid_spo2_s"] == pytest.approx(600 - 30 - 16, abs=1.5)


@pytest.mark.parametrize(("length_s", "lowest", "dips"), [(1, 96, 0), (4, 96, 0), (12, 70, 1)])
def test_a_jump_that_is_soon_over_is_a_glitch(length_s, lowest, dips):
    summary = summarise(night_of({"SpO2": level((200, 200 + length_s, 70), usual=96.0)}))
    assert (summary["spo2_lowest"], summary["event_counts"]["desaturation"]) == (lowest, dips)


@given(
    st.lists(st.tuples(st.sampled_from([0, 70, 88, 90, 96, 97, np.nan]), st.integers(1, 14)), min_size=1),
    st.integers(0, 99),
)
def test_cleaning_spo2_does_not_depend_on_chunks(runs, seed):
    def cleaned(pieces):
        saturation = Saturation(1.0)
        found = {}
        for piece in pieces:
            extend(found, "spo2", saturation.update(piece))
        return found["spo2"].followed_by(saturation.update([], final=True))

    readings = np.concatenate([np.full(count, float(value)) for value, count in runs])
    whole = cleaned([readings])
    pieces = cleaned(cut(readings, seed, largest=5))
    np.testing.assert_array_equal(pieces.reasons, whole.reasons)
    np.testing.assert_array_equal(pieces.values, whole.values)
    read = (whole.reasons[::2] == Reason.OK) & (readings > 0)
    np.testing.assert_array_equal(whole.values[::2][read], readings[read])


@pytest.mark.parametrize(("valid_s", "null"), [(9, {"odi3", "spo2_mean"}), (200, {"odi3"}), (300, set())])
def test_an_index_with_too_little_data_is_null_with_a_reason(valid_s, null):
    summary = summarise(night_of({"SpO2": np.where(valid_s > T, 96.0, 0)}))
    assert {key for key in ("odi3", "spo2_mean") if summary[key] is None} == null
    assert all(summary["null_reasons"][key].startswith(f"only {valid_s} s of valid SpO2") for key in null)
    assert (summary["rei"], summary["null_reasons"]["rei"]) == (None, "no valid breathing")
