from itertools import zip_longest

import numpy as np
import pytest
from scipy import signal

from breathwatch import Settings
from breathwatch.estimators.coupling.rolling import BreathingCycle, Coupling
from breathwatch.estimators.coupling.spectra import CouplingSettings, Welch, spectra_of
from breathwatch.estimators.series import Reason, Series
from breathwatch.estimators.windows import extend
from breathwatch.pipeline.branch import Setup
from breathwatch.pipeline.kinds.coupling import CouplingBranch
from breathwatch.pipeline.kinds.periodic import CycleBranch
from breathwatch.pipeline.results import Results
from support.chunking import cut

WELCH = {"fs": 2, "nperseg": 400, "noverlap": 300, "nfft": 2048, "detrend": "linear"}


def coupled(ticks=2400, cycle_s=58, lag_s=6, seed=0):
    """Simulated ventilation with apneas, a dimension that follows it, and unrelated alpha."""
    time_s = np.arange(ticks) / 2
    noise = np.random.default_rng(seed).normal(size=(3, ticks))
    ventilation = np.maximum(0, 5 + 8 * np.sin(2 * np.pi * time_s / cycle_s) + noise[0])
    hfd = 1.4 + 0.1 * np.sin(2 * np.pi * (time_s - lag_s) / cycle_s) + 0.05 * noise[1]
    return ventilation, hfd, 10 + noise[2]


def test_the_rolling_spectra_equal_scipy_on_the_last_ten_minutes():
    coupling = Coupling()
    found = coupling.update(*coupled())
    spectra = coupling.spectra
    (ventilation, hfd, alpha) = (each[-1200:] for each in coupled())
    for ours, (hz, theirs) in [
        (spectra.msc_hfd, signal.coherence(ventilation, hfd, **WELCH)),
        (spectra.msc_alpha, signal.coherence(ventilation, alpha, **WELCH)),
        (spectra.ventilation_psd, signal.welch(ventilation, **WELCH)),
        (spectra.hfd_psd, signal.welch(hfd, **WELCH)),
    ]:
        np.testing.assert_allclose(ours, theirs[: len(ours)], rtol=1e-9)
        np.testing.assert_allclose(spectra.frequency_hz, hz[: len(ours)])
    assert found.msc_hfd.values[-1] == spectra.msc_hfd[np.abs(hz - spectra.peak_hz).argmin()]
    np.testing.assert_array_equal(spectra_of(ventilation, hfd, alpha).msc_hfd, spectra.msc_hfd)
    assert spectra.span_s == 600


@pytest.mark.parametrize(("cycle_s", "lag_s"), [(26, 3), (45, -8), (58, 0), (90, 12), (100, -15), (115, 20)])
def test_finds_cycle_and_lag_from_five_minutes_on(cycle_s, lag_s):
    measures = coupled(cycle_s=cycle_s, lag_s=lag_s)
    cycle = BreathingCycle().update(measures[0])
    found = Coupling().update(*measures)
    assert set(cycle.reasons[:599]) == set(found.msc_hfd.reasons[:599]) == {Reason.WARMING_UP}
    np.testing.assert_allclose(cycle.values[599:], cycle_s, rtol=0.05)
    np.testing.assert_allclose(found.lag_s.values[1199:], lag_s, atol=1)
    assert found.msc_hfd.values[599:].min() > 0.9


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("used", [range(9), range(3), [0, 1, 2, 7, 8]])
def test_independent_signals_pass_the_chance_level_one_time_in_twenty(periodic, used):
    welch = Welch(CouplingSettings())
    rng = np.random.default_rng(1)
    passed = []
    for _ in range(1000):
        ventilation, hfd = rng.normal(size=(2, 1200))
        ventilation += (
            5 * periodic * np.sin(2 * np.pi * (np.arange(1200) / rng.uniform(80, 180) + rng.random()))
        )
        segments = welch.cut(ventilation, hfd)
        segments[:, [i for i in range(9) if i not in used]] = np.nan
        spectra = welch.spectra(segments)
        passed.append(spectra.peak_msc_hfd > spectra.threshold)
    assert 0.03 <= np.mean(passed) <= 0.07


