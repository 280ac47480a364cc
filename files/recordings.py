"""Opening a stored night, whatever its format."""

from pathlib import Path

from breathwatch.files.edf.recording import EdfRecording
from breathwatch.files.text import read_bytes
from breathwatch.files.xdf.chunks import MAGIC
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.recording import XdfRecording
from breathwatch.stream.errors import InputError
from breathwatch.stream.recording import Recording


def is_xdf(path: Path) -> bool:
    return read_bytes(path, len(MAGIC)) == MAGIC


def open_recording(path: str | Path) -> Recording:
    """Open an EDF, BDF or XDF file that holds signals; its samples are read as they are needed."""
    path = Path(path)
    recording: Recording = XdfRecording(XdfFile(path)) if is_xdf(path) else EdfRecording(path)
    if not recording.channels:
        raise InputError(
            f"{path} holds no signals, at most annotations: name a recording, and give scoring with --scoring"
        )
    if not recording.duration_s:
        raise InputError(f"{path} has a header but no samples: copy or export it again")
    return recording
