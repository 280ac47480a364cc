"""Opening a stored night, whatever its format."""

from datetime import date
from pathlib import Path

from breathwatch.files.edf.header import read_start_date
from breathwatch.files.edf.recording import EdfRecording
from breathwatch.files.text import opened
from breathwatch.files.xdf.chunks import MAGIC
from breathwatch.files.xdf.content import first_bytes, is_packed
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.recording import XdfRecording
from breathwatch.runtime.errors import InputError
from breathwatch.stream.recording import Recording


def is_xdf(path: Path) -> bool:
    """By its content, which gzip may have packed."""
    return first_bytes(path, len(MAGIC)) == MAGIC


def start_date(path: Path) -> date | None:
    """The day on which a recording began, if it says. It can identify a patient: read it only on request."""
    if is_xdf(path):
        return XdfFile(path).start_date()
    with opened(path) as file:
        return read_start_date(file)


def open_recording(path: str | Path) -> Recording:
    """Open an EDF, BDF or XDF file that holds signals; its samples are read as they are needed."""
    path = Path(path)
    if is_packed(path) and not is_xdf(path):
        raise InputError(f"{path} is compressed, and only XDF is read that way: unpack it with gunzip")
    recording: Recording = XdfRecording(XdfFile(path)) if is_xdf(path) else EdfRecording(path)
    if not recording.channels:
        raise InputError(
            f"{path} holds no signals, at most annotations: name a recording, and give scoring with --scoring"
        )
    if not recording.duration_s:
        raise InputError(f"{path} has a header but no samples: copy or export it again")
    return recording
