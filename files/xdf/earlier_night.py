"""Finding the file of a bed's last night, and what it tells of that night."""

import re
from contextlib import suppress
from pathlib import Path

from breathwatch.files.limits import MAX_DURATION_S
from breathwatch.files.xdf.content import first_bytes
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.journal import FINISHED
from breathwatch.files.xdf.survey import survey
from breathwatch.files.xdf.writer import journal_name
from breathwatch.runtime import system
from breathwatch.runtime.errors import InputError

_HEADER_BYTES = 4096  # The journal's header lies within these.
_CLOCKS_APART_S = 60.0  # A file server stamps files by its own clock.


def last_night(folder: Path, stem: str, bed: str) -> Path | None:
    """Beds such as "Room 1" and "Room-1" have the same stem, so the files' headers tell them apart."""
    named = re.compile(rf"{re.escape(system.name_key(stem))}_\d{{4}}-.*\.xdf")
    written = {}
    for path in folder.iterdir():
        if named.fullmatch(system.name_key(path.name)):
            with suppress(FileNotFoundError):
                status = path.stat()
                if status.st_size:  # An empty file has only just been made, perhaps by another bed.
                    written[path] = status.st_mtime_ns, path.name
    for path in sorted(written, key=written.__getitem__, reverse=True):
        if named_bed(path, bed) is not False:
            return path
    return None


def named_bed(path: Path, bed: str) -> bool | None:
    """Whether the file's header names this bed; None if it names none."""
    try:
        header = first_bytes(path, _HEADER_BYTES)
    except InputError:
        return None
    found = re.search(rb"<name>[^<]* journal</name>", header)
    if not found:
        return None
    return found[0] == journal_name(bed).encode(errors="replace")


def study_of(file: XdfFile) -> str | None:
    """None if it is not known. A file's name can only show that there was none."""
    for entry in file.journal:
        if entry.kind == "setup":
            return str(entry.facts.get("study", ""))
    if not re.fullmatch(r".*_\d{4}(-\d\d){2}_\d\d(-\d\d){2}", file.path.stem):
        return None
    return ""


def zero_of(file: XdfFile, written_unix: float) -> tuple[float | None, list[str]]:
    """Without a time zero, new samples would lie over the old. The last of those came with the last write."""
    for zero_unix in file.facts("zero", "unix_time"):
        if -_CLOCKS_APART_S < written_unix - zero_unix < MAX_DURATION_S:
            return zero_unix, []
    duration_s = survey(file).duration_s
    if not duration_s:
        return None, []
    repair = "The night's start is not on record, so the outage's length is estimated."
    return written_unix - duration_s, [repair]


def is_finished(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 100))
        return FINISHED.encode() in file.read()
