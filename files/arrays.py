"""Signals that are already in memory, as a `Recording`: plain arrays, or MNE's `Raw`."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import time, timedelta
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.files.limits import MAX_DURATION_S
from breathwatch.runtime.errors import InputError
from breathwatch.stream.channels import Channel, Chunk, Origin
from breathwatch.stream.recording import Annotation
from breathwatch.stream.roles.assignment import Choice, parse_role

Floats = NDArray[np.float64]
_FORM = '(samples, rate_hz) or (samples, rate_hz, unit), as in (flow, 25, "L/s")'
_VOLTAGES = ("v", "mv", "uv", "µv", "μv", "nv")
_MNE_TYPES = {"eeg": "EEG", "ecg": "ECG", "eog": "EOG", "emg": "EMG", "resp": "Respiration"}


@dataclass(frozen=True, kw_only=True)
class MemoryRecording:
    channels: Sequence[Channel]
    duration_s: float
    read: Callable[[int, int, int], Floats]
    """From a channel, a first sample and an end, to as many of those samples as it has."""
    start_time: time | None = None
    origin: Origin = Origin.REPLAYED
    repairs: Sequence[str] = ()
    marks: Sequence[Annotation] = ()

    def annotations(self) -> Sequence[Annotation]:
        return sorted(self.marks)

    def blocks(
        self, channels: Sequence[int], *, start_s: float = 0.0, block_s: float = 300.0
    ) -> Iterator[list[Chunk]]:
        for number in range(math.ceil((self.duration_s - start_s) / block_s)):
            first_s = start_s + number * block_s
            end_s = min(self.duration_s, first_s + block_s)
            chunks = []
            for channel in channels:
                rate_hz = self.channels[channel].rate_hz
                first, end = (math.ceil(time_s * rate_hz - 1e-6) for time_s in (first_s, end_s))
                samples = self.read(channel, first, end)
                chunks.append(
                    Chunk(channel, first / rate_hz, np.where(np.isfinite(samples), samples, np.nan))
                )
                if len(samples) < end - first:  # It ends before the others, and the rest is a gap.
                    chunks.append(Chunk(channel, end / rate_hz, np.empty(0)))
            yield chunks


def _samples_of(name: str, given: object) -> Floats:
    try:
        if np.iscomplexobj(given):  # type: ignore[arg-type]
            raise TypeError
        samples: Floats = np.ma.filled(np.ma.asarray(given, np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"the samples of {name} are not all real numbers: give NaN for a missing one"
        ) from None
    if not samples.ndim or not samples.size or samples.size != max(samples.shape):
        raise InputError(
            f"the samples of {name} have the shape {samples.shape}: give one channel, as a 1-D array"
        )
    return samples.ravel()


def _signal_of(name: str, given: object) -> tuple[Channel, Floats]:
    if not isinstance(given, tuple | list) or len(given) not in (2, 3) or isinstance(given[0], Real):
        raise InputError(f"{name} needs its samples and then its rate: give {_FORM}")
    samples, rate_hz, unit = (*given, "")[:3]
    if isinstance(rate_hz, bool) or not isinstance(rate_hz, Real) or not 0 < float(rate_hz) < math.inf:
        raise InputError(f"the rate of {name} must be a positive number of Hz, not {rate_hz!r:.40}")
    if not isinstance(unit, str | None):
        raise InputError(f"the unit of {name} must be text: give {_FORM}")
    return Channel(label=name, rate_hz=float(rate_hz), unit=unit or ""), _samples_of(name, samples)


def of_arrays(signals: Mapping[Any, object]) -> tuple[MemoryRecording, tuple[Choice, ...]]:
    """Signals by role that all begin at time zero, and the choices that give each its role."""
    if not signals:
        raise InputError(f"no signal was given: give each role {_FORM}")
    roles = [parse_role(str(name)) for name in signals]
    channels, arrays = zip(*map(_signal_of, (role.value for role in roles), signals.values()), strict=True)
    lengths_s = [len(samples) / channel.rate_hz for channel, samples in zip(channels, arrays, strict=True)]
    duration_s = max(lengths_s)
    if duration_s > MAX_DURATION_S:
        raise InputError(
            f"the signals last {duration_s:.0f} s, and the limit is {MAX_DURATION_S:.0f} s: check their rates"
        )
    repairs = [
        f"{channel.label} ends at {length_s:.0f} s, and another at {duration_s:.0f} s; check its rate."
        for channel, length_s in zip(channels, lengths_s, strict=True)
        if duration_s - length_s > max(1.0, 1 / channel.rate_hz)
    ]
    recording = MemoryRecording(
        channels=channels,
        duration_s=duration_s,
        read=lambda channel, first, end: arrays[channel][first:end],
        repairs=repairs,
    )
    return recording, tuple(Choice(role=role, channel=f"#{at}") for at, role in enumerate(roles))


def of_raw(raw: Any) -> MemoryRecording:
    """Its channels but the bad ones, its annotations and its time of day."""
    # MNE calls every channel of an EDF file an EEG in volts; only the file's own units tell them apart.
    types = raw.get_channel_types()
    units = getattr(raw, "_orig_units", None) or {}
    typed = not units or len(set(types)) > 1
    rate_hz = float(raw.info["sfreq"])
    picks = [
        at for at, name in enumerate(raw.ch_names) if name not in raw.info["bads"] and types[at] != "stim"
    ]
    if not picks:
        raise InputError("the Raw has no channel that is neither bad nor a trigger")
    channels = []
    gains = []
    for at in picks:
        label = raw.ch_names[at]
        unit = units.get(label, "V" if types[at] in ("eeg", "ecg", "eog", "emg") else "")
        gains.append(1e6 if unit.lower() in _VOLTAGES else 1.0)
        if unit.lower() in _VOLTAGES:
            unit = "uV"
        elif unit == "n/a":
            unit = ""
        else:
            unit = unit
        transducer = _MNE_TYPES.get(types[at], "") if typed else ""
        channels.append(Channel(label=label, rate_hz=rate_hz, unit=unit, transducer=transducer))
    # MNE brings slower channels to one rate as it reads, and each piece would get edges of its own.
    loaded = raw if raw.preload else raw.copy().load_data(verbose="error")

    def read(channel: int, first: int, end: int) -> Floats:
        samples: Floats = loaded.get_data([picks[channel]], first, min(end, raw.n_times))[0] * gains[channel]
        return samples

    began = raw.info["meas_date"]
    notes = raw.annotations
    return MemoryRecording(
        channels=channels,
        duration_s=raw.n_times / rate_hz,
        read=read,
        start_time=began and (began + timedelta(seconds=raw.first_time)).time(),
        repairs=[f"{name} is marked as bad, and is left out." for name in raw.info["bads"]],
        marks=[
            Annotation(float(onset_s - raw.first_time), float(duration_s), str(text))
            for onset_s, duration_s, text in zip(notes.onset, notes.duration, notes.description, strict=True)
        ],
    )
