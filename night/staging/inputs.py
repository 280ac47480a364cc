"""Keeps the signals that sleep is staged from, and picks the usable ones for each epoch."""

import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.series import TICK_S, Floats, Reason
from breathwatch.files.scoring.rules import EPOCH_S
from breathwatch.night.night import Night
from breathwatch.night.stage_rows import LONGEST_STAGED_S
from breathwatch.night.staging.epochs import MOST_LOST, Epoch, EpochCutter, microvolts_per_unit
from breathwatch.stream.channels import Channel, Chunk, Sensor
from breathwatch.stream.role import STAGING_ROLES, Role
from breathwatch.stream.roles.assignment import sensor_label

_SLOWEST_EEG_HZ = 80.0  # YASA refuses this rate and less.
_MOST_EPOCHS = round(LONGEST_STAGED_S / EPOCH_S)
_TICKS = round(EPOCH_S / TICK_S)
# These come with waking, so an epoch is staged as long as most of it is free of them, as a scorer would.
_DISTURBED = (Reason.WARMING_UP, Reason.MOVEMENT, Reason.HUM, Reason.RAILED)
_MOST_DISTURBED = 0.5
# Standard deviations in microvolts. Each range spans a factor of 1000, so exactly one prefix fits a signal.
_LEAST_SPREAD = {Role.EEG: 1.0, Role.EOG: 1.0, Role.EMG: 0.2}
_JUDGED = 30  # Epochs, spread over the night, from which a signal's size is taken.


class _Source(NamedTuple):
    sensor: Sensor
    label: str
    channel: Channel


class _KeptEpoch(NamedTuple):
    sources: tuple[_Source, ...]
    """Those that were in use at the time, the preferred first."""
    by_channel: dict[int, Epoch]


class Piece(NamedTuple):
    """One epoch of one derivation."""

    active: Epoch
    reference: Epoch | None
    gain: float
    label: str

    def microvolts(self) -> Floats:
        samples = self.active.samples()
        if self.reference:
            samples -= self.reference.samples()
        return self.gain * samples


@dataclass(frozen=True)
class Snapshot:
    """All that `stage` needs. It can be pickled."""

    pieces: Mapping[Role, Mapping[int, Piece]]
    """By role and number of the epoch. The EEG has only its good epochs."""
    bad_epochs: tuple[int, ...] = ()
    """Those without good EEG."""
    problem: str | None = None
    """Why there is no EEG to stage."""
    remarks: tuple[str, ...] = ()
    """What a user should hear about the signals that are staged."""


def channels_read(sensors: Iterable[Sensor]) -> set[int]:
    """The sensors' own channels, and their references."""
    indices = set()
    for sensor in sensors:
        indices.add(sensor.channel)
        if sensor.reference is not None:
            indices.add(sensor.reference)
    return indices


