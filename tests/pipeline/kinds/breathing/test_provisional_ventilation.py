"""The provisional ventilation, with signals fed as a device sends them."""

import numpy as np
import pytest

from breathwatch import Channel, Reason
from breathwatch.estimators.breathing.breaths import BreathFinder
from breathwatch.stream.role import BELTS
from support.bedside import during, noise
from support.provisional import play, play_recording

T = np.arange(0, 200, 1 / 25)
FLOW = Channel(label="Flow", rate_hz=25.0, unit="L/s")
CHEST, ABDOMEN = (Channel(label=label, rate_hz=25.0) for label in ("Chest", "Abdomen"))
APNEA = (120, 156)


def flow(cycle_s=4.0, *pauses):
    """7.5 L/min at any rate."""
    return np.pi / 8 * np.sin(2 * np.pi * T / cycle_s) * ~during(T, *pauses) + noise(T, 0.001)


def belt(*pauses):
    return (1 - np.cos(np.pi * T / 2)) * ~during(T, *pauses) + noise(T + 1e4)


def assert_joins_the_final_curve(played):
    curves = [curve for curve in played.curves if curve]
    assert len(curves) > 100
    for curve in curves:
        final = played.results.series["ventilation"]
        at = curve.first - final.first
        assert curve.values[0] == final.values[at] or final.reasons[at]
        assert len(curve) == 21 and (curve.values >= 0).all()


@pytest.mark.parametrize("cycle_s", [1.5, 4.0, 12.0])
def test_it_falls_within_3_s_of_a_missed_breath_and_is_back_by_the_end_of_the_next(cycle_s):
    played = play([FLOW], {0: flow(cycle_s, APNEA)})
    missed_s = APNEA[0] + cycle_s / 2
    np.testing.assert_allclose(played.between(62, APNEA[0]), 7.5, rtol=0.06)
    assert played.between(missed_s + 2.5, APNEA[1]).max() < 7.5 / 2
    assert played.between(missed_s + 4.5, APNEA[1]).max() == 0
    np.testing.assert_allclose(played.between(APNEA[1] + cycle_s + 1, 200), 7.5, rtol=0.2)
    assert_joins_the_final_curve(played)


def test_a_smaller_breath_shows_by_its_end():
    played = play([FLOW], {0: flow() * np.where(T < 120, 1, 0.5)})
    np.testing.assert_allclose(played.between(124.5, 200), 3.75, rtol=0.06)


def test_a_breath_that_is_a_little_late_is_not_missed():
    late = np.pi / 8 * np.sin(np.pi * (T - 1.5 * (T >= 120)) / 2) * ~during(T, (120, 121.5))
    assert play([FLOW], {0: late + noise(T, 0.001)}).between(60, 200).min() > 5


@pytest.mark.parametrize("on_belts", [False, True])
def test_the_heartbeat_in_an_apnea_is_no_breath(on_belts):
    ripple = 0.03 * np.sin(2 * np.pi * 1.1 * T)
    if on_belts:
        played = play([CHEST, ABDOMEN], {0: belt(APNEA) + ripple, 1: 0.7 * belt(APNEA) + ripple})
    else:
        played = play([FLOW], {0: flow(4.0, APNEA) + ripple})
    normal = played.final[200]
    np.testing.assert_allclose(played.between(60, 120), normal, rtol=0.15)
    assert played.between(126.5, 156).max() == 0
    np.testing.assert_allclose(played.between(161, 200), normal, rtol=0.2)


@pytest.mark.parametrize("from_s", [120, 121, 122, 123])
@pytest.mark.parametrize("fault", [np.nan, 0.0, 0.1])
def test_a_missing_or_flat_signal_gives_no_value_and_never_an_apnea(fault, from_s):
    played = play([FLOW], {0: np.where(during(T, (from_s, 150)), fault, flow())})
    assert np.isnan(played.between(from_s + 3, 160)).all()
    assert np.nanmin(played.between(100, 150)) > 1.5
    np.testing.assert_allclose(played.between(195, 200), 7.5, rtol=0.1)


def test_one_flat_belt_of_two_gives_no_value_until_the_other_has_taken_over():
    played = play([CHEST, ABDOMEN], {0: np.where(T < 120, belt(), 0.0), 1: belt()})
    assert np.isnan(played.between(123, 138)).all()
    np.testing.assert_allclose(played.between(170, 200), played.final[360], rtol=0.1)


