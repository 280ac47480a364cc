"""Running recordings and made-up signals through the pipeline."""

from functools import cache

import numpy as np

from breathwatch import Channel, Chunk, Pipeline
from breathwatch.pipeline.results import merged
from breathwatch.simulators.patient import PatientSettings, SimulatedNight
from breathwatch.stream.roles.assignment import Choice, assign_roles


def analysed(recording, *choices, settings=None):
    sensors = assign_roles(recording.channels, [Choice.parse(choice) for choice in choices])
    pipeline = Pipeline(recording.channels, sensors=sensors, settings=settings)
    return merged([*map(pipeline.update, recording.blocks(pipeline.wanted)), pipeline.finish()])


@cache
def simulated(scenario, duration_s=1800, seed=0, **changes):
    return SimulatedNight(PatientSettings.of(scenario, **changes), seed=seed, duration_s=duration_s)


def of_signals(signals, rate_hz=25.0, settings=None, sensors=None):
    """`signals` maps a label to its samples; the label `Flow` is in L/s."""
    units = {"Flow": "L/s", "SpO2": "%"}
    channels = [Channel(label=label, rate_hz=rate_hz, unit=units.get(label, "")) for label in signals]
    pipeline = Pipeline(channels, settings=settings, sensors=sensors)
    chunks = [Chunk(index, 0.0, samples) for index, samples in enumerate(signals.values())]
    return merged([pipeline.update(chunks), pipeline.finish()])


def between(series, start_s, end_s):
    return series.values[(series.time_s >= start_s) & (series.time_s < end_s)]


def assert_same_results(got, expected, tolerance=1e-9):
    assert got.series.keys() == expected.series.keys()
    for name, series in expected.series.items():
        np.testing.assert_array_equal(got.series[name].reasons, series.reasons, err_msg=name)
        np.testing.assert_allclose(got.series[name].values, series.values, tolerance, tolerance, err_msg=name)
    assert got.rows.keys() == expected.rows.keys()
    for name, rows in expected.rows.items():
        np.testing.assert_allclose(got.rows[name].tolist(), rows.tolist(), tolerance, tolerance, err_msg=name)
    assert [(round(e.onset_s, 6), round(e.duration_s, 6), e.kind, e.detail) for e in sorted(got.events)] == [
        (round(e.onset_s, 6), round(e.duration_s, 6), e.kind, e.detail) for e in sorted(expected.events)
    ]
    assert sorted(got.notices) == sorted(expected.notices)


def assert_same_nights(got, expected):
    for name in expected.measures:
        ours = got.history.measure(name)
        theirs = expected.history.measure(name)
        np.testing.assert_array_equal(ours.reasons, theirs.reasons, err_msg=name)
        np.testing.assert_allclose(ours.values, theirs.values, 1e-5, 1e-6, err_msg=name)
    spans = [
        [(round(e.onset_s, 6), round(e.duration_s, 6), e.kind, e.detail) for e in n.events()]
        for n in (got, expected)
    ]
    assert spans[0] == spans[1]
