"""What holds however samples are lost. All signals are simulated, and every choice is seeded."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from breathwatch import Channel, Chunk, Pipeline, Role, Sensor
from breathwatch.pipeline.results import merged
from support.chunking import cut
from support.made_up import T, belts, flow, level, spo2
from support.nights import assert_same_results, between, of_signals, simulated

SEEDS = st.integers(0, 2**32 - 1)
APNEA = level((200, 256, 0))


@cache
def night():
    recording = simulated("obstructive", 900, 3)
    (block,) = recording.blocks(range(len(recording.channels)), block_s=900)
    return recording.channels, [chunk.samples for chunk in block]


def run(holes, *, as_gaps=False):
    """Every channel lacks the same (onset, length) spans, as NaN or as samples that never come."""
    channels, signals = night()
    pipeline = Pipeline(channels)
    chunks = []
    for index, (channel, samples) in enumerate(zip(channels, signals, strict=True)):
        time_s = np.arange(len(samples)) / channel.rate_hz
        lost = np.zeros(len(samples), bool)
        for onset_s, length_s in holes:
            lost[slice(*time_s.searchsorted([onset_s, onset_s + length_s]))] = True
        if not as_gaps:
            chunks.append(Chunk(index, 0.0, np.where(lost, np.nan, samples)))
            continue
        edges = np.flatnonzero(np.diff(~lost, prepend=False, append=False)).reshape(-1, 2)
        chunks += [Chunk(index, time_s[first], samples[first:end]) for first, end in edges]
    return merged([pipeline.update(chunks), pipeline.finish()])


@cache
def untouched():
    return run([])


def spans(results, kind="pnea"):
    return np.array(sorted((e.onset_s, e.end_s) for e in results.events if e.kind.endswith(kind)))


def valid_s(results, name):
    return np.isfinite(results.series[name].values).sum() / 2


@settings(max_examples=6)
@given(SEEDS, st.booleans())
def test_lost_packets_are_bridged_and_counted_and_change_no_result(seed, as_gaps):
    rng = np.random.default_rng(seed)
    holes = list(
        zip(np.arange(10, 890, 8) + rng.uniform(0, 4, 110), rng.uniform(0.05, 0.5, 110), strict=True)
    )
    results = run(holes, as_gaps=as_gaps)
    expected = untouched()
    assert len(spans(expected, "apnea")) > 3
    np.testing.assert_allclose(spans(results, "apnea"), spans(expected, "apnea"), atol=2)
    assert not [event for event in results.events if event.kind in ("gap", "signal_loss")]
    for name in ("ventilation", "spo2", "hfd", "alpha_hz", "box_fd", "qpc_delta", "msc_hfd"):
        assert valid_s(results, name) >= valid_s(expected, name) - 1, name
    assert valid_s(results, "heart_rate") >= 0.98 * valid_s(expected, "heart_rate")
    errors = results.series["hfd"].values - expected.series["hfd"].values
    assert abs(np.nanmean(errors)) < 0.002 and np.nanmax(np.abs(errors)) < 0.15
    eeg = results.missing[0]
    assert eeg == (110, pytest.approx(sum(length_s for _, length_s in holes), rel=0.02))


@settings(max_examples=6)
@given(st.floats(100, 800), st.floats(0.6, 30), st.booleans())
def test_a_hole_costs_at_most_its_own_length(onset_s, length_s, as_gaps):
    results = run([(onset_s, length_s)], as_gaps=as_gaps)
    # A window reaches this far beyond a hole, and a rhythm needs a few beats.
    for name, beyond_s in {"ventilation": 1, "spo2": 1, "hfd": 1.5, "heart_rate": 7}.items():
        assert valid_s(untouched(), name) - valid_s(results, name) <= length_s + beyond_s, name


@given(st.floats(206, 230), st.floats(0.04, 18), st.booleans())
def test_an_apnea_stays_whole_through_a_hole_or_a_change_of_sensor(onset_s, length_s, with_belts):
    signals = {"Flow": np.where((onset_s <= T) & (onset_s + length_s > T), np.nan, flow(APNEA))}
    results = of_signals(signals | (belts(APNEA) if with_belts else {}))
    np.testing.assert_allclose(spans(results), [(200, 256)], atol=1.5)


@pytest.mark.parametrize("at_s", [207, 215.3, 240])
@pytest.mark.parametrize(
    "after",
    [
        [Sensor(role=Role.NASAL_PRESSURE, channel=0)],
        [Sensor(role=Role.FLOW, channel=0, inverted=True)],
        [Sensor(role=Role.CHEST, channel=1)],
        [Sensor(role=Role.CHEST, channel=1), Sensor(role=Role.ABDOMEN, channel=2)],
        [Sensor(role=Role.FLOW, channel=0), Sensor(role=Role.CHEST, channel=1)],
    ],
    ids=["another role", "inverted", "another channel", "both belts", "one more"],
)
def test_an_apnea_stays_whole_through_a_change_of_roles(at_s, after):
    signals = {"Flow": flow(APNEA), **belts(APNEA)}
    channels = [Channel(label=label, rate_hz=25.0) for label in signals]
    pipeline = Pipeline(channels, sensors=[Sensor(role=Role.FLOW, channel=0)])
    steps = []
    for first in range(0, 300 * 25, 25):
        if first / 25 <= at_s < first / 25 + 1:
            steps.append(pipeline.attach(channels, after))
        chunks = [Chunk(at, first / 25, each[first : first + 25]) for at, each in enumerate(signals.values())]
        steps.append(pipeline.update(chunks))
    np.testing.assert_allclose(spans(merged([*steps, pipeline.finish()])), [(200, 256)], atol=1.5)


@given(st.floats(200, 204), st.floats(3, 12))
def test_a_hole_makes_no_apnea_of_a_short_pause(onset_s, length_s):
    envelope = level((onset_s, onset_s + 6, 0), (onset_s + 6, onset_s + 6 + length_s, np.nan))
    assert not len(spans(of_signals({"Flow": flow(envelope)}), "apnea"))


def test_a_belt_keeps_its_litres_when_the_flow_meter_is_taken_away():
    channels = [Channel(label="Flow", rate_hz=25.0, unit="L/s"), Channel(label="Chest", rate_hz=25.0)]
    signals = (flow(level()), belts(level())["Chest"])
    pipeline = Pipeline(channels)
    steps = []
    for at_s in range(0, 600, 5):
        if at_s == 200:
            steps.append(pipeline.attach(channels, [Sensor(role=Role.CHEST, channel=1)]))
        steps.append(pipeline.update([Chunk(at, at_s, x[25 * at_s :][:125]) for at, x in enumerate(signals)]))
    assert between(merged(steps).series["ventilation"], 220, 580) == pytest.approx(7.5, rel=0.04)


def test_a_breath_that_is_seen_on_the_next_sensor_ends_the_apnea():
    signals = {"Flow": np.where(T < 220, flow(APNEA), np.nan), **belts(level((200, 232, 0)))}
    np.testing.assert_allclose(spans(of_signals(signals)), [(200, 232)], atol=1.5)


@settings(max_examples=15)
@given(SEEDS)
def test_chunks_and_their_order_change_nothing_however_sensors_fail(seed):
    rng = np.random.default_rng(seed)
    envelope = level(
        *((at, at + rng.uniform(5, 150), rng.choice([0, 0, 0.08, 0.4])) for at in (90, 250, 420))
    )
    signals = {"PTAF": flow(envelope), "Flow": flow(envelope), **belts(envelope)}
    signals["SpO2"] = spo2(*((at, rng.integers(0, 12)) for at in (110, 270, 440)))
    for samples in signals.values():
        for onset_s in rng.uniform(0, 600, 2):
            span = (onset_s <= T) & (onset_s + rng.exponential(30) > T)
            samples[span] = [np.nan, 0.0, rng.normal(0, 3, span.sum())][rng.integers(3)]
    labels = [label for label in signals if rng.random() < 0.7] or ["Chest"]
    units = {"Flow": "L/s"} if seed % 2 else {}
    channels = [Channel(label=label, rate_hz=25.0, unit=units.get(label, "")) for label in labels]
    whole = Pipeline(channels)
    everything = whole.update([Chunk(at, 0.0, signals[label]) for at, label in enumerate(labels)])
    expected = merged([everything, whole.finish()])

    queues = [list(cut(signals[label], seed + at, 1500)) for at, label in enumerate(labels)]
    order = rng.permutation(np.repeat(range(len(labels)), [len(queue) for queue in queues]))
    pipeline = Pipeline(channels)
    sent = [0] * len(labels)
    steps = []
    for at in order:
        piece = queues[at].pop(0)
        steps.append(pipeline.update([Chunk(at, sent[at] / 25, piece)]))
        sent[at] += len(piece)
        pipeline.ongoing()
    assert not pipeline.failures and not whole.failures
    assert_same_results(merged([*steps, pipeline.finish()]), expected)


def test_heart_rate_outlasts_a_lost_sample_in_every_beat():
    channels, signals = night()
    (at,) = (at for at, channel in enumerate(channels) if channel.label == "ECG")
    ecg = np.where(np.arange(len(signals[at])) % 100 == 7, np.nan, signals[at])
    found = of_signals({"ECG": ecg}, channels[at].rate_hz).series["heart_rate"]
    np.testing.assert_allclose(
        between(found, 20, 890), between(untouched().series["heart_rate"], 20, 890), 0.02
    )