class StageInputs:
    """One thread adds; any may take a snapshot. A channel takes 0.7 MB an hour, for the last 24 hours."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._cutters: dict[int, EpochCutter] = {}
        self._epochs: dict[int, _KeptEpoch] = {}
        self._montage: tuple[Sequence[Channel], Sequence[Sensor]] = ((), ())
        self._sources: tuple[_Source, ...] = ()
        self._kept: set[int] = set()
        self._slow: Channel | None = None
        self._first = 0

    def add(self, chunks: Sequence[Chunk], channels: Sequence[Channel], sensors: Sequence[Sensor]) -> None:
        """Keep what belongs to the EEG, EOG and EMG among the sensors, of which the preferred come first."""
        if self._montage != (channels, sensors):
            self._attach(channels, sensors)
        for chunk in chunks:
            index = chunk.channel
            if index in self._kept:
                if index not in self._cutters:
                    self._cutters[index] = EpochCutter(channels[index], chunk.start_s)
                for number, epoch in self._cutters[index].add(chunk):
                    self._keep(number, index, epoch)

    def _attach(self, channels: Sequence[Channel], sensors: Sequence[Sensor]) -> None:
        self._montage = channels[:], sensors[:]
        own = [sensor for sensor in sensors if sensor.role in (Role.EEG, *STAGING_ROLES)]
        slow = [sensor for sensor in own if _is_slow_eeg(sensor, channels[sensor.channel])]
        own = [sensor for sensor in own if sensor not in slow]
        self._slow = channels[slow[0].channel] if slow else None
        self._sources = tuple(
            _Source(sensor, sensor_label(channels, sensor), channels[sensor.channel]) for sensor in own
        )
        self._kept = channels_read(own)
        self._cutters = {
            index: cutter
            for index, cutter in self._cutters.items()
            if index in self._kept and cutter.channel == channels[index]
        }

    def _keep(self, number: int, index: int, epoch: Epoch) -> None:
        with self._lock:
            if number >= self._first:
                _, by_channel = self._epochs.get(number, ((), {}))
                self._epochs[number] = _KeptEpoch(self._sources, by_channel | {index: epoch})
            while self._first <= number - _MOST_EPOCHS:
                self._epochs.pop(self._first, None)
                self._first += 1

    def snapshot(self, night: Night) -> Snapshot:
        """The night so far. Each epoch has the first derivation that the pipeline found good in it."""
        with self._lock:
            epochs = dict(sorted(self._epochs.items()))
            first = self._first
        numbers = range(first, max(epochs, default=-1) + 1)
        remarks = []
        if first:
            remarks.append(f"Only the last {LONGEST_STAGED_S / 3600:g} hours are staged.")
        pieces: dict[Role, dict[int, Piece]] = {role: {} for role in (Role.EEG, *STAGING_ROLES)}
        for source, unscaled in _usable_pieces(night, epochs, numbers).items():
            gain, remark = _gain(source, list(unscaled.values()))
            if gain:
                for number, piece in unscaled.items():
                    pieces[source.sensor.role][number] = piece._replace(gain=gain)
            if remark:
                remarks.append(remark)
        bad = tuple(number for number in numbers if number not in pieces[Role.EEG])
        problem = None if pieces[Role.EEG] else self._problem()
        return Snapshot(pieces, bad_epochs=bad, problem=problem, remarks=tuple(remarks))

    def _problem(self) -> str | None:
        if any(source.sensor.role is Role.EEG for source in self._sources):
            return None
        slow = self._slow
        if slow:
            return f"{slow.label!r} has {slow.rate_hz:g} Hz, and staging needs over {_SLOWEST_EEG_HZ:g} Hz"
        return "there is no EEG: name one with --channel eeg=LABEL"


def _is_slow_eeg(sensor: Sensor, channel: Channel) -> bool:
    return sensor.role is Role.EEG and channel.rate_hz <= _SLOWEST_EEG_HZ


def _usable_pieces(
    night: Night, epochs: Mapping[int, _KeptEpoch], numbers: range
) -> dict[_Source, dict[int, Piece]]:
    """Of each epoch, the first usable derivation of each role, with a gain of 1."""
    good_eeg: dict[int, NDArray[np.bool_]] = {}

    def is_usable(sensor: Sensor, number: int, piece: Piece) -> bool:
        if sensor.role is not Role.EEG:
            return not piece.active.is_stuck
        if sensor.channel not in good_eeg:
            good_eeg[sensor.channel] = _good_epochs(night, sensor.channel, numbers.start, numbers.stop)
        return bool(good_eeg[sensor.channel][number - numbers.start])

    found: dict[_Source, dict[int, Piece]] = {}
    for number, (sources, by_channel) in epochs.items():
        filled = set()
        for source in sources:
            if source.sensor.role in filled:
                continue
            piece = _piece(source, by_channel)
            if piece and is_usable(source.sensor, number, piece):
                found.setdefault(source, {})[number] = piece
                filled.add(source.sensor.role)
    return found


def _piece(source: _Source, by_channel: Mapping[int, Epoch]) -> Piece | None:
    """None if the epoch lacks the channel or its reference."""
    sensor = source.sensor
    if not channels_read([sensor]) <= by_channel.keys():
        return None
    reference = None if sensor.reference is None else by_channel[sensor.reference]
    return Piece(by_channel[sensor.channel], reference, gain=1.0, label=source.label)


def _good_epochs(night: Night, channel: int, first: int, end: int) -> NDArray[np.bool_]:
    """A spare has no quality until it takes over, so it is not good until then."""
    quality = night.history_without(()).quality(channel, first * EPOCH_S, end * EPOCH_S)
    reasons = np.full((end - first) * _TICKS, Reason.NO_DATA, np.uint8)
    offset = max(0, quality.first - first * _TICKS)
    reasons[offset : offset + len(quality)] = quality.reasons
    faulty = reasons.reshape(-1, _TICKS) != Reason.OK
    lost = faulty & ~np.isin(reasons, _DISTURBED).reshape(-1, _TICKS)
    good: NDArray[np.bool_] = (faulty.mean(axis=1) <= _MOST_DISTURBED) & (lost.mean(axis=1) <= MOST_LOST)
    return good


def _fitting_gain(role: Role, pieces: Sequence[Piece]) -> float:
    """The power of 1000 that gives the signal a likely size in microvolts."""
    spreads = []
    for piece in pieces[:: len(pieces) // _JUDGED + 1]:
        samples = piece.microvolts()
        spreads.append(np.std(samples - np.linspace(samples[0], samples[-1], len(samples))))
    spread = float(np.median(spreads))
    if not spread:
        return 1.0
    return float(1000.0 ** -np.floor(np.log10(spread / _LEAST_SPREAD[role]) / 3))


def _gain(source: _Source, pieces: Sequence[Piece]) -> tuple[float | None, str | None]:
    """The model reads amplitudes, so a unit that is missing or absurd is replaced by the prefix that fits.

    None for an EOG or EMG of an absurd size, which is more likely unplugged than mislabelled.
    """
    role = source.sensor.role
    unit = source.channel.unit
    gain = _fitting_gain(role, pieces)
    declared = microvolts_per_unit(unit)
    if declared and gain == 1:
        return 1.0, None
    if declared:
        fault = f"is not of the size that its unit {unit!r} says"
    else:
        fault = "has no unit of voltage"
    if declared and role is not Role.EEG:
        return None, f"{source.label!r} {fault}, so it is left out of staging."
    return gain, (
        f"{source.label!r} {fault}, so for staging one unit is taken as {gain * (declared or 1):g} µV, "
        "which is a guess from its size. If that is wrong, so are the automatic stages."
    )
