"""Each scoring rule, on made-up signals with a breath every 4 s."""

import numpy as np
import pytest

from breathwatch import BreathingSettings, Channel, Chunk, Pipeline, Role, ScoringSettings, Sensor, Settings
from breathwatch.night.analysis.analyser import Analyser
from breathwatch.night.night import Night
from breathwatch.night.summary.summary import summarise
from support.made_up import BELT, T, belts, cheyne_stokes, flow, level, noise, spo2
from support.nights import between, of_signals


def found(signals, *kinds, **options):
    return [
        event for event in sorted(of_signals(signals, **options).events) if event.kind.endswith(kinds or "")
    ]


def kinds(signals, **options):
    return [event.kind for event in found(signals, **options)]


def summary_of(signals):
    analyser = Analyser(Night("night"))
    analyser.attach([Channel(label=label, rate_hz=25.0) for label in signals])
    analyser.feed([Chunk(index, 0.0, samples) for index, samples in enumerate(signals.values())])
    analyser.finish()
    return summarise(analyser.night)


def test_apnea_is_flow_down_90_percent_for_10_s():
    (apnea,) = found({"Flow": flow(level((200, 220, 0.07)))})
    assert apnea.kind == "apnea"
    assert (apnea.onset_s, apnea.end_s) == pytest.approx((200, 220), abs=1.5)


def test_a_pause_under_10_s_is_no_event():
    assert kinds({"Flow": flow(level((200, 208, 0)))}) == []


def test_an_apnea_shows_within_2_s_of_its_tenth_second():
    pipeline = Pipeline([Channel(label="Flow", rate_hz=25.0)])
    samples = flow(level((200, 230, 0)))
    pipeline.update([Chunk(0, 0.0, samples[T < 207])])
    assert pipeline.ongoing() == []
    pipeline.update([Chunk(0, 207.0, samples[(T >= 207) & (T < 211)])])
    assert [event.kind for event in pipeline.ongoing()] == ["apnea"]


@pytest.mark.parametrize(
    ("effort", "kind"),
    [
        ((200, 228, 0.6), "obstructive_apnea"),
        ((200, 228, 0), "central_apnea"),
        ((200, 212, 0), "mixed_apnea"),
    ],
)
def test_apnea_is_obstructive_with_effort_central_without_and_mixed_when_it_resumes(effort, kind):
    assert kinds({"Flow": flow(level((200, 228, 0))), **belts(level(effort))}) == [kind]


def test_apnea_is_untyped_with_one_sensor():
    assert kinds({"Chest": belts(level((200, 220, 0)))["Chest"]}) == ["apnea"]


def test_belts_in_paradox_are_an_obstructive_apnea():
    signals = {"Chest": BELT + noise(1), "Abdomen": (BELT + 1) * level((200, 224, -1)) + noise(2)}
    assert kinds(signals) == ["obstructive_apnea"]


def test_mouth_breathing_is_no_apnea():
    signals = {"PTAF": flow(level((200, 220, 0))), "Thermistor": flow(level()), "SpO2": spo2()}
    assert [(event.kind, event.grade) for event in found(signals)] == [("hypopnea", "probable")]


def test_hypopnea_is_flow_down_30_percent_with_a_3_percent_desaturation():
    assert kinds({"Flow": flow(level((200, 220, 0.6))), "SpO2": spo2((215, 3))}) == [
        "hypopnea",
        "desaturation",
    ]
    assert kinds({"Flow": flow(level((200, 220, 0.8))), "SpO2": spo2((215, 3))}) == ["desaturation"]
    assert kinds({"Flow": flow(level((200, 220, 0.6))), "SpO2": spo2((215, 2))}) == []


def test_hypopnea_can_be_set_to_need_4_percent():
    settings = Settings(breathing=BreathingSettings(scoring=ScoringSettings(hypopnea_desaturation=4)))
    for depth, count in ((3, 0), (4, 1)):
        signals = {"Flow": flow(level((200, 220, 0.6))), "SpO2": spo2((215, depth))}
        assert len(found(signals, "hypopnea", settings=settings)) == count


