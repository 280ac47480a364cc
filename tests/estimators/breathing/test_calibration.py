import numpy as np
import pytest

from breathwatch.estimators.breathing.calibration import BeltAgreement, BeltRegression
from support.breathing import T, breathing


@pytest.mark.parametrize("sign", [1, -1])
def test_a_belt_gets_the_flows_litres_and_the_flow_its_polarity(sign):
    slopes, signs = BeltRegression().update(sign * 0.4 * breathing((60, 90, np.nan)) + 0.1, 5 * breathing())
    assert slopes == pytest.approx(0.08, rel=0.01) and signs.tolist() == [0] + [sign] * 19


def test_belts_are_opposed_from_the_start_or_after_minutes_but_not_in_an_obstruction():
    def signs(*spans):
        return BeltAgreement().update(breathing(), breathing(*spans) + T / 100)

    assert set(signs((0, 600, -1))) == {-1} and set(signs((300, 400, -1))) == {1}
    assert np.flatnonzero(np.diff(signs((100, 600, -1)))) / 2 == pytest.approx([210], abs=10)
