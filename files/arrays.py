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
                first = math.ceil(first_s * rate_hz - 1e-6)
                end = math.ceil(end_s * rate_hz - 1e-6)
                samples = self.read(channel, first, end)
                usable = np.where(np.isfinite(samples), samples, np.nan)
                chunks.append(Chunk(channel, first / rate_hz, usable))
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
    parsed = [_signal_of(role.value, given) for role, given in zip(roles, signals.values(), strict=True)]
    channels, arrays = zip(*parsed, strict=True)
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


def _unit_and_gain(unit: str) -> tuple[str, float]:
    """MNE holds every voltage in volts, whatever unit the file had."""
    if unit.lower() in _VOLTAGES:
        return "uV", 1e6
    if unit == "n/a":
        return "", 1.0
    return unit, 1.0


def _raw_channels(raw: Any) -> tuple[list[int], list[Channel], list[float]]:
    """Of each channel that is used: its place in the `Raw`, itself, and the factor to its unit."""
    # MNE calls every channel of an EDF file an EEG in volts; only the file's own units tell them apart.
    types = raw.get_channel_types()
    units = getattr(raw, "_orig_units", None) or {}
    typed = not units or len(set(types)) > 1
    rate_hz = float(raw.info["sfreq"])
    picks = []
    channels = []
    gains = []
    for at, label in enumerate(raw.ch_names):
        if label in raw.info["bads"] or types[at] == "stim":
            continue
        usual_unit = "V" if types[at] in ("eeg", "ecg", "eog", "emg") else ""
        unit, gain = _unit_and_gain(units.get(label, usual_unit))
        transducer = _MNE_TYPES.get(types[at], "") if typed else ""
        picks.append(at)
        channels.append(Channel(label=label, rate_hz=rate_hz, unit=unit, transducer=transducer))
        gains.append(gain)
    return picks, channels, gains


def of_raw(raw: Any) -> MemoryRecording:
    """Its channels but the bad ones, its annotations and its time of day."""
    picks, channels, gains = _raw_channels(raw)
    if not picks:
        raise InputError("the Raw has no channel that is neither bad nor a trigger")
    # MNE brings slower channels to one rate as it reads, and each piece would get edges of its own.
    loaded = raw
    if not raw.preload:
        loaded = raw.copy().load_data(verbose="error")

    def read(channel: int, first: int, end: int) -> Floats:
        samples: Floats = loaded.get_data([picks[channel]], first, min(end, raw.n_times))[0] * gains[channel]
        return samples

    began = raw.info["meas_date"]
    start_time = None
    if began:
        start_time = (began + timedelta(seconds=raw.first_time)).time()
    notes = raw.annotations
    return MemoryRecording(
        channels=channels,
        duration_s=raw.n_times / float(raw.info["sfreq"]),
        read=read,
        start_time=start_time,
        repairs=[f"{name} is marked as bad, and is left out." for name in raw.info["bads"]],
        marks=[
            Annotation(float(onset_s - raw.first_time), float(duration_s), str(text))
            for onset_s, duration_s, text in zip(notes.onset, notes.duration, notes.description, strict=True)
        ],
    )
