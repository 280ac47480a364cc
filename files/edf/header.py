"""The header of an EDF or BDF file, as vendors really write it. Patient fields are never decoded."""

import math
import os
import re
from dataclasses import dataclass, replace
from datetime import date, time
from pathlib import Path
from typing import BinaryIO

from breathwatch.files.limits import MAX_CHANNELS, MAX_RATE_HZ, MAX_RECORD_BYTES
from breathwatch.runtime.errors import InputError

SIMULATED_MARK = "breathwatch-simulated"
ANONYMOUS_DATE = date(1985, 1, 1)
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_FIXED_BYTES = 256
SIGNAL_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "low": 8,
    "high": 8,
    "digital_low": 8,
    "digital_high": 8,
    "filter": 80,
    "samples": 8,
    "reserved": 32,
}


@dataclass(frozen=True, kw_only=True)
class Signal:
    """One signal's place in a record, and its scale."""

    label: str
    transducer: str
    first_byte: int
    samples: int
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    limits: tuple[float, float] | None = None

    @property
    def holds_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True, kw_only=True)
class Header:
    signals: tuple[Signal, ...]
    header_bytes: int
    sample_bytes: int
    record_bytes: int
    record_s: float
    records: int
    discontinuous: bool
    simulated: bool
    start_time: time | None
    repairs: tuple[str, ...]


def is_edf(head: bytes) -> bool:
    return head[:8].rstrip(b" \0") == b"0" or head[:8] == b"\xffBIOSEMI"


def decode(field: bytes) -> str:
    """UTF-8 where it is valid, else Latin-1, on one line."""
    try:
        text = field.decode()
    except UnicodeDecodeError:
        text = field.decode("latin-1")
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text).strip()


def _number(field: bytes) -> float:
    try:
        return float(decode(field).replace(",", "."))
    except ValueError:
        return math.nan


def read_header(file: BinaryIO, path: Path) -> Header:
    """Parse the header, trusting the file's size over what the header claims."""
    head = file.read(_FIXED_BYTES)
    if len(head) < _FIXED_BYTES or not is_edf(head):
        raise InputError(f"{path} is not an EDF, BDF or XDF file: export the recording as one of those")
    fields = _signal_fields(file, _number(head[252:256]), path)
    record_s = _number(head[244:252])
    repairs: list[str] = []
    sample_bytes = 3 if head[0] == 0xFF else 2
    signals = _signals(fields, sample_bytes, path, repairs)
    record_bytes = sample_bytes * sum(signal.samples for signal in signals)
    fastest = max((signal.samples for signal in signals if not signal.holds_annotations), default=0)
    _check_records(path, record_bytes, record_s, fastest)
    header_bytes = _FIXED_BYTES + len(fields)
    if _number(head[184:192]) != header_bytes:
        repairs.append("The header's own length was wrong and was worked out from the number of signals.")
    if b"," in head[244:252]:
        repairs.append("The record length had a decimal comma.")
    data_bytes = file.seek(0, os.SEEK_END) - header_bytes
    records = _records(_number(head[236:244]), data_bytes, record_bytes, repairs)
    if not fastest:
        record_s = 0.0
    return Header(
        signals=signals,
        header_bytes=header_bytes,
        sample_bytes=sample_bytes,
        record_bytes=record_bytes,
        record_s=record_s,
        records=records,
        discontinuous=head[193:197] == b"DF+D",
        simulated=SIMULATED_MARK.encode() in head[88:168],
        start_time=_start_time(head[176:184], repairs),
        repairs=tuple(dict.fromkeys(repairs)),
    )


def _signal_fields(file: BinaryIO, count: float, path: Path) -> bytes:
    if not (1 <= count <= MAX_CHANNELS and count.is_integer()):
        raise InputError(
            f"{path} claims {count:g} signals, and the limit is 1 to {MAX_CHANNELS}: "
            "export it again, with only the signals that are needed"
        )
    fields = file.read(_FIXED_BYTES * int(count))
    if len(fields) < _FIXED_BYTES * count:
        raise InputError(f"{path} ends inside its header: copy or export it again")
    return fields


