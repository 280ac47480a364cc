"""The recording that a monitor leaves when it is killed after 8 h of the sample night."""

import time
from datetime import datetime

import numpy as np
from device import device_streams

from breathwatch.files.xdf.journal import Entry
from breathwatch.files.xdf.writer import Encoder, opening
from breathwatch.stream.lsl.inlet import OFFSET_EVERY_S
from breathwatch.stream.packets import ClockOffset, Samples, StreamOpened

HOURS = 8


def write_crashed_night(folder):
    """As the recorder writes in real time: a chunk each second and a clock offset now and then."""
    streams = list(device_streams())
    encoder = Encoder(1)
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
