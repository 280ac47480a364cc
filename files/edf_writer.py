"""Writing any recording as EDF+."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray

from breathwatch.files.edf_header import SIMULATED_MARK
from breathwatch.files.output import refuse_existing, replacing
from breathwatch.stream.channels import Channel, Origin
from breathwatch.stream.recording import Annotation, Recording


def write_edf(
    recording: Recording, path: Path, annotations: Iterable[Annotation], progress: Callable[[float], None]
) -> None:
    """Write a new file with no patient details. `progress` gets the share that has been read."""
    refuse_existing(path)
    record_s = math.lcm(*(Fraction(c.rate_hz).limit_denominator(60).denominator for c in recording.channels))
    duration_s = math.ceil(recording.duration_s / record_s) * record_s
    samples = [np.zeros(round(duration_s * channel.rate_hz), np.float32) for channel in recording.channels]
    for block in recording.blocks(range(len(samples))):
        for chunk in block:
            first = round(chunk.start_s * recording.channels[chunk.channel].rate_hz)
            samples[chunk.channel][first : first + len(chunk.samples)] = chunk.samples
        progress(block[-1].start_s / duration_s)
    equipment = SIMULATED_MARK if recording.origin is Origin.SIMULATED else "breathwatch"
    edf = edfio.Edf(
        [_signal(channel, data) for channel, data in zip(recording.channels, samples, strict=True)],
        recording=edfio.Recording(equipment_code=equipment),
        starttime=recording.start_time,
        data_record_duration=record_s,
        annotations=[
            edfio.EdfAnnotation(round(a.onset_s, 3), round(a.duration_s, 3), a.text) for a in annotations
        ],
    )
    with replacing(path) as file:
        edf.write(file)  # type: ignore[arg-type]


def _signal(channel: Channel, samples: NDArray[np.float32]) -> edfio.EdfSignal:
    data = samples.astype(np.float64)
    return edfio.EdfSignal(
        np.clip(data, *channel.limits) if channel.limits else data,
        channel.rate_hz,
        label=channel.label,
        transducer_type=channel.transducer,
        physical_dimension=channel.unit,
        physical_range=channel.limits,
    )
