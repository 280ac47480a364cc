"""The sample night as a bedside device would send it, in one plain LSL stream for each rate."""

import math
import multiprocessing
import time
from contextlib import contextmanager

import numpy as np
from sample_night import NIGHT

from breathwatch import open_recording
from breathwatch.stream.description import StreamDescription
from breathwatch.stream.lsl import liblsl

LONGEST_S = 300


def device_streams():
    """A description and rows of samples for each rate."""
    recording = open_recording(NIGHT)
    (block,) = recording.blocks(range(len(recording.channels)), block_s=recording.duration_s)
    for rate_hz in sorted({channel.rate_hz for channel in recording.channels}):
        chosen = [
            (c, chunk) for c, chunk in zip(recording.channels, block, strict=True) if c.rate_hz == rate_hz
        ]
        entries = "".join(
            f"<channel><label>{c.label}</label><type>{c.transducer}</type></channel>" for c, _ in chosen
        )
        xml = (
            f"<info><name>amp {rate_hz:g}</name><channel_count>{len(chosen)}</channel_count>"
            f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>float32</channel_format>"
            f"<desc><channels>{entries}</channels></desc></info>"
        )
        yield (
            StreamDescription.from_xml(xml),
            np.column_stack([chunk.samples for _, chunk in chosen]).astype("f4"),
        )


def _send(names, packet_s):
    pylsl = liblsl.load()
    outlets = []
    for stream, rows in device_streams():
        for name in names:
            rate_hz = stream.nominal_rate_hz
            info = pylsl.StreamInfo(f"{name} {rate_hz:g}", "PSG", rows.shape[1], rate_hz, source_id=name)
            info.set_channel_labels([channel.label for channel in stream.channels])
            outlets.append((pylsl.StreamOutlet(info, max_buffered=30), rate_hz, rows))
    zero = math.floor(pylsl.local_clock())  # So every stamp is a whole number of periods.
    sent_s = 0.0
    while sent_s < LONGEST_S:
        time.sleep(packet_s - (pylsl.local_clock() - zero) % packet_s)
        due_s = pylsl.local_clock() - zero
        for outlet, rate_hz, rows in outlets:
            end = int(due_s * rate_hz)
            first = int(sent_s * rate_hz)
            if end > first:
                outlet.push_chunk(rows[first:end], zero + end / rate_hz)
        sent_s = due_s


@contextmanager
def devices(names, packet_s):
    """A process that sends in real time, as a device for each name."""
    sender = multiprocessing.get_context("spawn").Process(target=_send, args=(names, packet_s))
    sender.start()
    try:
        yield sender
    finally:
        sender.kill()
        sender.join()
