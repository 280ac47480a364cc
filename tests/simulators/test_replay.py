"""A replay through real LSL, a receiver and an aligner gives back the recording."""

import math
from dataclasses import replace

import numpy as np
import pytest

from breathwatch.runtime.errors import InputError
from breathwatch.simulators.replay import Replay
from breathwatch.stream.channels import Chunk
from breathwatch.stream.lsl.discovery import find_streams
from breathwatch.stream.packets import Silent
from support.lsl import CountingRecording
from support.waiting import wait_until


def hear(listener, recording, until_s):
    channels = range(len(recording.channels))
    listener.until(lambda: all(listener.reached_s[channel] >= until_s - 1e-6 for channel in channels))


def assert_same_samples(listener, recording, start_s=0.0):
    for channel, rate_hz in enumerate(recording.rates_hz):
        indices = recording.indices(channel, start_s)
        np.testing.assert_array_equal(listener.values(channel), indices + channel / 8)
        np.testing.assert_array_equal(listener.times(channel), indices / rate_hz)


@pytest.mark.parametrize(("speed", "duration_s"), [(30, 35.0), (1000, 1400.0)])
def test_every_sample_arrives_at_its_index(name, listener, speed, duration_s):
    recording = CountingRecording(duration_s=duration_s, gap_s=(7.0, duration_s / 2))
    with Replay(recording, name=name, speed=speed, wait_for_consumer=True) as replay:
        hear(listener, recording, duration_s)
        assert replay.wait(10)
    assert replay.position_s == duration_s
    assert_same_samples(listener, recording)
    assert [replace(channel, stream="") for channel in listener.channels] == recording.channels
    assert (listener.aligner.origin, listener.aligner.start_time) == (recording.origin, recording.start_time)
    assert listener.count(Silent) == 0


def test_a_head_start_outlasts_a_stalled_reader_and_keeps_the_files_times(name, listener):
    recording = CountingRecording(duration_s=1000.0)
    with Replay(recording, name=name, start_s=99.5, head_start_s=900, wait_for_consumer=True) as replay:
        listener.until(lambda: len(listener.aligner.streams()) == 3)
        assert replay.wait(30)
        hear(listener, recording, 1000.0)
    assert_same_samples(listener, recording, 99.5)


def test_a_loop_goes_on_in_time_and_a_restart_continues_the_night(name, listener):
    recording = CountingRecording(rates_hz=(10.0,), duration_s=12.0)
    with Replay(recording, name=name, speed=100, loop=True, wait_for_consumer=True) as replay:
        hear(listener, recording, 40.0)
        assert replay.position_s < 12
    np.testing.assert_array_equal(listener.values(0)[:400], np.arange(400) % 120)
    np.testing.assert_array_equal(listener.times(0)[:400], np.arange(400) / 10)
    listener.until(lambda: not listener.receiver.connected)
    heard = len(listener.values(0))
    with Replay(recording, name=name, speed=100, wait_for_consumer=True):
        listener.until(lambda: len(listener.values(0)) == heard + 120)
    assert 0.1 < listener.times(0)[heard] - listener.times(0)[heard - 1] <= 2.0
    assert (len(listener.channels), listener.aligner.streams()[0].reconnects) == (1, 1)


def test_speed_and_pause_can_be_set_on_an_endless_recording(name, listener):
    recording = CountingRecording(rates_hz=(10.0,), duration_s=math.inf)
    replay = Replay(recording, name=name, wait_for_consumer=True, head_start_s=5)
    replay.paused = True
    with replay:
        hear(listener, recording, 5.0)
        assert not replay.wait(0.2)
        assert replay.position_s == 5
        replay.speed = 1000
        replay.paused = False
        hear(listener, recording, 200.0)
    np.testing.assert_array_equal(listener.values(0)[:2000], np.arange(2000))


def test_channels_of_one_rate_may_be_cut_and_end_at_different_places(name, listener):
    class Ragged(CountingRecording):
        def blocks(self, channels, **_):
            yield [Chunk(0, 0.0, np.arange(12.0)), Chunk(1, 0.0, np.arange(8.0))]
            yield [Chunk(0, 12.0, np.arange(12.0, 20)), Chunk(1, 8.0, np.arange(8.0, 15))]

    recording = Ragged(rates_hz=(1.0, 1.0), duration_s=20.0)
    with Replay(recording, name=name, speed=100, wait_for_consumer=True):
        hear(listener, recording, 20.0)
    np.testing.assert_array_equal(listener.values(0), np.arange(20))
    np.testing.assert_array_equal(listener.values(1), [*range(15), *[np.nan] * 5])


def test_outlets_are_listed_with_their_channels_and_stable_source_ids(name):
    def ours():
        found = [stream for stream in find_streams(1.0) if stream.replay_name == name]
        return len(found) == 3 and {stream.name: stream for stream in found}

    with Replay(CountingRecording(), name=name, wait_for_consumer=True) as replay:
        found = wait_until(ours)
        assert replay.position_s == 0
    assert sorted(found) == sorted(replay.stream_names)
    fastest = found[f"{name} 100 Hz"]
    assert fastest.source_id == f"breathwatch-replay:{name}:0"
    assert [(c.label, c.unit) for c in fastest.channels] == [("<c0> é", "µV"), ("<c2> é", "µV")]


def test_a_fault_in_reading_reaches_the_caller(name):
    class Broken(CountingRecording):
        def blocks(self, channels, **_):
            raise InputError("cut short")

    with Replay(Broken(), name=name) as replay, pytest.raises(InputError, match="cut short"):
        replay.wait(10)


@pytest.mark.parametrize(
    "mistake", [{"speed": 0}, {"speed": math.nan}, {"start_s": 70}, {"start_s": -1}, {"name": ""}]
)
def test_impossible_options_are_refused(mistake):
    with pytest.raises(InputError):
        Replay(CountingRecording(), **{"name": "x"} | mistake)


def test_the_marker_stream_has_the_recordings_origin(name):
    recording = CountingRecording()
    with Replay(recording, name=name, annotations=list, wait_for_consumer=True):
        found = wait_until(lambda: [s for s in find_streams(0.5) if s.name == f"{name} markers"])
    assert found[0].origin == recording.origin != "device"
