from itertools import pairwise

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from breathwatch import Channel, Chunk, Pipeline, open_recording
from support.nights import analysed, between, of_signals, simulated

TIME_S = np.arange(0, 300, 1 / 25)


def sine_flow(tidal_l=0.5, cycle_s=4.0):
    return np.pi * tidal_l / cycle_s * np.sin(2 * np.pi * TIME_S / cycle_s)


def papers_ventilation(volume, rate_hz, onsets_s, time_s):
    """Maestri et al.: splines through the end-inspiratory and end-expiratory points and the durations."""
    starts = np.round(onsets_s * rate_hz).astype(int)
    tops = np.array([a + volume[a:b].argmax() for a, b in pairwise(starts)])
    upper = CubicSpline(tops / rate_hz, volume[tops])
    lower = CubicSpline(onsets_s, volume[starts])
    duration = CubicSpline((onsets_s[1:] + onsets_s[:-1]) / 2, np.diff(onsets_s))
    return 60 * (upper(time_s) - lower(time_s)) / duration(time_s)


def agreement(results, start_s, end_s):
    flow = np.nan_to_num(results.traces["airflow"].samples)
    series = results.series["ventilation"]
    inside = (series.time_s > start_s) & (series.time_s < end_s) & np.isfinite(series.values)
    paper = papers_ventilation(
        flow.cumsum() / 20, 20, results.rows["breaths"]["onset_s"], series.time_s[inside]
    )
    return np.corrcoef(series.values[inside], paper)[0, 1]


@pytest.mark.parametrize(
    ("scenario", "gain", "floor"),
    [("cheyne-stokes", 1.05, 0.95), ("cheyne-stokes", 1.4, 0.95), ("healthy", 0.3, 0.86)],
)
def test_ventilation_follows_the_papers_splines(scenario, gain, floor):
    assert agreement(analysed(simulated(scenario, loop_gain=gain), "eeg=none"), 60, 1740) >= floor


def test_ventilation_keeps_near_the_papers_splines_on_real_periodic_breathing(shared):
    """Here the splines themselves ring and go negative, so the floor is that of docs/validation.md."""
    assert (
        agreement(analysed(open_recording(shared / "recordings" / "periodic-chest.edf")), 1200, 2150) >= 0.91
    )


@pytest.mark.parametrize("cycle_s", [1.0, 2.5, 4.0, 8.0, 15.0])
def test_a_sine_gives_tidal_volume_over_duration(cycle_s):
    ventilation = of_signals({"Flow": sine_flow(0.5, cycle_s)}).series["ventilation"]
    assert between(ventilation, 90, 270) == pytest.approx(30 / cycle_s, rel=0.04)


def test_nasal_pressure_is_rooted():
    flow = sine_flow() * np.where(TIME_S < 200, 1, 2)
    ventilation = of_signals({"Nasal pressure": flow * np.abs(flow)}).series["ventilation"]
    assert between(ventilation, 230, 270).mean() / between(ventilation, 150, 190).mean() == pytest.approx(
        2, rel=0.05
    )


@pytest.mark.parametrize("rate_hz", [2.0, 17.857, 200.0])
def test_belts_are_summed_at_any_rate(rate_hz):
    wave = np.sin(2 * np.pi * np.arange(0, 300, 1 / rate_hz) / 4)
    results = of_signals({"Chest": wave, "Abdomen": 2 * wave}, rate_hz)
    assert results.details["breathing_sensor"] == "Chest + Abdomen"
    assert between(results.series["ventilation"], 30, 270) == pytest.approx(15, rel=0.05)
    assert not between(results.series["calibrated"], 30, 270).any()


def test_ventilation_is_zero_within_12_s_of_an_apnea_that_has_not_ended():
    noise = np.random.default_rng(0).normal(0, 0.003, len(TIME_S))
    flow = (sine_flow() * (TIME_S < 100) + noise)[TIME_S < 114]
    pipeline = Pipeline([Channel(label="Flow", rate_hz=25.0, unit="L/s")])
    ventilation = pipeline.update([Chunk(0, 0.0, flow)]).series["ventilation"]
    assert ventilation.time_s[-1] >= 102
    assert ventilation.values[-1] == 0 == np.nanmin(ventilation.values)
