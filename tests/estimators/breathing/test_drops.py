import numpy as np
import pytest

from breathwatch import ScoringSettings
from breathwatch.estimators.breathing.drops import Drops
from breathwatch.estimators.breathing.state import Stillness
from support.breathing import breathing, sizes_of, state_of


def drops_of(*spans):
    states, ended = state_of(sizes_of(breathing(*spans)))
    drops = Drops(ScoringSettings())
    for onset, end, sensor, _ in ended.tolist():
        drops.add_stillness(Stillness(onset, end, sensor))
    return drops.update(states, np.inf, final=True)


def described(drops):
    return [(drop.kind, pytest.approx((drop.onset_s, drop.end_s), abs=2)) for drop in drops]


@pytest.mark.parametrize("end_s", [212, 260, 360])
def test_a_hypopnea_has_its_own_bounds_and_size(end_s):
    (drop,) = drops_of((200, end_s, 0.5))
    assert described([drop]) == [("hypopnea", (200, end_s))]
    assert drop.size == pytest.approx(0.5, abs=0.01) and drop.recovered


def test_an_apnea_takes_in_the_small_breaths_around_it():
    assert described(drops_of((188, 236, 0.35), (200, 224, 0))) == [("apnea", (200, 224))]


@pytest.mark.parametrize(("between", "count"), [(0.35, 1), (0.8, 2)])
def test_two_stretches_of_stillness_are_one_apnea_unless_breathing_recovers(between, count):
    assert [drop.kind for drop in drops_of((200, 240, 0), (216, 224, between))] == ["apnea"] * count


def test_a_long_drop_beside_an_apnea_needs_a_desaturation_of_its_own():
    drops = drops_of((200, 260, 0.5), (260, 276, 0))
    assert described(drops) == [("hypopnea", (200, 260)), ("apnea", (260, 276))] and drops[0].doubtful


def test_a_jolt_does_not_cut_an_apnea_in_two():
    assert described(drops_of((200, 240, 0), (220, 222, 2))) == [("apnea", (200, 240))]


def test_a_lasting_fall_is_never_seen_to_recover():
    assert [drop.recovered for drop in drops_of((200, 600, 0.5))] == [False]


def test_steady_breathing_after_big_breaths_is_no_part_of_a_hypopnea():
    (drop,) = drops_of((100, 200, 2.2), (260, 292, 0.4))
    assert described([drop]) == [("hypopnea", (260, 292))] and drop.size == pytest.approx(0.4, abs=0.03)


def test_a_hypopnea_outlasts_a_short_hole():
    assert described(drops_of((200, 232, 0.4), (212, 216, np.nan))) == [("hypopnea", (200, 232))]


def test_stillness_of_8_s_is_long_enough_only_with_its_edges():
    assert [drop.doubtful for drop in drops_of((200, 208, 0))] == [True]
