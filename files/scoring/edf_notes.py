"""Scoring as EDF+ annotations, and ResMed's way of writing them."""

import re
from pathlib import Path

from breathwatch.files.edf.header import decode
from breathwatch.files.edf.recording import EdfRecording
from breathwatch.files.limits import MAX_TEXT_BYTES
from breathwatch.files.scoring.sheet import Row, Sheet
from breathwatch.files.scoring.times import clock_of, seconds_of
from breathwatch.files.text import read_bytes

LAYOUT = "EDF+"
_RESMED_HEADER_BYTES = 768
_RESMED_LABELS = b"EDF Annotations Crc16"
_RESMED_NOTE = re.compile(rb"([+-]\d{1,9}(?:\.\d*)?)(?:\x15(\d{1,9}(?:\.\d*)?))?\x14([^\0\x14]+)\x14")


def read_edf_notes(path: Path) -> Sheet:
    if read_bytes(path, 288)[256:].rstrip() == _RESMED_LABELS:
        return _read_resmed(path)
    scored = EdfRecording(path)
    rows = [Row(each.onset_s, each.text, each.duration_s) for each in scored.annotations()]
    zero_s = None if scored.start_time is None else seconds_of(scored.start_time)
    return Sheet(path, LAYOUT, rows, zero_s=zero_s, remarks=list(scored.repairs))


def _read_resmed(path: Path) -> Sheet:
    """An EVE file: its records have no duration, and hold one note and a checksum each."""
    data = read_bytes(path, MAX_TEXT_BYTES)
    start = clock_of(decode(data[176:184]))
    sheet = Sheet(path, "ResMed EVE", zero_s=start.seconds if start else None)
    sheet.remarks.append("Each event was taken to end at its time, as ResMed stamps it.")
    for end, duration, text in _RESMED_NOTE.findall(data, _RESMED_HEADER_BYTES):
        duration_s = float(duration or 0)
        sheet.rows.append(Row(float(end) - duration_s, decode(text), duration_s))
    return sheet
