import numpy as np
import pytest

from breathwatch import Reason, Series
from breathwatch.estimators.breathing.presence import Signs, has_ripple, verdict

ONSET_S = 300


def measure(length_s, now):
    """Steady until the onset, and then a value or a reason. With neither, there is no such sensor."""
    after = np.arange(2 * (ONSET_S + length_s - 15)) >= 2 * ONSET_S
    if now is None:
        return Series.missing(0, len(after))
    if isinstance(now, Reason):
        return Series.of(0, np.where(after, np.nan, 96.0), now)
    return Series.of(0, np.where(after, now, 96.0))


@pytest.mark.parametrize(
    ("length_s", "shown", "reason"),
    [
        (30, {"spo2": Reason.PROBE_OFF}, Reason.DISCONNECTED),
        (30, {"spo2": Reason.PROBE_OFF, "ripple": True}, Reason.OK),
        (30, {"spo2": Reason.NO_DATA}, Reason.OK),
        (60, {"spo2": 96, "faint_s": 45}, Reason.NO_SIGNAL),
        (60, {"spo2": 91, "faint_s": 45}, Reason.OK),
        (115, {}, Reason.OK),
        (120, {}, Reason.NO_SIGNAL),
        (120, {"spo2": 70, "breathes": True}, Reason.NO_SIGNAL),
        (700, {"spo2": 70}, Reason.OK),
        (500, {"spo2": 91}, Reason.OK),
        (600, {"spo2": 91}, Reason.NO_SIGNAL),
        (120, {"spo2": 96, "effort": True}, Reason.NO_SIGNAL),
        (290, {"effort": True}, Reason.OK),
        (300, {"effort": True}, Reason.NO_SIGNAL),
        (590, {"eeg": 1.3}, Reason.OK),
        (590, {"pulse": 60}, Reason.OK),
        (600, {"pulse": 60}, Reason.NO_SIGNAL),
    ],
)
def test_each_row_of_the_manuals_table(length_s, shown, reason):
    series = [measure(length_s, shown.get(name)) for name in ("spo2", "eeg", "pulse")]
    others = [shown.get(name, 0) for name in ("breathes", "effort", "faint_s")]
    signs = Signs(*series, *others, lambda: shown.get("ripple", False))
    assert verdict(ONSET_S, length_s, signs) == (reason, shown.get("spo2") == 70)


@pytest.mark.parametrize("seed", range(10))
def test_ripple_is_told_from_noise(seed):
    noise = np.random.default_rng(seed).normal(size=240)
    heart = 2 * np.sin(2 * np.pi * (0.8 + seed / 10) * np.arange(240) / 20)
    assert has_ripple(noise + heart + np.arange(240)) and not has_ripple(noise + np.arange(240))
