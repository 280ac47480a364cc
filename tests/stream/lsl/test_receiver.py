"""The receiver against plain pylsl outlets, through real liblsl."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from breathwatch.stream.lsl import liblsl
from breathwatch.stream.lsl.discovery import FIRST_SEARCH_S, Lookout
from breathwatch.stream.lsl.receiver import Receiver
from breathwatch.stream.packets import Awaited, ClockOffset, Samples, Silent, StreamClosed, StreamOpened
from support.lsl import unique_name
from support.waiting import wait_until


def outlet(name, labels="ab", rate_hz=100.0, channel_format="int16", source_id="", kind="EEG"):
    pylsl = liblsl.load()
    info = pylsl.StreamInfo(name, kind, len(labels), rate_hz, channel_format, source_id)
    info.set_channel_labels(list(labels))
    return pylsl.StreamOutlet(info)


def push(sender, row, start, count=300, rate_hz=100.0):
    sender.push_chunk([row] * count, (start + np.arange(count) / rate_hz).tolist())


def now():
    return liblsl.load().local_clock()


def test_a_backlog_is_drained_raw_and_text_is_decoded(name, listener):
    assert listener.until(lambda: "none is in sight" in listener.receiver.status)
    signal = outlet(name, rate_hz=2000)
    notes = outlet(name, "m", 0, "string", kind="Markers")
    listener.until(lambda: listener.count(StreamOpened) == 2)
    stamps = now() + np.arange(20_000) / 2000
    values = np.arange(-20_000, 20_000, dtype=np.int16).reshape(-1, 2)
    signal.push_chunk(values, stamps.tolist())
    notes.push_sample([b"caf\xc3\xa9 \xff"], stamps[4000])
    listener.until(lambda: len(listener.values(1)) == 20_000 and listener.markers)
    packets = [p for p in listener.packets if isinstance(p, Samples) and p.values.dtype == np.int16]
    np.testing.assert_array_equal(np.concatenate([packet.stamps for packet in packets]), stamps)
    np.testing.assert_array_equal(listener.values(1), values[:, 1])
    assert listener.markers[0].text == "café \ufffd"
    assert listener.markers[0].onset_s == pytest.approx(listener.times(0)[4000], abs=0.02)
    assert all(abs(packet.offset) < 0.02 for packet in listener.packets if isinstance(packet, ClockOffset))
    assert sum(isinstance(packet, StreamClosed) for packet in listener.receiver.close()) == 2


def test_samples_older_than_the_connection_are_kept(name, listener):
    sender = outlet(name)
    listener.until(lambda: listener.count(StreamOpened))
    push(sender, [1, 2], now() - 0.5)
    listener.until(lambda: len(listener.values(0)) == 300)
    assert listener.aligner.streams()[0].samples_dropped == 0


def test_fewer_samples_than_awaited_are_handed_over_all_the_same(name, listener):
    sender = outlet(name)
    listener.until(lambda: listener.count(StreamOpened))
    awaited = Awaited(listener.packets[0].stream_id, 50)
    values = []

    def count():
        packets = listener.receiver.poll(0.3, awaited)
        values.extend(row[0] for each in packets if isinstance(each, Samples) for row in each.values)
        return len(values)

    push(sender, [1, 0], now(), count=7)
    wait_until(lambda: count() == 7)
    push(sender, [2, 0], now(), count=60)
    wait_until(lambda: count() == 67)
    assert values == [1] * 7 + [2] * 60


def test_a_sender_may_restart_with_any_source_id_and_order_of_channels(name, listener):
    stamp = 0.0
    for turn, (source_id, labels) in enumerate([(name, "ab"), (name, "ba"), ("", "ab")], 1):
        sender = outlet(name, labels, source_id=source_id)
        listener.until(lambda turn=turn: listener.count(StreamOpened) == turn)
        stamp = max(now(), stamp + 3.5)
        push(sender, [ord(label) for label in labels], stamp)
        listener.until(lambda turn=turn: len(listener.values(0)) == 300 * turn)
        del sender
    assert [set(listener.values(channel)) for channel in (0, 1)] == [{ord("a")}, {ord("b")}]
    assert len({packet.stream_id for packet in listener.packets}) == 3


def test_a_silent_stream_is_passed_and_gives_way_to_its_rerun(name, listener):
    steady = outlet(name, "a")
    hung = outlet(name, "bc")
    listener.until(lambda: listener.count(StreamOpened) == 2)
    starts = iter(now() + 3.0 * np.arange(10_000))
    listener.until(lambda: push(steady, [1], next(starts)) or listener.count(Silent))
    assert min(listener.reached_s[channel] for channel in range(3)) > listener.aligner.time_s - 20
    assert listener.aligner.time_s > 40
    rerun = outlet(name, "bc")
    listener.until(lambda: listener.count(StreamOpened) == 3)
    assert rerun.wait_for_consumers(5)
    assert listener.count(StreamClosed) == 1
    del hung


WITHOUT_A_NAME = """
from breathwatch.simulators.replay import Replay
from breathwatch.stream.lsl.discovery import find_streams
from breathwatch.stream.lsl.receiver import Receiver
from support.lsl import CountingRecording, Listener
from support.waiting import wait_until

with Receiver() as first:
    listener = Listener(first)
    listener.until(lambda: first.status.startswith("Waiting for a device"))
    with Replay(CountingRecording(), name="one", wait_for_consumer=True):
        listener.until(lambda: len(listener.channels) == 4)
        with Replay(CountingRecording(), name="two"):
            wait_until(lambda: len(find_streams(0.1)) == 6)
            with Receiver() as second:
                Listener(second).until(lambda: not second.status.startswith("Looking"))
                status = second.status
            listener.feed(first.poll())
            print(first.status, status, sep="\\n")
"""


def test_with_no_name_the_one_device_is_awaited_and_two_are_listed(tmp_path):
    loopback = Path(os.environ["LSLAPICFG"]).read_text()
    (tmp_path / "lsl.cfg").write_text(loopback.replace("[lab]", f"[lab]\nSessionID = {unique_name()}"))
    environment = {"LSLAPICFG": str(tmp_path / "lsl.cfg"), "PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-c", WITHOUT_A_NAME]
    child = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=60)
    assert child.returncode == 0, child.stderr
    first, second = child.stdout.splitlines()
    assert first.startswith("Receiving one 1 Hz, one 100 Hz, one 17.8571 Hz on ")
    assert second.startswith("2 devices are in sight (one on ")
    assert "; two on " in second


def test_no_stream_is_missed_before_the_search_has_had_time(name):
    with Receiver([name]) as receiver:
        wait_until(lambda: receiver.poll(0.1) or "none is in sight" in receiver.status, every_s=0.0)
        assert time.monotonic() - Lookout._shared.began_at >= FIRST_SEARCH_S


def test_a_sender_that_stops_is_not_blamed_on_a_firewall(name, listener):
    sender = outlet(name)
    said = []
    listener.until(lambda: listener.receiver.status.startswith("Receiving"))
    del sender
    listener.until(lambda: said.append(listener.receiver.status) or said[-1].startswith("Waiting"))
    ended, waiting = [text for text in dict.fromkeys(said) if not text.startswith("Receiving")]
    assert ended == f"The connection to {name} ended. {waiting}"