def _check_records(path: Path, record_bytes: int, record_s: float, fastest: int) -> None:
    """`fastest` is the most samples that a signal has in a record; 0 if there are only annotations."""
    if not 0 < record_bytes <= MAX_RECORD_BYTES:
        raise InputError(
            f"{path} claims records of {record_bytes:,} bytes, and the limit is 1 to {MAX_RECORD_BYTES:,}: "
            "export it again, with shorter records or fewer signals"
        )
    if fastest and not 0 < record_s < math.inf:
        raise InputError(
            f"{path} claims records of {record_s:g} s, and they must be over 0 s: export it again"
        )
    if fastest and fastest / record_s > MAX_RATE_HZ:
        raise InputError(
            f"{path} claims a signal at {fastest / record_s:g} Hz, and the limit is {MAX_RATE_HZ:g} Hz: "
            "export it again, at a lower rate or without that signal"
        )


def _signals(fields: bytes, sample_bytes: int, path: Path, repairs: list[str]) -> tuple[Signal, ...]:
    count = len(fields) // _FIXED_BYTES
    at = 0
    entries: list[dict[str, bytes]] = [{} for _ in range(count)]
    for name, width in SIGNAL_WIDTHS.items():
        for entry in entries:
            entry[name] = fields[at : at + width]
            at += width
    signals = []
    first_byte = 0
    for index, entry in enumerate(entries):
        samples = _number(entry["samples"])
        if not (samples >= 0 and samples.is_integer()):
            raise InputError(f"{path} has no valid sample count for signal #{index}: export it again")
        unscaled = Signal(
            label=decode(entry["label"]),
            transducer=decode(entry["transducer"]),
            first_byte=first_byte,
            samples=int(samples),
        )
        signal = _scaled(unscaled, entry, repairs)
        signals.append(signal)
        first_byte += sample_bytes * signal.samples
    return tuple(signals)


def _scaled(signal: Signal, entry: dict[str, bytes], repairs: list[str]) -> Signal:
    """With the unit and the scale that its entry gives, if its ranges are valid."""
    ranges = [entry[name] for name in ("low", "high", "digital_low", "digital_high")]
    if any(b"," in field for field in ranges):
        repairs.append("Signal ranges had decimal commas.")
    low, high, digital_low, digital_high = map(_number, ranges)
    gain = 0.0
    if digital_high != digital_low:
        gain = (high - low) / (digital_high - digital_low)
    if not 1e-30 < abs(gain) < 1e30:
        if not signal.holds_annotations:
            repairs.append(f"Signal {signal.label!r} has no valid range and is read without a unit.")
        return signal
    return replace(
        signal,
        unit=decode(entry["unit"]),
        gain=gain,
        offset=high / gain - digital_high,
        limits=(min(low, high), max(low, high)),
    )


def _records(claimed: float, data_bytes: int, record_bytes: int, repairs: list[str]) -> int:
    held, extra = divmod(data_bytes, record_bytes)
    if claimed != held:
        said = f"{claimed:g}" if claimed >= 0 else "an unknown number of"
        repairs.append(f"The header gives {said} records; the {held} that the file holds are read.")
    if extra:
        repairs.append(f"{extra} bytes after the last whole record are ignored.")
    return held


def read_start_date(file: BinaryIO) -> date | None:
    """The date of the first sample, unless it is withheld or unreadable. No `Header` holds it."""
    head = file.read(_FIXED_BYTES)
    try:
        if head[88:100] == b"Startdate X ":
            return None
        long = re.match(rb"Startdate (\d\d)-([A-Za-z]{3})-(\d{4})", head[88:168])
        if long:
            found = date(int(long[3]), MONTHS.index(long[2].decode().upper()) + 1, int(long[1]))
        else:
            day, month, year = map(int, re.findall(rb"\d+", head[168:176]))
            century = 1900 if year >= ANONYMOUS_DATE.year % 100 else 2000
            found = date(century + year, month, day)
    except ValueError:
        return None
    if found == ANONYMOUS_DATE:
        return None
    return found


def _start_time(field: bytes, repairs: list[str]) -> time | None:
    try:
        hour, minute, second = map(int, re.findall(rb"\d+", field))
        return time(hour, minute, second)
    except (ValueError, OverflowError):
        repairs.append("The start time cannot be read; times count from the first sample.")
        return None