def test_there_is_none_before_the_first_final_value_and_a_late_start_keeps_its_times():
    played = play([FLOW], {0: flow()}, start_s=1000)
    assert np.isnan(played.between(1000, 1011)).all()
    known = played.tick >= 0
    np.testing.assert_allclose(played.fed_s[known] - played.tick[known] / 2, 0.5, atol=0.5)
    assert_joins_the_final_curve(played)


@pytest.mark.parametrize("first", [FLOW, Channel(label="Nasal pressure", rate_hz=25.0)])
def test_it_has_the_final_scale_on_both_sides_of_a_change_of_sensor(first):
    played = play([first, CHEST], {0: np.where(T < 120, flow(), np.nan), 1: 300 * belt()})
    assert any("now read from Chest" in notice.text for notice in played.results.notices)
    assert np.isfinite(played.between(60, 120)).all() and np.isfinite(played.between(160, 200)).all()
    assert played.errors().max() < 0.2


def test_a_failed_estimator_gives_no_value_and_its_successor_keeps_the_times(monkeypatch):
    update = BreathFinder.update
    failed = []

    def failing(self, first, *arguments):
        if first >= 200 and not failed:
            failed.append(True)
            raise RuntimeError("on purpose")
        return update(self, first, *arguments)

    monkeypatch.setattr(BreathFinder, "update", failing)
    played = play([FLOW], {0: flow()})
    assert played.results.series["ventilation"].reasons[210] == Reason.FAILED
    assert np.isnan(played.between(102, 120)).all()
    np.testing.assert_allclose(played.between(140, 200), 7.5, rtol=0.06)
    assert played.fed_s[-1] - played.tick[-1] / 2 < 1.5


def assert_same_results(asked, unasked):
    assert asked.events == unasked.events and asked.series.keys() == unasked.series.keys()
    np.testing.assert_array_equal(asked.rows["breaths"], unasked.rows["breaths"])
    for name, series in asked.series.items():
        np.testing.assert_array_equal(series.values, unasked.series[name].values)


def test_asking_changes_no_result():
    signals = {0: np.where(T < 170, flow(4.0, APNEA), np.nan), 1: belt(APNEA)}
    asked, unasked = (play([FLOW, CHEST], signals, ask=ask).results for ask in (True, False))
    assert asked.events
    assert_same_results(asked, unasked)


def test_asking_changes_no_result_of_a_real_recording(shared):
    path = shared / "recordings" / "periodic-chest.edf"
    assert_same_results(*(play_recording(path, duration_s=400, ask=ask).results for ask in (True, False)))


@pytest.mark.parametrize(
    ("name", "span", "median_error", "in_time"),
    [
        ("psg-obstructive", {}, 0.16, 0.85),
        # One of its three missed breaths follows a sigh, and one lies in a movement.
        ("cpap-night", {"start_s": 15200, "duration_s": 800}, 0.16, 0.3),
        ("periodic-chest", {"duration_s": 900}, 0.35, 0.85),
    ],
)
def test_real_breaths_and_pauses_show_within_3_s(shared, name, span, median_error, in_time):
    played = play_recording(shared / "recordings" / f"{name}.edf", **span)
    breaths = played.breath_delays_s()
    missed = played.missed_delays_s()
    back = played.return_delays_s()
    assert len(breaths) > 100 and np.mean(breaths <= 3) > 0.94
    assert len(missed) >= 3 and np.mean(missed <= 3) > in_time
    assert len(back) and back.max() <= 3
    assert np.median(played.errors()) < median_error
    assert played.errors().mean() < played.errors(late_s=10).mean()
    assert played.false_falls()[0] <= 1
    assert_joins_the_final_curve(played)


def test_real_belts_alone_show_each_breath_within_3_s(shared):
    played = play_recording(shared / "recordings" / "psg-obstructive.edf", roles=BELTS, duration_s=600)
    assert np.mean(played.breath_delays_s() <= 3) > 0.95 and np.median(played.errors()) < 0.16


def test_real_steady_breathing_does_not_seem_to_stop(shared):
    files = sorted((shared / "recordings" / "flow-breaths").glob("*.edf"))[::5]
    played = [play_recording(path) for path in files]
    falls, hours = np.sum([each.false_falls() for each in played], axis=0)
    assert hours > 0.1 and falls <= 2
    assert np.mean(np.concatenate([each.breath_delays_s() for each in played]) <= 3) > 0.95
