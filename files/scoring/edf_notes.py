"""Scoring as EDF+ annotations, and ResMed's way of writing them."""

import re
from pathlib import Path

from breathwatch.files.edf.header import decode
from breathwatch.files.edf.recording import EdfRecording
from breathwatch.files.limits import MAX_TEXT_BYTES
from breathwatch.files.scoring.sheet import Sheet, SheetRow
from breathwatch.files.scoring.times import clock_of, seconds_of
from breathwatch.files.text import read_bytes

_RESMED_HEADER_BYTES = 768
_RESMED_LABELS = b"EDF Annotations Crc16"
_RESMED_NOTE = re.compile(rb"([+-]\d{1,9}(?:\.\d*)?)(?:\x15(\d{1,9}(?:\.\d*)?))?\x14([^\0\x14]+)\x14")


def read_edf_notes(path: Path) -> Sheet:
    if read_bytes(path, most=288)[256:].rstrip() == _RESMED_LABELS:
        return _read_resmed(path)
    scored = EdfRecording(path)
    rows = [SheetRow(each.onset_s, each.text, each.duration_s) for each in scored.annotations()]
    sheet = Sheet(path, "EDF+", rows, trusts_midnight=True, defines_stage_numbers=True)
    if scored.start_time is not None:
        sheet.zero_s = seconds_of(scored.start_time)
    sheet.remarks += scored.repairs
    return sheet


def _read_resmed(path: Path) -> Sheet:
    """An EVE file: its records have no duration, and hold one note and a checksum each."""
    data = read_bytes(path, MAX_TEXT_BYTES)
    sheet = Sheet(path, "ResMed EVE")
    start = clock_of(decode(data[176:184]))
    if start:
        sheet.zero_s = start.seconds
    sheet.remarks.append("Each event was taken to end at its time, as ResMed stamps it.")
    for end, duration, text in _RESMED_NOTE.findall(data, _RESMED_HEADER_BYTES):
        duration_s = float(duration or 0)
        sheet.rows.append(SheetRow(float(end) - duration_s, decode(text), duration_s))
    return sheet
