"""What a ward makes of the states that it is given, on a clock that the test moves."""

from types import SimpleNamespace

import pytest

from breathwatch.ward import ward as ward_module
from breathwatch.ward.ward import Ward


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(ward_module, "time", clock)
    return clock


def state(time_s=0, hfd=1.5, **more):
    return {"bed": "a", "time_s": time_s, "measures": {"hfd": {"value": hfd, "state": "ok"}}, **more}


def test_a_bed_unheard_for_3_s_shows_no_value_apnea_or_tone(clock):
    ward = Ward()
    ward.take(state(apnea_s=12, tone="steady"))
    for clock.now, expected in ((2.9, (False, 1.5, 12, "steady")), (3.1, (True, None, None, "unknown"))):
        (seen,) = ward.states()
        assert (seen["stale"], seen["measures"]["hfd"]["value"], seen["apnea_s"], seen["tone"]) == expected


def test_a_restart_is_no_second_claim_and_a_claim_lapses_after_10_s(clock):
    ward = Ward()
    for sender, claimed in (("first", False), ("second", False), ("first", True)):
        ward.take(state(sender=sender))
        assert ward.states()[0]["claimed_twice"] is claimed
    for clock.now, claimed in ((9.9, True), (10.1, False)):
        assert ward.states()[0]["claimed_twice"] is claimed


def test_a_sparkline_has_a_hole_for_each_missed_step_and_starts_afresh_with_the_night():
    ward = Ward()
    for time_s, hfd in ((3, 1.1), (4, 1.2), (6, 1.3), (15, 1.4)):
        ward.take(state(time_s, hfd))
    assert ward.states()[0]["sparks"]["hfd"] == [1.1, 1.3, None, None, 1.4]
    ward.take(state(0, 1.9))
    assert ward.states()[0]["sparks"]["hfd"] == [*[None] * 79, 1.9]
