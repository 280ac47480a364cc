import numpy as np
import pytest

from breathwatch import Reason
from breathwatch.estimators.eeg.faults import TickFaults, WindowFaults


def test_a_window_gets_its_worst_reason():
    windows = WindowFaults(4, 2)
    reasons = np.array([0, 0, 0, 0, 6, 9, 0, 0, 0, 0], np.uint8)
    windows.put(TickFaults(100.0).update(np.zeros(500), reasons))
    assert [*windows.take(1), *windows.take(0), *windows.take(3)] == [0, 9, 9, 0]


@pytest.mark.parametrize(
    ("ticks", "hole_s", "reason"),
    [(4, 0.5, Reason.OK), (4, 0.6, Reason.NO_DATA), (60, 3.0, Reason.OK), (60, 3.2, Reason.NO_DATA)],
)
def test_a_window_may_lack_half_a_second_or_a_tenth(ticks, hole_s, reason):
    samples = np.zeros(50 * ticks)
    windows = WindowFaults(ticks, ticks)
    samples[40 : 40 + round(100 * hole_s)] = np.nan
    reasons = np.isnan(samples).reshape(-1, 50).all(axis=1) * np.uint8(Reason.NO_DATA)
    windows.put(TickFaults(100.0).update(samples, reasons))
    assert windows.take(1).tolist() == [reason]
