"""`streams` numbers channels as a monitor does."""

import re
import uuid

import numpy as np

from breathwatch.cli.stream_list import listing
from breathwatch.stream.clocks.aligner import Aligner
from breathwatch.stream.lsl import liblsl
from breathwatch.stream.lsl.discovery import find_streams
from breathwatch.stream.lsl.receiver import Receiver
from support.waiting import wait_until


def test_an_index_means_the_same_channel_in_both_and_namesakes_keep_their_rates():
    library = liblsl.load()
    tag = uuid.uuid4().hex[:8]
    shapes = [("b", "Flow", 25, 2), ("a", "Belt", 10, 3), ("b", "Oximeter", 50, 1)]
    outlets = []
    for name, kind, rate_hz, count in shapes:
        info = library.StreamInfo(f"{tag}{name}", kind, count, rate_hz, "float32", f"{tag}{kind}")
        info.set_channel_labels([f"{kind}{at}" for at in range(count)])
        outlets.append(library.StreamOutlet(info))
    found = []

    def all_in_sight():
        found[:] = [stream for stream in find_streams(1.0) if stream.name.startswith(tag)]
        return len(found) == len(shapes)

    wait_until(all_in_sight)
    printed = dict(re.findall(r"(?m)^  #(\d+) +(\w+)", "\n".join(listing(found))))
    aligner = Aligner()
    listed = []
    with Receiver([f"{tag}b", f"{tag}a"]) as receiver:

        def received():
            for outlet, (*_, count) in zip(outlets, shapes, strict=True):
                outlet.push_sample(np.zeros(count))
            for aligned in aligner.drain(receiver.poll(0.05)):
                listed[:] = aligned.channels or listed
            return len(listed) == len(printed)

        wait_until(received)
    assert printed == {str(index): channel.label for index, channel in enumerate(listed)}
    rates = {index: report.declared_rate_hz for report in aligner.streams() for index in report.channels}
    assert rates == {0: 10, 1: 10, 2: 10, 3: 25, 4: 25, 5: 50}