def test_the_chance_level_of_separate_segments_is_the_textbook_one():
    spectra = spectra_of(*coupled(), CouplingSettings(hop_s=200))
    assert spectra.threshold == pytest.approx(1 - 0.05 ** (1 / 5), abs=0.001)


def test_a_short_artefact_and_a_late_start_are_bridged():
    ventilation, hfd, alpha = coupled()
    clean = Coupling().update(ventilation, hfd, alpha)
    ventilation[:40] = hfd[1500:1512] = alpha[1500:1512] = np.nan
    found = Coupling().update(ventilation, hfd, alpha)
    np.testing.assert_allclose(found.msc_hfd.values, clean.msc_hfd.values, atol=0.02)
    np.testing.assert_allclose(found.msc_threshold.values, clean.msc_threshold.values, atol=0.002)


def test_a_long_hole_has_no_value_and_raises_the_chance_level_afterwards():
    ventilation, hfd, alpha = coupled()
    hfd[1500:1620] = np.nan
    found = Coupling().update(ventilation, Series.of(0, hfd, Reason.RAILED), alpha)
    assert set(found.msc_hfd.reasons[1520:1620]) == {Reason.RAILED}
    assert found.msc_hfd.values[1620:].min() > 0.9
    assert found.msc_threshold.values[-1] > found.msc_threshold.values[1400] + 0.05


def test_constant_ventilation_has_no_cycle():
    assert BreathingCycle().update(np.full(1200, 6.1)).reasons[-1] == Reason.FLAT
    assert spectra_of(np.zeros(1200)) is None


def run_branch(pieces, has_eeg=True):
    setup = Setup([], Settings(), frozenset(), lambda role: has_eeg, 0)
    total = Results()
    firsts = [0, 0, 0]
    branches = [CycleBranch(setup)]
    if has_eeg:
        branches.append(CouplingBranch(setup))
    for step in zip_longest(*pieces):
        results = Results()
        for i, name in enumerate(("ventilation", "hfd", "alpha_hz")[: len(step)]):
            if step[i] is not None and len(step[i]):
                results.series[name] = Series.of(firsts[i], step[i])
                firsts[i] += len(step[i])
        for branch in branches:
            branch.update({}, results)
        for name in {name for branch in branches for name in branch.measures} & set(results.series):
            assert results.series[name].first == len(total.series.get(name, ()))
            extend(total.series, name, results.series[name])
        total.details |= results.details
    branches[0].finish(total)
    return total


@pytest.mark.parametrize("seed", range(3))
def test_cuts_and_interleaving_change_nothing(seed):
    measures = coupled()
    measures[0][700:760] = measures[1][1500:1530] = measures[2][1500:1530] = np.nan
    whole = run_branch([[each] for each in measures])
    pieces = run_branch([cut(each, seed + i, 40) for i, each in enumerate(measures)])
    for name, series in whole.series.items():
        assert len(series) == 2400
        np.testing.assert_allclose(pieces.series[name].values, series.values, atol=1e-12, rtol=0)
        np.testing.assert_array_equal(pieces.series[name].reasons, series.reasons)
    assert np.nanmin(whole.series["ventilation_smooth"].values) == 0


@pytest.mark.parametrize("has_eeg", [True, False])
def test_the_cycle_does_not_wait_for_the_eeg(has_eeg):
    assert run_branch([[coupled()[0]]], has_eeg).series["pb_cycle_s"].values[-1] == pytest.approx(58, abs=0.5)


def test_a_dead_eeg_leaves_the_ventilation_spectrum():
    dead = np.full(2400, np.nan)
    spectra = run_branch([[coupled()[0]], [dead], [dead]]).details["spectra"]
    assert (round(1 / spectra.peak_hz), spectra.msc_hfd, spectra.threshold) == (58, None, None)


@pytest.mark.parametrize(
    "bad",
    [{"hop_s": 0}, {"span_s": 250}, {"least_segments": 1}, {"longest_cycle_s": 20}, {"significance": 1}],
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        CouplingSettings(**bad)
