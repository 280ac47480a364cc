"""Keeps the signals that sleep is staged from, and picks the usable ones for each epoch."""

import threading
from collections.abc import Mapping, Sequence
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


class Piece(NamedTuple):
    """One epoch of one derivation."""

    active: Epoch
    reference: Epoch | None
    gain: float
    label: str

    def microvolts(self) -> Floats:
        return self.gain * (self.active.samples() - (self.reference.samples() if self.reference else 0.0))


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


class StageInputs:
    """One thread adds; any may take a snapshot. A channel takes 0.7 MB an hour, for the last 24 hours."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._cutters: dict[int, EpochCutter] = {}
        self._epochs: dict[int, tuple[tuple[_Source, ...], dict[int, Epoch]]] = {}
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
        slow = [s for s in own if s.role is Role.EEG and channels[s.channel].rate_hz <= _SLOWEST_EEG_HZ]
        own = [sensor for sensor in own if sensor not in slow]
        self._slow = channels[slow[0].channel] if slow else None
        self._sources = tuple(_Source(s, sensor_label(channels, s), channels[s.channel]) for s in own)
        self._kept = {i for s in own for i in (s.channel, s.reference) if i is not None}
        self._cutters = {
            i: c for i, c in self._cutters.items() if i in self._kept and c.channel == channels[i]
        }

    def _keep(self, number: int, index: int, epoch: Epoch) -> None:
        with self._lock:
            if number >= self._first:
                _, kept = self._epochs.get(number, ((), {}))
                self._epochs[number] = self._sources, kept | {index: epoch}
            while self._first <= number - _MOST_EPOCHS:
                self._epochs.pop(self._first, None)
                self._first += 1

    def snapshot(self, night: Night) -> Snapshot:
        """The night so far. Each epoch has the first derivation that the pipeline found good in it."""
        with self._lock:
            epochs = sorted(self._epochs.items())
            first = self._first
        end = epochs[-1][0] + 1 if epochs else 0
        good: dict[int, NDArray[np.bool_]] = {}
        found: dict[_Source, dict[int, tuple[Epoch, Epoch | None]]] = {}
        for number, (sources, kept) in epochs:
            filled = set()
            for source in sources:
                role = source.sensor.role
                index = source.sensor.channel
                minus = source.sensor.reference
                if role in filled or index not in kept or (minus is not None and minus not in kept):
                    continue
                if role is Role.EEG and index not in good:
                    good[index] = _good_epochs(night, index, first, end)
                if good[index][number - first] if role is Role.EEG else not kept[index].is_stuck:
                    found.setdefault(source, {})[number] = kept[index], None if minus is None else kept[minus]
                    filled.add(role)
        pieces: dict[Role, dict[int, Piece]] = {role: {} for role in (Role.EEG, *STAGING_ROLES)}
        remarks = [f"Only the last {LONGEST_STAGED_S / 3600:g} hours are staged."] if first else []
        for source, pairs in found.items():
            gain, remark = _gain(source, list(pairs.values()))
            if gain:
                pieces[source.sensor.role] |= {
                    n: Piece(*pair, gain, source.label) for n, pair in pairs.items()
                }
            remarks += filter(None, [remark])
        bad = tuple(number for number in range(first, end) if number not in pieces[Role.EEG])
        return Snapshot(pieces, bad, None if pieces[Role.EEG] else self._problem(), tuple(remarks))

    def _problem(self) -> str | None:
        if any(source.sensor.role is Role.EEG for source in self._sources):
            return None
        slow = self._slow
        if slow:
            return f"{slow.label!r} has {slow.rate_hz:g} Hz, and staging needs over {_SLOWEST_EEG_HZ:g} Hz"
        return "there is no EEG: name one with --channel eeg=LABEL"


def _good_epochs(night: Night, channel: int, first: int, end: int) -> NDArray[np.bool_]:
    """A spare has no quality until it takes over, so it is not good until then."""
    quality = night.history_without(()).quality(channel, first * EPOCH_S, end * EPOCH_S)
    reasons = np.full((end - first) * _TICKS, Reason.NO_DATA, np.uint8)
    reasons[max(0, quality.first - first * _TICKS) :][: len(quality)] = quality.reasons
    faulty = reasons.reshape(-1, _TICKS) != Reason.OK
    lost = faulty & ~np.isin(reasons, _DISTURBED).reshape(-1, _TICKS)
    good: NDArray[np.bool_] = (faulty.mean(axis=1) <= _MOST_DISTURBED) & (lost.mean(axis=1) <= MOST_LOST)
    return good


def _gain(source: _Source, pairs: Sequence[tuple[Epoch, Epoch | None]]) -> tuple[float | None, str | None]:
    """The model reads amplitudes, so a unit that is missing or absurd is replaced by the prefix that fits.

    None for an EOG or EMG of an absurd size, which is more likely unplugged than mislabelled.
    """
    role = source.sensor.role
    unit = source.channel.unit
    some = (Piece(*pair, 1.0, source.label).microvolts() for pair in pairs[:: len(pairs) // _JUDGED + 1])
    spread = float(np.median([np.std(x - np.linspace(x[0], x[-1], len(x))) for x in some]))
    gain = float(1000.0 ** -np.floor(np.log10(spread / _LEAST_SPREAD[role]) / 3)) if spread else 1.0
    declared = microvolts_per_unit(unit)
    if declared and gain == 1:
        return 1.0, None
    fault = f"is not of the size that its unit {unit!r} says" if declared else "has no unit of voltage"
    if declared and role is not Role.EEG:
        return None, f"{source.label!r} {fault}, so it is left out of staging."
    return gain, (
        f"{source.label!r} {fault}, so for staging one unit is taken as {gain * (declared or 1):g} µV, "
        "which is a guess from its size. If that is wrong, so are the automatic stages."
    )
