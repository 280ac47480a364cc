"""XDF files as another program writes them."""

import struct

import numpy as np


def chunk(tag, body):
    return struct.pack("<BIH", 4, len(body) + 2, tag) + body


def opening(datetime=None):
    created = f"<datetime>{datetime}</datetime>" if datetime else ""
    return b"XDF:" + chunk(1, f"<info><version>1.0</version>{created}</info>".encode())


def header(stream_id, rate_hz, channels=(("Flow", ""),), name=None):
    entries = "".join(f"<channel><label>{label}</label><unit>{u}</unit></channel>" for label, u in channels)
    info = (
        f"<info><name>{name or f'Amp {stream_id}'}</name><channel_count>{len(channels)}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>float32</channel_format>"
        f"<desc><channels>{entries}</channels></desc></info>"
    )
    return chunk(2, struct.pack("<I", stream_id) + info.encode())


def samples(stream_id, stamps, values):
    columns = np.shape(values)[1] if np.ndim(values) > 1 else 1
    rows = np.empty(len(stamps), [("width", "u1"), ("stamp", "<f8"), ("values", "<f4", (columns,))])
    rows["width"] = 8
    rows["stamp"] = stamps
    rows["values"] = np.reshape(values, (-1, columns))
    return chunk(3, struct.pack("<IBI", stream_id, 4, len(rows)) + rows.tobytes())


def offset(stream_id, collected_at, value=0.0):
    return chunk(4, struct.pack("<Idd", stream_id, collected_at, value))


def footer(stream_id):
    return chunk(6, struct.pack("<I", stream_id) + b"<info/>")


def body(stream_id, stamps, values=None, *, size=25, clock=None):
    """Chunks of samples that count from 1. With `clock`, the recorder's time of each, offsets too."""
    values = np.arange(1, len(stamps) + 1) if values is None else values
    return [
        (b"" if clock is None else offset(stream_id, clock[at]))
        + samples(stream_id, stamps[at : at + size], values[at : at + size])
        for at in range(0, len(stamps), size)
    ]


def write(path, rate_hz, stamps, values=None, *, channels=(("Flow", ""),), datetime=None, **options):
    """A file of one stream."""
    chunks = body(1, stamps, values, **options)
    path.write_bytes(b"".join([opening(datetime), header(1, rate_hz, channels), *chunks, footer(1)]))
    return path
