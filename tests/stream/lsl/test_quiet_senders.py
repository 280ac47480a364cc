"""Senders that freeze, never send or send seldom, through real liblsl."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from breathwatch.stream.lsl import liblsl
from breathwatch.stream.packets import Silent, StreamOpened

FREEZING = """
import os, signal, sys, time
import pylsl

outlet = pylsl.StreamOutlet(pylsl.StreamInfo(sys.argv[1], "EEG", 1, 50, sys.argv[2], "frozen"))
if outlet.wait_for_consumers(60):
    os.kill(os.getpid(), signal.SIGSTOP)
"""

# A process of its own, since a call that blocks with the GIL held would freeze the tests too.
RECEIVING = """
import sys, time
from breathwatch.stream.packets import StreamClosed
from breathwatch.stream.lsl.receiver import Receiver

longest_s = 0.0
with Receiver([sys.argv[1]]) as receiver:
    packets = []
    while not (any(isinstance(p, StreamClosed) for p in packets) or "does not answer" in receiver.status):
        started = time.monotonic()
        packets = receiver.poll(0.1)
        longest_s = max(longest_s, time.monotonic() - started)
    started = time.monotonic()
print(max(longest_s, time.monotonic() - started))
"""


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs SIGSTOP")
@pytest.mark.parametrize("channel_format", ["float32", "string"])
def test_a_sender_that_freezes_on_connection_holds_up_nothing(name, channel_format):
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    with subprocess.Popen([sys.executable, "-c", FREEZING, name, channel_format]) as sender:
        try:
            command = [sys.executable, "-c", RECEIVING, name]
            reader = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=40)
        finally:
            sender.kill()
    assert reader.returncode == 0, reader.stderr
    assert float(reader.stdout) < 2.0


def outlet(name, rate_hz, source_id):
    pylsl = liblsl.load()
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 1, rate_hz, "float32", source_id))


def test_a_stream_that_never_sends_is_silent_beside_one_that_sends_every_two_seconds(name, listener):
    seldom = outlet(name, 50, "a")
    _mute = outlet(name, 20, "b")
    listener.until(lambda: listener.count(StreamOpened) == 2)
    due = [0.0]

    def send():
        if time.monotonic() > due[0]:
            due[0] = time.monotonic() + 2.0
            seldom.push_chunk([[1.0]] * 100)

    listener.until(lambda: send() or listener.count(Silent) >= 2)
    silent = {packet.stream_id for packet in listener.packets if isinstance(packet, Silent)}
    opened = [packet for packet in listener.packets if isinstance(packet, StreamOpened)]
    assert silent == {packet.stream_id for packet in opened if packet.description.source_id == "b"}


def test_a_single_sample_is_held(name, listener):
    sender = outlet(name, 0, "")
    listener.until(lambda: listener.count(StreamOpened))
    sender.push_sample([96.0])
    listener.until(lambda: len(listener.values(0)) >= 6)
    assert set(listener.values(0)) == {96.0}
    assert set(np.diff(listener.times(0))) == {1.0}