def test_a_hypopneas_desaturation_may_trail_by_45_s():
    for onset_s, count in ((258, 1), (272, 0)):
        assert (
            len(found({"Flow": flow(level((200, 220, 0.6))), "SpO2": spo2((onset_s, 4))}, "hypopnea"))
            == count
        )


def test_hypopnea_without_spo2_is_unconfirmed_and_not_in_the_index():
    signals = {"Flow": flow(level((200, 220, 0.4)))}
    assert [(event.kind, event.detail) for event in found(signals)] == [("hypopnea", "unconfirmed: no SpO2")]
    assert (summary_of(signals)["rei"], summary_of(signals)["unconfirmed_hypopneas"]) == (0, 1)


def test_baseline_is_stable_breathing_else_the_three_largest_breaths():
    stable = level((180, 184, 3), (200, 220, 0.75))
    unstable = np.where(
        T < 200, np.tile(np.repeat([0.4, 1.0, 2.0], 100), 50), level((200, 220, 1), usual=2.0)
    )
    assert not found({"Flow": flow(stable)}, "hypopnea")
    assert any(event.end_s > 215 for event in found({"Flow": flow(unstable)}, "hypopnea"))


def test_baseline_holds_through_a_pause_so_heartbeat_ripple_is_no_breath():
    results = of_signals({"Flow": flow(level((200, 292, 0))) + 0.04 * np.sin(2 * np.pi * 1.1 * T)})
    assert not [onset for onset in results.rows["breaths"]["onset_s"] if 201 < onset < 291]
    assert [(event.kind, round(event.duration_s, -1)) for event in results.events] == [("apnea", 90)]


def test_periodic_breathing_is_flagged_by_the_end_of_the_third_cycle():
    results = of_signals({"Flow": flow(cheyne_stokes())})
    assert not between(results.series["periodic"], 100, 240).any()
    assert between(
        results.series["periodic"], 285, 580
    ).all()  # Ventilation is final 11 s later, before 300 s.
    (episode,) = (event for event in results.events if event.kind == "periodic_breathing")
    assert episode.figures["cycle_s"] == pytest.approx(60, rel=0.05)
    assert episode.figures["modulation_depth"] > 0.95


@pytest.mark.parametrize(
    "spans",
    [[(200, 204, 4)], [(200, 225, 0)], [(at, at + 4, 4) for at in range(120, 560, 60)]],
    ids=["one sigh", "one apnea", "regular sighs"],
)
def test_a_sigh_or_an_apnea_is_not_periodic(spans):
    assert not between(of_signals({"Flow": flow(level(*spans))}).series["periodic"], 100, 580).any()


def test_cheyne_stokes_is_three_central_events_with_waxing_and_waning():
    (episode,) = found({"Flow": flow(cheyne_stokes()), **belts(cheyne_stokes())}, "cheyne_stokes")
    assert (episode.detail, episode.figures["cycles"]) == ("", 8)
    two = np.where(T < 222, cheyne_stokes(), 1.5)
    assert not found({"Flow": flow(two), **belts(two)}, "cheyne_stokes")


def test_cheyne_stokes_needs_a_cycle_of_40_s():
    assert not found({"Flow": flow(cheyne_stokes(36, 24)), **belts(cheyne_stokes(36, 24))}, "cheyne_stokes")


def test_cheyne_stokes_needs_waxing_and_waning():
    abrupt = 1.0 * (cheyne_stokes() > 0)
    assert not found({"Flow": flow(abrupt), **belts(abrupt)}, "cheyne_stokes")


def test_obstructive_events_are_not_cheyne_stokes():
    assert not found({"Flow": flow(cheyne_stokes()), **belts(level())}, "cheyne_stokes")


def test_cheyne_stokes_is_a_pattern_where_effort_is_unknown():
    (episode,) = found({"Flow": flow(cheyne_stokes())}, "cheyne_stokes")
    assert episode.detail.startswith("pattern")


def test_the_night_meets_the_criterion_with_five_events_an_hour_over_two_hours():
    def night(cycles_in):
        envelopes = [cheyne_stokes() if part in cycles_in else level() for part in range(13)]
        parts = [{"Flow": flow(envelope), **belts(envelope)} for envelope in envelopes]
        return summary_of({label: np.concatenate([part[label] for part in parts]) for label in parts[0]})

    assert [night(parts)["cheyne_stokes_criterion"] for parts in ((1,), (1, 5))] == ["not met", "met"]
    assert summary_of({"Flow": flow(cheyne_stokes())})["cheyne_stokes_criterion"] == "under two hours"


