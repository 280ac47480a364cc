import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from breathwatch.estimators.eeg.derivation import DerivationChooser
from breathwatch.estimators.eeg.quality import EegQuality, _hum_share
from breathwatch.estimators.series import Reason

EEG = 5 * signal.lfilter([1], [1, -0.87], np.random.default_rng(0).normal(size=200 * 400))
HUM = np.sin(2 * np.pi * 50.03 * np.arange(len(EEG)) / 200)
FAULTS = {
    "missing": (np.full(400, np.nan), Reason.NO_DATA),
    "infinite": (np.full(400, np.inf), Reason.NO_DATA),
    "flat": (np.full(400, 3.0), Reason.FLAT),
    "one bit": (0.1 * (EEG[:400] > 0), Reason.FLAT),
    "one bit either way": (np.clip(np.round(EEG[:400] / 10), -1, 1), Reason.FLAT),
    "railed": (np.clip(10 * EEG[:400], -60, 60), Reason.RAILED),
    "hum": (EEG[:400] + 500 * HUM[:400], Reason.HUM),
    "movement": (40 * EEG[:400], Reason.MOVEMENT),
    "mild hum": (EEG[:400] / 2 + 20 * HUM[:400], Reason.OK),
    "coarse steps": (np.round(EEG[:400] / 4) * 4, Reason.OK),
}


@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.parametrize("fault", FAULTS)
def test_names_each_fault_in_any_unit_and_recovers(fault, unit):
    eeg = EEG[:8000].copy()
    eeg[4000:4400], reason = FAULTS[fault]
    reasons = EegQuality(200).update(eeg * unit).reasons
    assert reasons[40:44].tolist() == [reason] * 4
    assert not reasons[:40].any()
    assert not reasons[47:].any()


def test_limits_that_are_the_extremes_of_the_data_flag_nothing():
    assert not EegQuality(200, limits=(EEG.min(), EEG.max())).update(EEG).reasons.any()


def test_resting_on_a_known_limit_is_railed():
    assert EegQuality(200, limits=(500, -500)).update(np.full(100, 500)).reasons.tolist() == [Reason.RAILED]


def test_a_jump_in_offset_is_bad_until_the_high_pass_has_settled():
    reasons = EegQuality(200).update(EEG[:8000] + 1e5 * (np.arange(8000) >= 4000)).reasons
    assert set(reasons[40:46]) == {Reason.MOVEMENT}
    assert not reasons[50:].any()


def test_a_lasting_change_of_gain_is_accepted():
    assert not EegQuality(200).update(np.append(EEG[:30000], 30 * EEG[30000:])).reasons[500:].any()


def test_hum_share_equals_the_periodogram():
    block = EEG[:100] + 30 * HUM[:100]
    quality = EegQuality(200)
    expected = 2 * np.abs(np.fft.rfft(block)[25]) ** 2 / (100**2 * block.var())
    assert _hum_share(block, block.mean(), quality._waves) == pytest.approx(expected)


def spoiled(start_s, end_s):
    eeg = EEG.copy()
    eeg[start_s * 200 : end_s * 200] = 0
    return eeg


def test_a_short_fault_changes_nothing():
    assert DerivationChooser(200, [None] * 2).update([spoiled(20, 25), -EEG]).changes == []


def test_a_dead_lead_is_left_and_taken_back_after_five_good_minutes():
    chosen = DerivationChooser(200, [None] * 3).update([spoiled(20, 60), spoiled(0, 400), -EEG])
    assert chosen.changes == [(58, 2), (720, 0)]
    assert np.flatnonzero(np.isnan(chosen.samples)).tolist() == [5800, 72000]
    assert np.flatnonzero(chosen.reasons == Reason.SENSOR_CHANGE).tolist() == [58, 720]
    np.testing.assert_array_equal(chosen.samples[5801:72000], -EEG[5801:72000])


@given(st.sampled_from([200, 125, 100.01]), st.integers(1, 130))
def test_a_change_falls_on_the_same_sample_however_the_input_is_cut(rate_hz, size):
    leads = [spoiled(2, 20)[:3000], -EEG[:3000]]
    chooser = DerivationChooser(rate_hz, [None] * 2)
    whole = chooser.update(leads)
    chooser.reset()
    parts = [chooser.update([lead[at : at + size] for lead in leads]) for at in range(0, 3000, size)]
    assert len(whole.changes) == 1
    np.testing.assert_array_equal(np.concatenate([part.samples for part in parts]), whole.samples)
    np.testing.assert_array_equal(np.concatenate([part.reasons for part in parts]), whole.reasons)
