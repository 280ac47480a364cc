"""The recording that a monitor leaves when it is killed after 8 h of a 19-channel night."""

import time
from datetime import datetime

import numpy as np
from common import REAL_NIGHT

from breathwatch import open_recording
from breathwatch.files.journal import Entry
from breathwatch.files.xdf_writer import Encoder, opening
from breathwatch.stream.description import StreamDescription
from breathwatch.stream.inlet import OFFSET_EVERY_S
from breathwatch.stream.packets import ClockOffset, Samples, StreamOpened

HOURS = 8


def device_streams():
    """The real night as a device would send it: a description and rows of samples for each rate."""
    recording = open_recording(REAL_NIGHT)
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


def write_crashed_night(folder):
    """As the recorder writes in real time: a chunk each second and a clock offset now and then."""
    streams, encoder = list(device_streams()), Encoder(1)
    zero = {"unix_time": time.time() - HOURS * 3600 - 30, "start_time": "23:00:00"}
    with (folder / f"bed_{datetime.now():%Y-%m-%d}.xdf").open("wb") as file:
        file.write(
            opening("bed")
            + encoder.encode([Entry("setup", {"bed": "bed", "choices": []}), Entry("zero", zero)])
        )
        file.write(encoder.encode([StreamOpened(at, stream[0]) for at, stream in enumerate(streams, 1)]))
        for second in range(HOURS * 3600):
            packets = [
                ClockOffset(at, float(second), 0.0)
                for at in range(1, len(streams) + 1)
                if second % OFFSET_EVERY_S == 0
            ]
            for at, (description, rows) in enumerate(streams, 1):
                count = round(description.nominal_rate_hz)
                packets.append(
                    Samples(at, second + np.arange(count) / count, rows[second * count % len(rows) :][:count])
                )
            file.write(encoder.encode(packets))
