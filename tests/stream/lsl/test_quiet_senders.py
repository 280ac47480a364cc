"""Senders that freeze, never send or send seldom, through real liblsl."""

import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest

from breathwatch.stream.lsl import liblsl
from breathwatch.stream.packets import Silent, StreamOpened
from support.lsl import unique_name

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
from breathwatch.stream.lsl.receiver import Receiver

longest_s = 0.0
with Receiver([sys.argv[1]]) as receiver:
    tried = False
    # Until the sender is given up. The status may never tell, as the sender goes out of sight just then.
    while not tried or receiver._opening or receiver.connected:
        started = time.monotonic()
        receiver.poll(0.1)
        tried = tried or bool(receiver._opening or receiver.connected)
        longest_s = max(longest_s, time.monotonic() - started)
    started = time.monotonic()
print(max(longest_s, time.monotonic() - started))
"""


FORMATS = ["float32", "string"]


@pytest.fixture(scope="module", autouse=True)
def readers_of_frozen_senders():
    """By format. They take seconds to give their senders up, so they run beside the other tests."""
    if not hasattr(signal, "SIGSTOP"):
        yield {}
        return
    with ExitStack() as stack:

        def start(*arguments, **options):
            child = stack.enter_context(subprocess.Popen([sys.executable, "-c", *arguments], **options))
            stack.callback(child.kill)
            return child

        readers = {}
        for channel_format in FORMATS:
            name = unique_name()
            start(FREEZING, name, channel_format)
            readers[channel_format] = start(
                RECEIVING, name, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
            )
        yield readers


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


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs SIGSTOP")
@pytest.mark.parametrize("channel_format", FORMATS)
def test_a_sender_that_freezes_on_connection_holds_up_nothing(readers_of_frozen_senders, channel_format):
    reader = readers_of_frozen_senders[channel_format]
    longest_s, errors = reader.communicate(timeout=40)
    assert reader.returncode == 0, errors
    assert float(longest_s) < 2.0
