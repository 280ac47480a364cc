"""A stored night's raw samples on the night's clock, for viewing any part of it at once."""

import math
import tempfile
import threading
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from breathwatch.stream.channels import Channel, Chunk, Sensor

Samples = NDArray[np.float32]
_NAN = np.uint32(0x7FC00000)  # Stored values are flipped by these bits, so a hole in the file reads as NaN.
_BLOCK = 128
_STEP = 8192 * _BLOCK  # Samples that are read at a time.


def peaks(low: Samples, high: Samples, per_column: int) -> tuple[Samples, Samples]:
    """The least and the greatest of each run of so many values; NaN where all are missing."""
    starts = np.arange(0, len(low), per_column)
    if per_column == 1 or not len(starts):
        return low, high
    return np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)


class _SampleFile:
    """One channel at one rate, in a nameless file."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self.end = 0

    def write(self, first: int, samples: NDArray[np.floating]) -> None:
        with np.errstate(over="ignore"):
            bits = samples[max(0, -first) :].astype(np.float32).view(np.uint32) ^ _NAN
        self._file.seek(4 * max(0, first))
        self._file.write(bits.data)
        self.end = max(self.end, first + len(samples))

    def read(self, first: int, end: int) -> Samples:
        bits = np.zeros(end - first, np.uint32)
        self._file.seek(4 * first)
        self._file.readinto(bits.data.cast("B"))  # type: ignore[attr-defined, unused-ignore]
        return (bits ^ _NAN).view(np.float32)

    def close(self) -> None:
        self._file.close()


class Waves:
    """One thread adds; then any may read. Memory holds only the peaks of every 128 samples."""

    def __init__(self) -> None:
        self.sensors: dict[Sensor, None] = {}
        """All that were in use at some time, in order."""
        self._waves: dict[tuple[int, float], _SampleFile] = {}
        self._peaks: dict[tuple[Sensor, float], tuple[Samples, Samples]] = {}
        self._lock = threading.Lock()

    def add(self, chunks: Sequence[Chunk], channels: Sequence[Channel], sensors: Sequence[Sensor]) -> None:
        first_of_role = {sensor.role: sensor for sensor in reversed(sensors)}
        self.sensors |= dict.fromkeys(first_of_role.values())
        for chunk in chunks:
            if not len(chunk.samples):
                continue
            rate_hz = channels[chunk.channel].rate_hz
            key = chunk.channel, rate_hz
            if key not in self._waves:
                self._waves[key] = _SampleFile()
            self._waves[key].write(round(chunk.start_s * rate_hz), chunk.samples)

    def close(self) -> None:
        for wave in self._waves.values():
            wave.close()

    __del__ = close

    def read(
        self, sensor: Sensor, start_s: float, end_s: float, columns: int
    ) -> list[tuple[float, float, Samples, Samples]]:
        """For each rate that the channel had: start, step, lows and highs. Few samples come as they are."""
        with self._lock:
            rates_hz = [rate_hz for channel, rate_hz in self._waves if channel == sensor.channel]
            return [self._read(sensor, rate_hz, start_s, end_s, columns) for rate_hz in rates_hz]

    def _read(
        self, sensor: Sensor, rate_hz: float, start_s: float, end_s: float, columns: int
    ) -> tuple[float, float, Samples, Samples]:
        end = min(math.ceil(end_s * rate_hz) + 1, self._waves[sensor.channel, rate_hz].end)
        first = min(max(0, math.floor(start_s * rate_hz)), end)
        per_column = max(1, int((end_s - start_s) * rate_hz / columns))
        if per_column < _BLOCK:
            first -= first % per_column
            samples = self._samples(sensor, rate_hz, first, end)
            return first / rate_hz, per_column / rate_hz, *peaks(samples, samples, per_column)
        blocks = per_column // _BLOCK
        first = first // (blocks * _BLOCK) * blocks
        low, high = (each[first : end // _BLOCK + 1] for each in self._block_peaks(sensor, rate_hz))
        return first * _BLOCK / rate_hz, blocks * _BLOCK / rate_hz, *peaks(low, high, blocks)

    def _samples(self, sensor: Sensor, rate_hz: float, first: int, end: int) -> Samples:
        samples = self._waves[sensor.channel, rate_hz].read(first, end)
        if sensor.reference is not None:
            reference = self._waves.get((sensor.reference, rate_hz))
            if reference:
                samples -= reference.read(first, end)
            else:
                samples[:] = np.nan
        if sensor.inverted:
            return -samples
        return samples

    def _block_peaks(self, sensor: Sensor, rate_hz: float) -> tuple[Samples, Samples]:
        if (sensor, rate_hz) not in self._peaks:
            end = self._waves[sensor.channel, rate_hz].end
            parts = (
                self._samples(sensor, rate_hz, at, min(end, at + _STEP)) for at in range(0, end + 1, _STEP)
            )
            lows, highs = zip(*(peaks(part, part, _BLOCK) for part in parts), strict=True)
            self._peaks[sensor, rate_hz] = np.concatenate(lows), np.concatenate(highs)
        return self._peaks[sensor, rate_hz]
