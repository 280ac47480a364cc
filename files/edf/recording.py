"""Lazy reading of EDF, EDF+C, EDF+D and BDF at native rates."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from breathwatch.files.edf.header import Signal, decode, read_header
from breathwatch.files.limits import MAX_ANNOTATIONS, MAX_TEXT_BYTES, check_duration
from breathwatch.files.text import opened
from breathwatch.runtime.errors import InputError
from breathwatch.stream.channels import Channel, Chunk, Origin
from breathwatch.stream.recording import Annotation

_READ_BYTES = 16 << 20
_SCAN_BYTES = 1 << 20  # Small pieces stay in the cache.
_ONSET_TOLERANCE_S = 1e-3  # Onsets are written with few decimals; less than this is rounding, not a gap.
_ONSET = re.compile(rb"[+-]\d{1,12}(?:\.\d*)?")
_TIMED_TEXTS = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{0,12}\.?\d*))?\x14([^\0]*)")


class EdfRecording:
    """An EDF or BDF file as a `Recording`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with opened(self._path) as file:
            header = read_header(file, path)
            self._header = header
            stored = [signal for signal in header.signals if signal.samples]
            self._signals = [signal for signal in stored if not signal.holds_annotations]
            self._texts = [signal for signal in stored if signal.holds_annotations]
            self.repairs = list(header.repairs)
            check_duration(path, header.records * header.record_s)
            self._zero_s = 0.0
            if self._signals:
                self._zero_s = self._record_onset(file, record=0) or 0.0
            self._runs = self._find_runs(file)
        first, onset_s = self._runs[-1]
        self.duration_s = onset_s + (header.records - first) * header.record_s
        check_duration(path, self.duration_s)
        self.start_time = header.start_time
        self.origin = Origin.SIMULATED if header.simulated else Origin.REPLAYED
        self.channels = [
            Channel(
                label=signal.label,
                rate_hz=signal.samples / header.record_s,
                unit=signal.unit,
                transducer=signal.transducer,
                limits=signal.limits,
            )
            for signal in self._signals
        ]

    def blocks(
        self, channels: Sequence[int], *, start_s: float = 0.0, block_s: float = 300.0
    ) -> Iterator[list[Chunk]]:
        record_s = self._header.record_s
        step = max(1, min(round(block_s / record_s), _READ_BYTES // self._header.record_bytes))
        ends = [first for first, _ in self._runs[1:]] + [self._header.records]
        with opened(self._path) as file:
            for (first, onset_s), end in zip(self._runs, ends, strict=True):
                skipped = max(0, int((start_s - onset_s) / record_s))
                for at in range(first + skipped, end, step):
                    records = self._read(file, at, min(step, end - at))
                    time_s = onset_s + (at - first) * record_s
                    yield [self._chunk(records, channel, time_s, start_s) for channel in channels]

    def annotations(self) -> list[Annotation]:
        found: list[Annotation] = []
        size = 0
        for text in self._annotation_texts():
            for match in _TIMED_TEXTS.finditer(text):
                onset, duration, texts = match.groups()
                if texts == b"\x14":  # Only the record's own onset.
                    continue
                size += len(texts)
                onset_s = float(onset) - self._zero_s
                duration_s = float(b"0" + (duration or b""))
                parts = [part for part in texts.split(b"\x14") if part.strip()]
                found += [Annotation(onset_s, duration_s, decode(part)) for part in parts]
                self._check_annotations(len(found), MAX_ANNOTATIONS, "annotations")
                self._check_annotations(size, MAX_TEXT_BYTES, "bytes of annotations")
        return sorted(found)

    def _check_annotations(self, found: int, limit: int, what: str) -> None:
        if found > limit:
            raise InputError(
                f"{self._path} has {found:,} {what} or more, and the limit is {limit:,}: export it with fewer"
            )

    def _read(self, file: BinaryIO, first: int, count: int) -> NDArray[np.uint8]:
        size = self._header.record_bytes
        file.seek(self._header.header_bytes + first * size)
        data = file.read(count * size)
        if len(data) < count * size:
            raise InputError(f"{self._path} became shorter while it was read: try again when it is complete")
        return np.frombuffer(data, np.uint8).reshape(count, size)

    def _bytes_of(self, records: NDArray[np.uint8], signal: Signal) -> NDArray[np.uint8]:
        return records[:, signal.first_byte : signal.first_byte + signal.samples * self._header.sample_bytes]

    def _chunk(self, records: NDArray[np.uint8], channel: int, time_s: float, start_s: float) -> Chunk:
        signal = self._signals[channel]
        rate_hz = self.channels[channel].rate_hz
        raw = np.ascontiguousarray(self._bytes_of(records, signal)).reshape(-1, self._header.sample_bytes)
        if self._header.sample_bytes == 2:
            samples = raw.view("<i2").ravel().astype(np.float64)
        else:
            samples = raw[:, 0] + 256.0 * raw[:, 1] + 65536.0 * raw[:, 2].view(np.int8)
        samples += signal.offset
        samples *= signal.gain
        skip = min(len(samples), max(0, round((start_s - time_s) * rate_hz)))
        return Chunk(channel, time_s + skip / rate_hz, samples[skip:])

    def _annotation_texts(self) -> Iterator[bytes]:
        if not self._texts:
            return
        total = self._header.records
        step = max(1, _SCAN_BYTES // self._header.record_bytes)
        with opened(self._path) as file:
            for at in range(0, total, step):
                records = self._read(file, at, min(step, total - at))
                for signal in self._texts:
                    # A zero after each record ends a list that fills its space to the last byte.
                    yield np.pad(self._bytes_of(records, signal), ((0, 0), (0, 1))).tobytes()

    def _record_onset(self, file: BinaryIO, record: int) -> float | None:
        if not self._texts:
            return None
        header = self._header
        signal = self._texts[0]
        file.seek(header.header_bytes + record * header.record_bytes + signal.first_byte)
        onset = _ONSET.match(file.read(min(32, signal.samples * header.sample_bytes)))
        if not onset:
            return None
        return float(onset[0])

    def _find_runs(self, file: BinaryIO) -> list[tuple[int, float]]:
        """The first record and the onset of each stretch without a gap."""
        runs = [(0, 0.0)]
        if not (self._header.discontinuous and self._signals):
            return runs
        doubtful = 0
        for record in range(1, self._header.records):
            first, first_s = runs[-1]
            expected_s = first_s + (record - first) * self._header.record_s
            onset = self._record_onset(file, record)
            if onset is None or onset - self._zero_s < expected_s - _ONSET_TOLERANCE_S:
                doubtful += 1
            elif onset - self._zero_s > expected_s + _ONSET_TOLERANCE_S:
                runs.append((record, onset - self._zero_s))
        if doubtful:
            self.repairs.append(
                f"{doubtful} records have no onset, or an overlapping one, and follow on directly."
            )
        return runs
