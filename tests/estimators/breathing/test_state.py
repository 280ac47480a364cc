import numpy as np
import pytest

from breathwatch import Reason
from support.breathing import T, breathing, sizes_of, spans_s, state_of

APNEA = (200, 260, 0)


def test_the_best_sensor_is_left_after_6_s_and_taken_back_after_30():
    states, ended = state_of(
        sizes_of(breathing((100, 104, np.nan), (200, 300, np.nan))), sizes_of(breathing())
    )
    assert np.flatnonzero(np.diff(states["sensor"])) / 2 == pytest.approx([206, 330], abs=1)
    assert not len(ended)


@pytest.mark.parametrize("hole", [(225, 228), (215, 245)])
def test_stillness_goes_on_through_a_hole(hole):
    states, ended = state_of(sizes_of(breathing(APNEA, (*hole, np.nan))))
    assert spans_s(ended) == pytest.approx(np.array([[200, 260]]), abs=1)
    assert states["stillness"].max() == ended["end"] - ended["onset"]


@pytest.mark.parametrize(("other", "end_s"), [((APNEA,), 260), ((), 220)])
def test_stillness_goes_on_through_a_change_of_sensor_unless_that_breathes(other, end_s):
    _, ended = state_of(sizes_of(breathing(APNEA, (220, 600, np.nan))), sizes_of(breathing(*other)))
    assert spans_s(ended) == pytest.approx(np.array([[200, end_s]]), abs=1)


@pytest.mark.parametrize(("left", "count"), [(0.05, 1), (0.25, 0)])
def test_a_cannulas_stillness_is_judged_on_the_thermistor(left, count):
    states, ended = state_of(sizes_of(breathing(APNEA)), sizes_of(breathing((200, 260, left))), partner=1)
    assert ended["sensor"].tolist() == [1] * count and not states["sensor"].any()


@pytest.mark.parametrize("onset_s", [220, 220.2, 220.4])
def test_a_jolt_is_no_breath(onset_s):
    states, ended = state_of(sizes_of(breathing(APNEA) + 500 * (onset_s <= T) * (T < 223)))
    assert spans_s(ended)[-1] == pytest.approx((200, 260), abs=1)
    assert Reason.MOVEMENT in states["reason"]


def test_a_lost_sensor_voids_its_stillness_with_the_reason():
    _, ended = state_of(sizes_of(breathing((200, 600, 0)), lost_at_s=320))
    assert ended["reason"].tolist() == [Reason.NO_SIGNAL]
