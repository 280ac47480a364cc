import numpy as np
import pytest

from breathwatch.estimators.breathing.drops import Drop
from breathwatch.estimators.breathing.effort import typed
from breathwatch.estimators.events import EventKind
from support.breathing import breathing

APNEA = Drop(120, 152, EventKind.APNEA, 0.02, 0)
HYPOPNEA = Drop(120, 152, EventKind.HYPOPNEA, 0.4, 0)


def belt(*spans):
    return breathing(*spans).reshape(-1, 10).mean(axis=1)[: 2 * 177]


@pytest.mark.parametrize(
    ("spans", "kind"),
    [
        ([(120, 152, 0.5)], "obstructive_apnea"),
        ([(120, 152, 0.05)], "central_apnea"),
        ([(120, 136, 0)], "mixed_apnea"),
        ([(136, 152, 0)], "obstructive_apnea"),
        ([(120, 152, 0), (130, 135, np.nan)], "central_apnea"),
        ([(110, 160, np.nan)], "apnea"),
    ],
)
def test_an_apnea_is_typed_by_when_there_is_effort(spans, kind):
    assert typed(APNEA, [belt(*spans)]).kind == kind


@pytest.mark.parametrize(
    ("chest", "abdomen", "central"), [(0.4, 0.4, True), (0.4, 0.9, False), (0.4, -0.4, False)]
)
def test_a_hypopnea_is_central_if_both_belts_fall_with_it_and_stay_in_step(chest, abdomen, central):
    drop = typed(HYPOPNEA, [belt((120, 152, chest)), belt((120, 152, abdomen))])
    assert drop.central is central and drop.effort == pytest.approx(max(chest, abs(abdomen)), abs=0.05)
