import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from breathwatch import ScoringSettings, Series
from breathwatch.estimators.breathing.drops import Drop
from breathwatch.estimators.breathing.grading import EventGrader
from breathwatch.estimators.events import EventKind


def graded(drops, fall, at_s=225, **settings):
    """SpO2 is missing if it has no `fall`."""
    spo2 = np.interp(np.arange(1200) / 2, at_s + np.array([0, 10, 15, 25]), [0, 1, 1, 0])
    grader = EventGrader(ScoringSettings(**settings))
    grader.add_oxygen(Series.of(0, 96 - spo2 * (np.nan if fall is None else fall)), expected=True, final=True)
    return grader.update(drops, math.inf), grader.candidates


def hypopnea(size, duration_s=20.0, onset_s=200.0, **more):
    return Drop(onset_s, onset_s + duration_s, EventKind.HYPOPNEA, size, 0, **more)


@given(st.floats(0, 0.7), st.floats(10, 170), st.floats(0, 1.5), st.integers(3, 9), st.floats(-5, 40))
def test_a_drop_that_meets_the_aasms_rule_is_always_sure(size, duration_s, effort, fall, delay_s):
    (event,), _ = graded([hypopnea(size, duration_s, effort=effort)], fall, 200 + duration_s + delay_s)
    assert (event.grade, event.figures["desaturation"]) == ("sure", fall)


@given(st.floats(0, 0.7), st.floats(10, 90), st.sampled_from([None, 0, 1, 2]))
def test_others_are_graded_by_their_score(size, duration_s, fall):
    events, candidates = graded([hypopnea(size, duration_s)], fall)
    points = 2 if fall is None else fall
    score = 1 - size + 0.2 * math.log(min(duration_s, 30) / 10) + 0.1 * (points - 3)
    grades = [event.grade for event in events], [event.grade for event in candidates]
    if score >= 0.55:
        grade = "unconfirmed" if fall is None else "probable"
        assert grades == ([grade], [])
    else:
        grade = "unconfirmed" if fall is None else None
        assert grades == ([], [grade])


def test_the_rule_with_4_percent_has_no_probable_hypopneas():
    assert [len(graded([hypopnea(0.2)], 3, hypopnea_desaturation=points)[0]) for points in (3, 4)] == [1, 0]


def test_a_desaturation_goes_to_the_deeper_of_two_drops():
    events, _ = graded([hypopnea(0.65, 12, 185), hypopnea(0.5, 12, 205)], 4)
    assert [(event.onset_s, event.grade) for event in events if event.grade == "sure"] == [(205, "sure")]
