import csv
from itertools import zip_longest

import edfio
import numpy as np
import pytest
from numba import cloudpickle
from scipy import signal

from breathwatch.estimators.series import Reason
from breathwatch.estimators.windows import extend
from breathwatch.pipeline.branch import Input
from breathwatch.pipeline.kinds.eeg.branch import EegBranch
from breathwatch.pipeline.results import Results
from breathwatch.pipeline.settings.settings import EegSettings
from breathwatch.stream.channels import Channel, Sensor
from breathwatch.stream.role import Role
from support.chunking import cut
from support.made_up import simulated_eeg


def inputs_of(count, rate_hz, limits=None):
    channels = [Channel(label=f"C{i}", rate_hz=rate_hz, limits=limits) for i in range(count)]
    return [Input(Sensor(role=Role.EEG, channel=i), channel) for i, channel in enumerate(channels)]


def run(leads, rate_hz, seed=None, limits=None):
    inputs = inputs_of(len(leads), rate_hz, limits)
    branch = EegBranch(inputs, EegSettings())
    total = Results()
    rows = []
    pieces = [[lead] if seed is None else cut(lead, seed + i) for i, lead in enumerate(leads)]
    for step in [*zip_longest(*pieces, fillvalue=np.empty(0)), None]:
        results = Results()
        if step:
            branch.update(dict(zip(inputs, step, strict=True)), results)
        else:
            branch.finish(results)
        for name, series in results.series.items():
            assert series.first == (total.series[name].end if name in total.series else 0)
            np.testing.assert_array_equal(np.isnan(series.values), series.reasons != 0)
            extend(total.series, name, series)
        rows += [table for name, table in results.rows.items() if name == "epochs"]
        total.notices += results.notices
        total.details |= results.details
    total.rows["epochs"] = np.concatenate(rows)
    assert set(total.series) == set(branch.measures)
    return total


@pytest.fixture(scope="module")
def at_200_hz():
    return run([simulated_eeg(70, 200)], 200)


@pytest.mark.parametrize("rate_hz", [128, 256, 500])
@pytest.mark.parametrize("hum_hz", [0, 50, 60])
def test_rate_and_hum_leave_every_dimension_within_002(at_200_hz, rate_hz, hum_hz):
    eeg = simulated_eeg(70, rate_hz) + 20 * np.sin(2 * np.pi * hum_hz * np.arange(70 * rate_hz) / rate_hz)
    found = run([eeg], rate_hz)
    for name, first in (("hfd", 3), ("box_fd", 30)):
        difference = found.series[name].values[first:] - at_200_hz.series[name].values[first:]
        assert np.abs(difference[:90]).max() < 0.02


@pytest.mark.parametrize("seed", range(3))
def test_cuts_and_interleaving_change_nothing(seed):
    leads = [simulated_eeg(700, 125, seed), simulated_eeg(700, 125, 9)]
    leads[0][2000:6000] = 0
    leads[1][8000:8100] = np.nan
    whole = run(leads, 125)
    pieces = run(leads, 125, seed)
    for name, series in whole.series.items():
        assert np.isfinite(series.values).any() == (name != "qpc_gamma")  # No gamma pair fits at 125 Hz.
        np.testing.assert_allclose(pieces.series[name].values, series.values, atol=1e-12, rtol=0)
        np.testing.assert_array_equal(pieces.series[name].reasons, series.reasons)
    np.testing.assert_array_equal(pieces.rows["epochs"].tolist(), whole.rows["epochs"].tolist())
    assert whole.rows["epochs"]["time_s"].tolist() == list(range(15, 685, 15))
    assert pieces.notices == whole.notices != []


def test_a_change_of_derivation_is_told_and_no_window_spans_it():
    found = run([np.zeros(128 * 90), simulated_eeg(90, 128)], 128)
    assert [(n.time_s, n.text) for n in found.notices] == [(9, "EEG changed from C0 to C1")]
    assert found.details["eeg_sensor"] == "C1"
    assert found.series["hfd"].reasons[19:22].tolist() == [Reason.FLAT, Reason.SENSOR_CHANGE, Reason.OK]
    assert np.isnan(found.rows["epochs"]["box_fd"]).tolist() == [True, False, False, False]


def test_a_burst_shows_at_its_own_time():
    eeg = signal.lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=200 * 60))
    eeg[5800:6200] += 4 * np.sin(2 * np.pi * 30 * np.arange(400) / 200)
    assert np.nanargmax(run([eeg], 200).series["hfd"].values) == 60


def test_state_does_not_grow():
    (source,) = inputs_of(1, 128)
    eeg = simulated_eeg(300, 128)
    sizes = []
    branch = EegBranch([source], EegSettings())
    for _ in range(24):
        branch.update({source: eeg}, Results())
        sizes.append(len(cloudpickle.dumps(branch)))
    assert sizes[-1] < sizes[5] + 1000


def test_both_dimensions_fall_with_depth_of_real_sleep(shared):
    (eeg,) = edfio.read_edf(shared / "recordings/sleep-eeg.edf").signals
    found = run([eeg.data], eeg.sampling_frequency, limits=eeg.physical_range)
    stages = list(csv.DictReader((shared / "recordings/sleep-eeg.stages.csv").read_text().splitlines()))
    onsets_s = [float(s["onset_s"]) for s in stages]
    names = np.array([s["stage"] for s in stages])
    hfd = found.series["hfd"]
    epochs = found.rows["epochs"]
    for time_s, values in ((hfd.time_s, hfd.values), (epochs["time_s"], epochs["box_fd"])):
        stage = names[np.searchsorted(onsets_s, time_s, "right") - 1]
        wake, n1, n2, n3, rem = (np.nanmean(values[stage == s]) for s in ("W", "N1", "N2", "N3", "R"))
        assert wake > n1 > n2 > n3 + 0.05
        assert rem > n2


def test_real_quiet_eeg_in_steps_of_one_microvolt_is_covered(shared):
    eeg = edfio.read_edf(shared / "recordings/psg-obstructive.edf").get_signal("EEG C4-Cz")
    hum = 20 * np.sin(2 * np.pi * 50 * np.arange(len(eeg.data)) / 128)
    plain, humming = (
        run([x], 128, limits=eeg.physical_range).series["hfd"] for x in (eeg.data, eeg.data + hum)
    )
    assert np.mean(np.abs(plain.values - humming.values) < 0.02) > 0.99
