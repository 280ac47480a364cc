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
    """Open a stored night. Its samples are read as they are needed.

    Args:
        path: An EDF, EDF+, BDF or XDF file. Its content tells the format, and XDF may be packed with gzip.

    Returns:
        The recording, which holds no patient details and no date. It has:

        - `channels`: a `Channel` for each signal, at its own rate and in its own unit.
        - `duration_s`: seconds from the first sample to the end of the last, gaps included.
        - `start_time`: the time of day of the first sample, or None if the file does not give it.
        - `origin`: "simulated" for a night of the simulated patient, else "replayed".
        - `repairs`: a sentence for each fault of the file that was worked around.
        - `annotations()`: the file's own, by onset, each with `onset_s`, `duration_s` and `text`.
        - `blocks(channels, *, start_s=0.0, block_s=300.0)`: lists of `Chunk`s in time order, of the channels
          at those positions, from `start_s` seconds on and about `block_s` seconds at a time.

    Raises:
        InputError: The file cannot be read, is of another format, is past a limit, or has no samples.
    """
    path = Path(path)
    if is_packed(path) and not is_xdf(path):
        raise InputError(f"{path} is compressed, and only XDF is read that way: unpack it with gunzip")
    recording: Recording
    if is_xdf(path):
        recording = XdfRecording(XdfFile(path))
    else:
        recording = EdfRecording(path)
    if not recording.channels:
        raise InputError(
            f"{path} holds no signals, at most annotations: name a recording, and give scoring with --scoring"
        )
    if not recording.duration_s:
        raise InputError(f"{path} has a header but no samples: copy or export it again")
    return recording
