"""Writing any recording as EDF+, a few records at a time."""

import math
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from datetime import date, time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from breathwatch.files.edf.header import ANONYMOUS_DATE, MONTHS, SIGNAL_WIDTHS, SIMULATED_MARK
from breathwatch.files.edf.labels import ANNOTATIONS_LABEL, edf_labels, one_line
from breathwatch.files.edf.spool import Spool
from breathwatch.files.edf.written_signal import DIGITAL_HIGH, DIGITAL_LOW, WrittenSignal
from breathwatch.files.output import refuse_existing, replacing
from breathwatch.runtime.errors import InputError
from breathwatch.stream.channels import Origin
from breathwatch.stream.recording import Annotation, Recording

_LONGEST_RECORD_S = 60
_MOST_RECORD_SAMPLES = 4_000_000  # EDFlib refuses records of much more.
_SAMPLES_AT_ONCE = 1 << 19
_LAST_YEAR = 2084  # The header's year has two digits.


def write_edf(
    recording: Recording,
    path: Path,
    annotations: Iterable[Annotation],
    progress: Callable[[float], None],
    *,
    start_date: date | None = None,
) -> list[str]:
    """Write a new, continuous file with no patient details, and return what had to be changed for it.

    Missing samples are written as zero. `progress` gets the share that is done. Without `start_date`, the
    date is EDF's anonymous one.
    """
    refuse_existing(path)
    if start_date and not ANONYMOUS_DATE.year <= start_date.year <= _LAST_YEAR:
        raise InputError(
            f"the recording is dated {start_date.year}, and EDF holds the years {ANONYMOUS_DATE.year} to "
            f"{_LAST_YEAR}: export it without its date"
        )
    channels = recording.channels
    record_s = _record_s([channel.rate_hz for channel in channels])
    records = max(1, math.ceil(recording.duration_s / record_s - 1e-9))
    # The spool lies beside the result, since the system's temporary folder may be kept in memory.
    with replacing(path, mode=0o600) as file, tempfile.TemporaryFile(dir=path.parent) as scratch:
        spool = Spool(scratch, recording)
        _fill(spool, recording, progress)
        signals = [
            WrittenSignal(channel, label, extent, record_s)
            for channel, label, extent in zip(channels, edf_labels(channels), spool.extents, strict=True)
        ]
        renamings = [text for signal in signals for text in signal.renamings()]
        kept_names = [
            Annotation(onset_s=0.0, duration_s=0.0, text=f"breathwatch: {text}") for text in renamings
        ]
        texts = _AnnotationSignal([*kept_names, *annotations], records, record_s)
        file.write(_header(recording, start_date, records, record_s, signals, texts.samples))
        step = max(1, _SAMPLES_AT_ONCE // (texts.samples + sum(signal.samples for signal in signals)))
        for first in range(0, records, step):
            count = min(step, records - first)
            parts = [signal.records(spool, at, first, count) for at, signal in enumerate(signals)]
            file.write(np.hstack([*parts, texts.records(first, count)]).tobytes())
            progress(0.8 + 0.2 * (first + count) / records)
    changes = [text for signal in signals for text in signal.changes()]
    return renamings + changes


def _fill(spool: Spool, recording: Recording, progress: Callable[[float], None]) -> None:
    channels = recording.channels
    total_hz = sum(channel.rate_hz for channel in channels)
    block_s = min(300.0, max(1.0, 4 * _SAMPLES_AT_ONCE // total_hz))
    for block in recording.blocks(range(len(channels)), block_s=block_s):
        for chunk in block:
            spool.add(chunk)
        progress(0.8 * block[-1].start_s / recording.duration_s)


def _record_s(rates_hz: list[float]) -> int:
    """The shortest record that holds whole samples at every rate; failing that, a long one."""
    longest = max(1, min(_LONGEST_RECORD_S, int(_MOST_RECORD_SAMPLES / sum(rates_hz))))
    for record_s in range(1, longest + 1):
        counts = [record_s * rate_hz for rate_hz in rates_hz]
        if all(abs(count - round(count)) < 1e-6 for count in counts):
            return record_s
    return min(10, longest)


def _timed_text(annotation: Annotation) -> bytes:
    onset_s = max(0.0, annotation.onset_s)
    return f"+{onset_s:.3f}\x15{annotation.duration_s:.3f}\x14{one_line(annotation.text)}\x14\0".encode()


class _AnnotationSignal:
    """Annotations carry their own times, so they fill the records evenly and a burst widens none."""

    def __init__(self, annotations: Iterable[Annotation], records: int, record_s: int) -> None:
        self._record_s = record_s
        self._waiting = deque(map(_timed_text, sorted(annotations)))
        sizes = [len(text) for text in self._waiting]
        room = len(self._onset(records)) + math.ceil(sum(sizes) / records) + max(sizes, default=0)
        self.samples = math.ceil(room / 2)

    def _onset(self, record: int) -> bytes:
        return b"+%d\x14\x14\0" % (record * self._record_s)

    def records(self, first: int, count: int) -> NDArray[np.int16]:
        rows = []
        for record in range(first, first + count):
            row = bytearray(self._onset(record))
            while self._waiting and len(row) + len(self._waiting[0]) <= 2 * self.samples:
                row += self._waiting.popleft()
            rows.append(row.ljust(2 * self.samples, b"\0"))
        return np.frombuffer(b"".join(rows), "<i2").reshape(count, self.samples)


def _header(
    recording: Recording,
    day: date | None,
    records: int,
    record_s: int,
    signals: Sequence[WrittenSignal],
    annotation_samples: int,
) -> bytes:
    equipment = SIMULATED_MARK if recording.origin is Origin.SIMULATED else "breathwatch"
    long_date = "X"
    if day:
        long_date = f"{day.day:02}-{MONTHS[day.month - 1]}-{day.year}"
    entries: list[dict[str, object]] = [
        {name: getattr(signal, name) for name in ("label", "transducer", "unit", "low", "high", "samples")}
        for signal in signals
    ]
    entries.append({"label": ANNOTATIONS_LABEL, "low": -1, "high": 1, "samples": annotation_samples})
    common = {"digital_low": DIGITAL_LOW, "digital_high": DIGITAL_HIGH}
    fields = [
        ("0", 8),
        ("X X X X", 80),
        (f"Startdate {long_date} X X {equipment}", 80),
        (f"{day or ANONYMOUS_DATE:%d.%m.%y}", 8),
        (f"{recording.start_time or time():%H.%M.%S}", 8),
        (256 * (len(entries) + 1), 8),
        ("EDF+C", 44),
        (records, 8),
        (record_s, 8),
        (len(entries), 4),
    ]
    for name, width in SIGNAL_WIDTHS.items():
        fields += [((common | entry).get(name, ""), width) for entry in entries]
    for value, width in fields:
        if len(str(value)) > width:
            raise InputError(
                f"an EDF header has {width} characters where this recording needs {value}: "
                "export a shorter recording, or one with fewer channels"
            )
    return "".join(str(value).ljust(width) for value, width in fields).encode("ascii")
