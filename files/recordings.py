"""Opening a stored night, whatever its format."""

from pathlib import Path

from breathwatch.files.edf import EdfRecording
from breathwatch.stream.errors import InputError
from breathwatch.stream.recording import Recording


def open_recording(path: str | Path) -> Recording:
    """Open an EDF or BDF file that holds signals; its samples are read later, as they are needed."""
    recording = EdfRecording(Path(path))
    if not recording.channels:
        raise InputError(f"{path} holds annotations but no signals: name the recording that they belong to")
    if not recording.duration_s:
        raise InputError(f"{path} has a header but no samples: copy or export it again")
    return recording
