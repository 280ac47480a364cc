from functools import cache

import numpy as np
import pytest

from breathwatch import Channel, Chunk, Pipeline, Reason
from breathwatch.estimators.pressure.indices import PAPER_THRESHOLDS
from breathwatch.estimators.pressure.segmentation import PressureSettings
from breathwatch.night.history.history import History
from breathwatch.pipeline.kinds.heart.kind import night_analysis, pressure_summary
from breathwatch.pipeline.results import Results, merged
from breathwatch.pipeline.statistics import Lacking
from breathwatch.simulators.patient.montage import ECG, PRESSURE
from breathwatch.stream.channels import Sensor
from breathwatch.stream.role import Role
from support.nights import between, simulated

SETTINGS = PressureSettings()


@cache
def signal(index, scenario="obstructive", duration_s=1200, seed=0):
    night = simulated(scenario, duration_s, seed)
    samples = np.concatenate([chunk.samples for (chunk,) in night.blocks([index])])
    return samples, night.channels[index].rate_hz


def run(samples, rate_hz, unit="mmHg", role=Role.BLOOD_PRESSURE):
    channel = Channel(label="Wave", rate_hz=rate_hz, unit=unit)
    pipeline = Pipeline([channel], sensors=[Sensor(role=role, channel=0)])
    return merged([pipeline.update([Chunk(0, 0.0, samples)]), pipeline.finish()])


def summary(results):
    history = History()
    history.add(results)
    return pressure_summary(history, SETTINGS)


def test_beats_match_the_simulated_truth():
    rows = run(*signal(PRESSURE)).rows["beats"]
    truth = np.array(simulated("obstructive", 1200, 0).truth().beats)
    nearest = truth[np.abs(rows["time_s"][:, None] - truth[:, 0]).argmin(axis=1)]
    assert abs(len(rows) - len(truth)) <= 2
    assert rows["time_s"] == pytest.approx(nearest[:, 0], abs=0.05)
    assert np.nanmax(np.abs(rows["systolic"] - nearest[:, 1])) < 2


def test_an_ecg_alone_gives_the_same_heart_rate_and_beats_without_pressures():
    alone = summary(run(*signal(ECG), "mV", Role.ECG))
    by_pressure = summary(run(*signal(PRESSURE)))
    assert alone["heart_rate"] == pytest.approx(by_pressure["heart_rate"], abs=0.5)
    assert alone["beats"] == pytest.approx(by_pressure["beats"], abs=1)
    assert alone["systolic"] is alone["segment_beats"] is None


def test_kpa_is_converted_and_an_unknown_unit_gives_nothing_in_mmhg():
    samples, rate_hz = signal(PRESSURE)
    expected = summary(run(samples, rate_hz))
    kpa = summary(run(samples * 0.133322, rate_hz, "kPa"))
    for name in ("systolic", "diastolic", "segment_variance", "s_star"):
        assert kpa[name] == pytest.approx(expected[name], rel=1e-4)
    volts = run(samples / 128, rate_hz, "V")
    assert set(volts.series) == {"heart_rate", "segment_beats", "s_star"}
    assert "not in mmHg" in volts.notices[0].text
    assert summary(volts)["segment_variance"] is summary(volts)["systolic"] is None
    assert summary(volts)["s_star"] == pytest.approx(expected["s_star"])


@pytest.mark.parametrize(("value", "reason"), [(np.nan, "NO_DATA"), (90, "FLAT"), (0, "PROBE_OFF")])
def test_a_fault_gives_every_measure_its_reason_and_passes(value, reason):
    samples, rate_hz = signal(PRESSURE)
    samples = samples.copy()
    samples[int(1100 * rate_hz) : int(1130 * rate_hz)] = value
    measures = run(samples, rate_hz).series
    assert len(measures) == 6
    for series in measures.values():
        assert (series.first, series.end) == (0, 2400)
        assert set(series.reasons[2210:2260]) == {Reason[reason]}
        assert np.isfinite(between(series, 1140, 1200)).all()


def test_a_slow_wave_gives_a_notice_and_no_measure():
    results = run(np.full(100, 90.0), 1.0)
    assert not results.series
    assert "too slowly" in results.notices[0].text


def test_a_running_night_reuses_its_analysis_and_a_finished_one_is_exact():
    rows = run(*signal(PRESSURE)).rows["beats"]
    history = History()
    assert set(pressure_summary(history, SETTINGS).values()) == {None, Lacking("no valid pulse")}
    history.add(Results(rows={"beats": rows[:1000]}))
    first = night_analysis(history, SETTINGS, final=False)
    history.add(Results(rows={"beats": rows[1000:1010]}))
    assert night_analysis(history, SETTINGS, final=False) is first
    assert night_analysis(history, SETTINGS).time_s[-1] == rows["time_s"][1009]
    history.add(Results(rows={"beats": rows[1010:1050]}))
    assert night_analysis(history, SETTINGS, final=False).time_s[-1] == rows["time_s"][1049]


def test_the_three_indices_separate_simulated_apneic_from_healthy_nights():
    healthy, obstructive, central = (
        [summary(run(*signal(PRESSURE, scenario, 7200, seed))) for seed in range(2)]
        for scenario in ("healthy", "obstructive", "cheyne-stokes")
    )
    for well in healthy:
        assert well["s_star"] < PAPER_THRESHOLDS["s_star"]
        for apneic in obstructive + central:
            assert apneic["s_star"] > well["s_star"]
            assert apneic["segment_variance"] > 4 * well["segment_variance"]
            # The reverse of the paper: each simulated surge is cut out as a segment of its own.
            assert apneic["segment_beats"] < well["segment_beats"]
