"""In-memory recordings, made-up packets, and a listener that keeps all that an aligner gives."""

import math
import uuid
from collections import defaultdict
from dataclasses import dataclass
from datetime import time

import numpy as np
import pytest

from breathwatch.stream.channels import Channel, Chunk, Origin
from breathwatch.stream.clocks.aligner import Aligner
from breathwatch.stream.description import StreamDescription
from breathwatch.stream.lsl.receiver import Receiver
from support.waiting import wait_until


def unique_name():
    """Tests in other processes see the same streams."""
    return f"test-{uuid.uuid4().hex[:10]}"


@dataclass
class CountingRecording:
    """Sample `i` of channel `c` is `i + c / 8`, so that any loss or shift shows."""

    rates_hz: tuple = (100.0, 125 / 7, 100.0, 1.0)
    duration_s: float = 70.0
    gap_s: tuple = (0.0, 0.0)
    start_time: time | None = time(22, 30)
    origin: Origin = Origin.SIMULATED
    repairs: tuple = ()

    @property
    def channels(self):
        return [
            Channel(label=f"<c{index}> é", rate_hz=rate_hz, unit="µV", transducer="cup", limits=(-0.1, 1e7))
            for index, rate_hz in enumerate(self.rates_hz)
        ]

    def annotations(self):
        return []

    def indices(self, channel, start_s=0.0, end_s=math.inf):
        def count(time_s):
            return math.ceil(time_s * self.rates_hz[channel] - 1e-6)

        indices = np.arange(count(start_s), count(min(end_s, self.duration_s)))
        return indices[(indices < count(self.gap_s[0])) | (indices >= count(self.gap_s[1]))]

    def blocks(self, channels, *, start_s=0.0, block_s=300.0):
        while start_s < self.duration_s:
            block = []
            for channel in channels:
                indices = self.indices(channel, start_s, start_s + block_s)
                for run in np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1):
                    if len(run):
                        block.append(Chunk(channel, run[0] / self.rates_hz[channel], run + channel / 8))
            yield block
            start_s += block_s


def describe(name="amp", rate_hz=100.0, labels=("a",), desc=None, count=None, **fields):
    fields = {"type": "EEG", "channel_format": "float32", "hostname": "room-1", "uid": uuid.uuid4()} | fields
    if desc is None:
        desc = f"<channels>{''.join(f'<channel><label>{x}</label></channel>' for x in labels)}</channels>"
    return StreamDescription.from_xml(
        f"<info><name>{name}</name><channel_count>{count or len(labels)}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate>"
        + "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
        + f"<desc>{desc}</desc></info>"
    )


class Listener:
    """Checks on the way that each channel only moves forward, on its grid."""

    def __init__(self, receiver=None):
        self.receiver = receiver
        self.aligner = Aligner()
        self.packets = []
        self.markers = []
        self.notices = []
        self.channels = ()
        self.reached_s = defaultdict(float)
        self._times = defaultdict(list)
        self._values = defaultdict(list)

    def feed(self, packets):
        self.packets += packets
        aligned = self.aligner.feed(packets)
        self.channels = aligned.channels or self.channels
        self.markers += aligned.markers
        self.notices += [notice.text for notice in aligned.notices]
        for chunk in aligned.chunks:
            rate_hz = self.channels[chunk.channel].rate_hz
            start = round(chunk.start_s * rate_hz)
            assert abs(chunk.start_s * rate_hz - start) < 1e-6
            assert chunk.start_s >= self.reached_s[chunk.channel] - 1e-9
            self.reached_s[chunk.channel] = (start + len(chunk.samples)) / rate_hz
            self._times[chunk.channel].append((start + np.arange(len(chunk.samples))) / rate_hz)
            self._values[chunk.channel].append(chunk.samples)
        return self.feed([]) if self.aligner.pending else self

    def until(self, condition):
        def poll():
            self.feed(self.receiver.poll(0.1))
            return condition()

        return wait_until(poll, what=condition, every_s=0.0)

    def times(self, channel):
        return np.concatenate([[], *self._times[channel]])

    def values(self, channel):
        return np.concatenate([[], *self._values[channel]])

    def count(self, kind):
        return sum(isinstance(packet, kind) for packet in self.packets)


@pytest.fixture
def name():
    return unique_name()


@pytest.fixture
def listener(name):
    with Receiver([name]) as receiver:
        yield Listener(receiver)
