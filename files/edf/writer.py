"""Writing any recording as EDF+."""

import math
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray

from breathwatch.files.edf.header import SIMULATED_MARK
from breathwatch.files.output import refuse_existing, replacing
from breathwatch.stream.channels import Channel, Origin
from breathwatch.stream.recording import Annotation, Recording

_LONGEST_RECORD_S = 60
_LARGEST_VALUE = 9_999_999.0  # A range has eight characters.
_SMALLEST_RANGE = 1e-2  # A smaller one would lose its digits in them.


def write_edf(
    recording: Recording, path: Path, annotations: Iterable[Annotation], progress: Callable[[float], None]
) -> None:
    """Write a new, continuous file with no patient details. Missing samples are written as zero.

    `progress` gets the share that has been read.
    """
    refuse_existing(path)
    channels = recording.channels
    record_s = _record_s([channel.rate_hz for channel in channels])
    records = math.ceil(recording.duration_s / record_s - 1e-9)
    samples = [
        np.zeros(math.ceil(records * record_s * channel.rate_hz) + 1, np.float32) for channel in channels
    ]
    for block in recording.blocks(range(len(channels))):
        for chunk in block:
            place = samples[chunk.channel][round(chunk.start_s * channels[chunk.channel].rate_hz) :]
            place[: len(chunk.samples)] = np.nan_to_num(chunk.samples[: len(place)]).clip(-1e30, 1e30)
        progress(block[-1].start_s / recording.duration_s)
    equipment = SIMULATED_MARK if recording.origin is Origin.SIMULATED else "breathwatch"
    edf = edfio.Edf(
        [_signal(channel, samples.pop(0), records, record_s) for channel in channels],
        recording=edfio.Recording(equipment_code=equipment),
        starttime=recording.start_time and recording.start_time.replace(microsecond=0),
        data_record_duration=record_s,
        annotations=[
            edfio.EdfAnnotation(round(max(0.0, a.onset_s), 3), round(a.duration_s, 3), _one_line(a.text))
            for a in annotations
        ],
    )
    with replacing(path, mode=0o600) as file:
        edf.write(file)  # type: ignore[arg-type]


def _record_s(rates_hz: list[float]) -> int:
    """The shortest record that holds whole samples at every rate; failing that, a long one."""
    lengths = range(1, _LONGEST_RECORD_S + 1)
    fitting = (
        n for n in lengths if all(abs(n * rate_hz - round(n * rate_hz)) < 1e-6 for rate_hz in rates_hz)
    )
    return next(fitting, 10)


def _signal(channel: Channel, samples: NDArray[np.float32], records: int, record_s: int) -> edfio.EdfSignal:
    per_record = max(1, round(channel.rate_hz * record_s))
    step = channel.rate_hz * record_s / per_record
    if abs(step - 1) > 1e-9:  # EDF cannot state this rate, so single samples are repeated or skipped.
        samples = samples[
            np.minimum(np.rint(np.arange(records * per_record) * step).astype(np.intp), len(samples) - 1)
        ]
    data, unit = samples[: records * per_record].astype(np.float64), channel.unit
    low, high = sorted(channel.limits or (float(data.min()), float(data.max())))
    if not _SMALLEST_RANGE <= (size := max(abs(low), abs(high))) <= _LARGEST_VALUE and size:
        power = 3 * math.floor(math.log10(size) / 3)
        data, low, high = data / 10.0**power, low / 10.0**power, high / 10.0**power
        unit = "uV" if (unit.lower(), power) in (("v", -6), ("volts", -6)) else f"1e{power}{unit}"
    return edfio.EdfSignal(
        data.clip(low, high),
        per_record / record_s,
        label=_ascii(channel.label, 16),
        transducer_type=_ascii(channel.transducer, 80),
        physical_dimension=_ascii(unit.replace("microvolts", "uV"), 8),
        physical_range=(low, high if high > low else low + 1),
    )


def _one_line(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)


def _ascii(text: str, width: int) -> str:
    plain = unicodedata.normalize("NFKD", _one_line(text)).replace("μ", "u")
    return plain.encode("ascii", "ignore").decode()[:width].strip()
