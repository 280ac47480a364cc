"""Whatever a sender's clock does, each sample comes out of the file, or is counted in a repair."""

import re

import numpy as np
import pyedflib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from breathwatch import open_recording
from breathwatch.files.edf.writer import write_edf
from breathwatch.simulators.replay import Replay
from breathwatch.stream.lsl import liblsl
from support import xdf
from support.lsl import unique_name
from support.waiting import wait_until


def read(recording, channel=0, block_s=10.0):
    """A channel's times and values, checking that no block goes back before the one before it."""
    times = []
    values = []
    reached_s = 0.0
    for block in recording.blocks(range(len(recording.channels)), block_s=block_s):
        start_s = min(chunk.start_s for chunk in block)
        assert start_s >= reached_s
        reached_s = start_s
        for chunk in (chunk for chunk in block if chunk.channel == channel):
            times.append(chunk.start_s + np.arange(len(chunk.samples)) / recording.channels[channel].rate_hz)
            values.append(chunk.samples)
    return np.concatenate(times), np.concatenate(values)


def exported(recording, folder):
    write_edf(recording, folder / "out.edf", [], lambda share: None)
    with pyedflib.EdfReader(str(folder / "out.edf")) as reader:
        return np.rint(reader.readSignal(0))


@settings(max_examples=60)
@given(
    declared_hz=st.sampled_from([10, 25, 50]),
    ratio=st.sampled_from([1, 0.99, 1.01, 0.95, 1.07, 0.5, 2, 1.0005, 1.01234]),
    steps=st.lists(
        st.tuples(st.floats(0.05, 0.95), st.sampled_from([0.3, 5, 100, 2000, -0.5, -20, -3600, 1e6])),
        max_size=3,
    ),
    jitter_s=st.sampled_from([0, 0.002]),
    size=st.sampled_from([7, 25, 400, 100_000]),
    block_s=st.sampled_from([1.0, 10.0, 300.0]),
)
def test_each_sample_is_exported_in_order_or_counted(
    tmp_path_factory, declared_hz, ratio, steps, jitter_s, size, block_s
):
    folder = tmp_path_factory.mktemp("night")
    count = round(200 * declared_hz * ratio)
    stamps = 5000 + np.arange(count) / (declared_hz * ratio)
    stamps += np.random.default_rng(0).normal(0, jitter_s, count)
    for share, step_s in steps:
        stamps[round(share * count) :] += step_s
    recording = open_recording(xdf.write(folder / "night.xdf", declared_hz, stamps, size=size))
    times, values = read(recording, block_s=block_s)
    assert (np.diff(times) > 0).all() and (np.diff(values) >= 0).all()
    said = sum(map(int, re.findall(r"(\d+) (?:of the \d+|single) samples", " ".join(recording.repairs))))
    assert count - len(set(values)) <= said
    if not jitter_s and ratio != 1.0005 and not steps:
        assert len(set(values)) == count
    assert set(exported(recording, folder)) - {0} == set(values)


@pytest.mark.parametrize("true_hz", [49.5, 50.5, 54, 50.617])
def test_a_wrong_rate_is_right_from_the_first_sample(tmp_path, true_hz):
    count = round(600 * true_hz)
    stamps = 1000 + np.arange(count) / true_hz
    recording = open_recording(xdf.write(tmp_path / "night.xdf", 50, stamps, clock=stamps))
    times, values = read(recording)
    np.testing.assert_array_equal(values, np.arange(1, count + 1))
    np.testing.assert_allclose(times, stamps - 1000, atol=0.01)
    assert recording.repairs == [f"Amp 1 declares 50 Hz and is read at {true_hz:g} Hz."]
    assert set(exported(recording, tmp_path)) >= set(values)


def test_a_replay_sends_every_sample_after_a_rate_correction(tmp_path):
    path = xdf.write(tmp_path / "night.xdf", 50, 1000 + np.arange(29_700) / 49.5)
    name = unique_name()
    pylsl = liblsl.load()
    received = []

    def all_came():
        received.extend(row[0] for row in inlet.pull_chunk(0.05, 30_000)[0])
        return received[-1:] == [29_700]

    with Replay(open_recording(path), name=name, speed=600, wait_for_consumer=True):
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0], max_buflen=1000)
        wait_until(all_came)
        inlet.close_stream()
    assert received == list(range(1, 29_701))


@pytest.mark.parametrize("length_s", [100, 1500])
@pytest.mark.parametrize("names", [("A", "B"), ("A", "A")])
def test_streams_written_one_after_the_other_both_come_whole(tmp_path, length_s, names):
    long = 50 + np.arange(length_s * 10) / 10
    short = 50 + np.arange(length_s * 8) / 10
    heads = [xdf.header(1, 10, name=names[0]), xdf.header(2, 10, name=names[1])]
    parts = [xdf.opening(), *heads, *xdf.body(1, long, size=5), *xdf.body(2, short, size=5)]
    (tmp_path / "night.xdf").write_bytes(b"".join(parts))
    recording = open_recording(tmp_path / "night.xdf")
    assert recording.duration_s == pytest.approx(length_s)
    for channel, stamps in enumerate((long, short)):
        np.testing.assert_array_equal(read(recording, channel)[1], np.arange(1, len(stamps) + 1))


def test_a_sender_that_comes_back_slower_keeps_its_faster_samples(tmp_path):
    fast = 50 + np.arange(3000) / 50
    slow = 120 + np.arange(1500) / 25
    parts = [xdf.opening(), xdf.header(1, 50, name="Amp"), *xdf.body(1, fast), xdf.footer(1)]
    parts += [xdf.header(2, 25, name="Amp"), *xdf.body(2, slow, np.arange(3001, 4501)), xdf.footer(2)]
    (tmp_path / "night.xdf").write_bytes(b"".join(parts))
    recording = open_recording(tmp_path / "night.xdf")
    assert set(read(recording)[1]) == set(range(1, 4501))
    assert "25 to 50 Hz" in recording.repairs[0]


def test_samples_without_usable_stamps_are_counted(tmp_path):
    stamps = 50 + np.arange(1000) / 10
    stamps[500:520] = np.nan
    recording = open_recording(xdf.write(tmp_path / "night.xdf", 10, stamps))
    assert len(read(recording)[1]) == 980 and "20 of the 1000 samples" in recording.repairs[0]


def test_an_empty_first_chunk_does_not_move_the_start(tmp_path):
    parts = [xdf.opening(), xdf.header(1, 10), xdf.header(2, 10), xdf.samples(1, [], [])]
    parts += [*xdf.body(1, 50 + np.arange(300) / 10), *xdf.body(2, 60 + np.arange(200) / 10)]
    (tmp_path / "night.xdf").write_bytes(b"".join(parts))
    assert len(read(open_recording(tmp_path / "night.xdf"))[1]) == 300