def test_loop_gain_follows_from_the_duty_ratio():
    envelope = 1.0 * (cheyne_stokes(64, 36) > 0)
    summary = summary_of({"Flow": flow(envelope), **belts(envelope)})
    angle = 2 * np.pi * summary["duty_ratio"]
    assert summary["duty_ratio"] == pytest.approx(36 / 64, abs=0.03)
    assert summary["loop_gain"] == pytest.approx(2 * np.pi / (angle - np.sin(angle)), rel=1e-3)
    assert np.ptp(summary["average_cycle"]["ventilation"]) > 7


def test_circulation_time_is_from_the_end_of_an_apnea_to_the_nadir():
    (apnea,) = found({"Flow": flow(level((200, 220, 0))), "SpO2": spo2((225, 8))}, "apnea")
    assert apnea.figures["circulation_s"] == pytest.approx(25, abs=1)


def test_odi_time_under_90_hypoxic_burden_and_rei():
    summary = summary_of({"Flow": flow(level((200, 220, 0))), "SpO2": spo2((215, 10), (400, 3))})
    assert (summary["odi3"], summary["odi4"]) == pytest.approx((12, 6))
    assert summary["time_under_90_s"] == pytest.approx(30 * 3.5 / 10, abs=1)
    assert summary["hypoxic_burden"] == pytest.approx(6 * (10 * 30 / 2) / 60, rel=0.05)
    assert summary["rei"] == pytest.approx(6, rel=0.02)


def test_rates_count_valid_time_only():
    samples = flow(level((200, 220, 0)))
    assert summary_of({"Flow": np.where(T < 300, samples, 0.0)})["rei"] == pytest.approx(12, rel=0.03)


@pytest.mark.parametrize("reading", [0, 127])
def test_probe_off_is_signal_loss_and_no_desaturation(reading):
    (loss,) = found({"SpO2": level((200, 260, reading), usual=96.0)})
    assert (loss.kind, loss.onset_s, loss.duration_s, loss.detail) == (
        "signal_loss",
        200,
        60,
        "SpO2: probe off",
    )


@pytest.mark.parametrize("lost", [0.0, 5.0, np.nan, noise(3)], ids=["flat", "stuck", "nan", "noise"])
def test_a_lost_sensor_is_signal_loss_and_never_an_apnea(lost):
    (loss,) = found({"Flow": np.where((T >= 200) & (T < 420), lost, flow(level()))})
    assert loss.kind == "signal_loss"
    assert (loss.onset_s, loss.end_s) == pytest.approx((200, 420), abs=15)


def test_a_sensor_that_never_breathed_gives_no_ventilation():
    results = of_signals({"Flow": noise(size=1.0)})
    assert np.isnan(between(results.series["ventilation"], 50, 600)).all()
    assert [event.kind for event in results.events] == ["signal_loss"]


def test_a_failed_sensor_gives_way_to_belts_calibrated_against_it():
    results = of_signals({"Flow": np.where((T >= 200) & (T < 400), 0.0, flow(level())), **belts(level())})
    assert [notice.text for notice in results.notices] == [
        "Breathing is now read from Chest + Abdomen, because Flow failed: flat signal",
        "Breathing is read from Flow again",
    ]
    assert between(results.series["ventilation"], 230, 390) == pytest.approx(7.5, rel=0.03)
    assert between(results.series["calibrated"], 230, 390).all()


def test_a_factor_calibrates_and_a_setting_inverts():
    sensors = [Sensor(role=Role.CHEST, channel=0, inverted=True, litres_per_unit=0.25)]
    breaths = of_signals({"Belt": -BELT}, sensors=sensors).rows["breaths"][2:]
    assert breaths["tidal_volume"] == pytest.approx(0.5, rel=0.02)
    assert (breaths["onset_s"] + 2) % 4 == pytest.approx(2, abs=0.3)
