from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from breathwatch import Chunk, Pipeline, Reason, open_recording
from breathwatch.pipeline.results import merged
from support.chunking import cut
from support.nights import analysed, assert_same_results, between, simulated


@cache
def untidy_night(scenario):
    """Every channel's runs of samples, with a gap in all, a flat flow sensor and some NaN."""
    night = simulated(scenario, 800)
    (block,) = night.blocks(range(len(night.channels)), block_s=800)
    runs = []
    for chunk, channel in zip(block, night.channels, strict=True):
        samples = chunk.samples.copy()
        rate = round(channel.rate_hz)
        samples[(100 + 9 * chunk.channel) * rate] = np.nan
        if channel.label == "Flow":
            samples[450 * rate : 560 * rate] = 0.0
        runs.append([(0, samples[: 700 * rate]), (707 * rate, samples[707 * rate :])])
    return night.channels, runs


def chunks_of(channels, runs, pieces):
    for index, channel_runs in enumerate(runs):
        chunks = []
        for at, run in channel_runs:
            for piece in pieces(run, channels[index].rate_hz):
                chunks.append(Chunk(index, at / channels[index].rate_hz, piece))
                at += len(piece)
        yield chunks


@cache
def whole(scenario):
    channels, runs = untidy_night(scenario)
    pipeline = Pipeline(channels)
    chunks = [chunk for each in chunks_of(channels, runs, lambda run, _: [run]) for chunk in each]
    return merged([pipeline.update(chunks), pipeline.finish()])


@settings(max_examples=8)
@given(st.integers(0, 2**32 - 1), st.sampled_from(["cheyne-stokes", "obstructive"]), st.booleans())
def test_results_do_not_depend_on_chunk_size_or_interleaving(seed, scenario, in_turn):
    channels, runs = untidy_night(scenario)
    queues = list(chunks_of(channels, runs, lambda run, rate_hz: cut(run, seed, largest=30 * rate_hz)))
    order = np.repeat(np.arange(len(queues))[::-1], [len(queue) for queue in queues[::-1]])
    if not in_turn:
        np.random.default_rng(seed).shuffle(order)
    pipeline = Pipeline(channels)
    steps = [pipeline.update([queues[index].pop(0)]) for index in order]
    assert_same_results(merged([*steps, pipeline.finish()]), whole(scenario))


def test_a_gap_is_one_event_and_no_window_spans_it():
    results = whole("cheyne-stokes")
    assert [(e.onset_s, e.duration_s) for e in results.events if e.kind == "gap"] == [(700, 7)]
    assert np.isnan(between(results.series["hfd"], 700, 707.5)).all()
    assert np.isnan(between(results.series["ventilation"], 700, 707)).all()
    assert np.isfinite(between(results.series["hfd"], 712, 790)).all()


def test_every_missing_value_has_a_reason():
    for series in whole("cheyne-stokes").series.values():
        np.testing.assert_array_equal(np.isnan(series.values), series.reasons != Reason.OK)


def test_reset_forgets_everything():
    channels, runs = untidy_night("obstructive")
    pipeline = Pipeline(channels)
    chunks = [Chunk(i, 0.0, each[0][1]) for i, each in enumerate(runs)]
    first = pipeline.update(chunks)
    pipeline.reset()
    assert_same_results(pipeline.update(chunks), first)


@pytest.mark.parametrize(("seed", "lag_s"), [(0, 3.0), (1, 0.0), (2, 8.0)])
def test_the_coupled_patient_gives_coherence_cycle_and_lag(seed, lag_s):
    night = simulated("cheyne-stokes", seed=seed, eeg_lag_s=lag_s)
    late = {name: between(series, 620, 1780) for name, series in analysed(night).series.items()}
    assert 0.8 < np.median(late["msc_hfd"]) < 0.95
    assert late["msc_hfd"].min() >= 0.65
    assert (late["msc_hfd"] > late["msc_threshold"]).all()
    assert np.median(late["pb_cycle_s"]) == pytest.approx(night.truth().cycle_s, rel=0.08)
    assert np.median(late["lag_s"]) == pytest.approx(lag_s, abs=2)
    assert late["periodic"].all()


def test_the_uncoupled_patient_stays_under_chance():
    passed = []
    for seed in range(4):
        series = analysed(simulated("cheyne-stokes-uncoupled", seed=seed)).series
        coherence, chance = (between(series[name], 620, 1780) for name in ("msc_hfd", "msc_threshold"))
        assert np.median(coherence) < np.median(chance)
        passed.append(np.mean(coherence > chance))
    assert np.mean(passed) < 0.1


def test_the_real_obstructive_night_is_not_coupled(shared):
    series = analysed(open_recording(shared / "recordings" / "psg-obstructive.edf")).series
    assert between(series["msc_hfd"], 600, 880).max() < between(series["msc_threshold"], 600, 880).min()
