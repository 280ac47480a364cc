"""Which file a bed records into: a new one, or the night that a crash left unfinished."""

import os
import re
import sys
import time
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count
from pathlib import Path

from breathwatch.files.xdf.content import is_packed
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.journal import FINISHED, JOURNAL_ID
from breathwatch.stream.errors import InputError

RESUME_WITHIN_S = 4 * 3600.0
"""An unfinished recording that was last written longer ago belongs to another night."""
RESUME_UNNAMED_WITHIN_S = 1800.0
"""Without a study ID only time tells two patients apart. This allows a reboot, but hardly a new hook-up."""
LONGEST_STUDY = 64

_LONGEST_STEM_BYTES = 230  # File systems allow 255, and endings are added.
_OWNER_ONLY = 0o600
_FLAGS = os.O_RDWR | os.O_APPEND | getattr(os, "O_BINARY", 0)


@dataclass(frozen=True)
class NightFile:
    path: Path
    descriptor: int
    """Open for appending and reading, and locked against other monitors."""
    earlier: XdfFile | None
    """What the file already holds, if the night goes on."""
    passed_over: str = ""
    """Why an unfinished night of this bed is not continued, in a sentence."""

    @property
    def last_stream_id(self) -> int:
        return max(self.earlier.streams) if self.earlier else JOURNAL_ID


def checked_study(text: str) -> str:
    """A study ID as it is kept: the same, however its spaces and accents were typed."""
    study = unicodedata.normalize("NFC", " ".join(text.split()))
    if len(study) > LONGEST_STUDY or not study.isprintable():
        raise InputError(f"a study ID has at most {LONGEST_STUDY} characters, all of them printable")
    return study


def open_night(
    folder: Path, bed: str, study: str = "", *, new: bool = False, not_before_unix: float = 0.0
) -> NightFile:
    """Unless `new`, a recent unfinished night of the same bed and study goes on.

    One that was last written before `not_before_unix` is over.
    """
    stem = _for_file_name(bed) or "bed"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = "" if new else _continued(folder, stem, bed, study, not_before_unix)
        if isinstance(found, NightFile):
            return found
        return replace(_created(folder, stem, study), passed_over=found)
    except OSError as error:
        raise InputError(
            f"cannot record in {folder}: {error.strerror}; choose another folder with --record"
        ) from None


def is_at(descriptor: int, path: Path) -> bool:
    """Whether a path still names an open file."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except (FileNotFoundError, NotADirectoryError):
        return False


def new_file(wanted: Path, content: Iterable[bytes]) -> NightFile:
    """With the wanted name, or one like it if that is taken. A failure leaves no file."""
    wanted.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    file = _first_free(wanted.parent, wanted.stem)
    try:
        for piece in content:
            left = memoryview(piece)
            while left:
                left = left[os.write(file.descriptor, left) :]
        os.fsync(file.descriptor)
    except BaseException:
        os.close(file.descriptor)
        file.path.unlink(missing_ok=True)
        raise
    return file


def _for_file_name(text: str) -> str:
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:60]


def _created(folder: Path, stem: str, study: str) -> NightFile:
    name = f"{stem}_{datetime.now():%Y-%m-%d_%H-%M-%S}"
    room = max(0, _LONGEST_STEM_BYTES - len(name.encode()))
    ending = _for_file_name(study).encode()[:room].decode(errors="ignore")
    return _first_free(folder, f"{name}_{ending}" if ending else name)


def _first_free(folder: Path, stem: str) -> NightFile:
    for attempt in count(1):
        path = folder / f"{stem}{f'_{attempt}' if attempt > 1 else ''}.xdf"
        with suppress(FileExistsError):
            descriptor = os.open(path, _FLAGS | os.O_CREAT | os.O_EXCL, _OWNER_ONLY)
            break
    _lock(descriptor)
    _sync_folder(folder)
    return NightFile(path, descriptor, None)


def _continued(folder: Path, stem: str, bed: str, study: str, not_before_unix: float) -> NightFile | str:
    """The night that goes on; else why an unfinished one does not, if there is one."""
    path = max(
        folder.glob(f"{stem}_[0-9][0-9][0-9][0-9]-*.xdf"), key=lambda p: p.stat().st_mtime, default=None
    )
    if path is None or _is_finished(path):
        return ""
    written_unix, refusal = path.stat().st_mtime, f"The unfinished night in {path.name} is not continued"
    if time.time() - written_unix > (RESUME_WITHIN_S if study else RESUME_UNNAMED_WITHIN_S):
        return f"{refusal}: it stopped too long ago."
    if written_unix < not_before_unix:
        return f"{refusal}: the roll-over time has passed."
    descriptor, why = os.open(path, _FLAGS), ""
    with suppress(InputError):
        earlier = XdfFile(path) if _lock(descriptor) and not is_packed(path) else None
        setups = [e.facts for e in earlier.journal if e.kind == "setup"] if earlier else []
        if earlier and earlier.is_ours and any(setup.get("bed") == bed for setup in setups):
            if setups[0].get("study", "") == study:
                _set_aside_torn_end(path, descriptor, earlier.whole_bytes)
                return NightFile(path, descriptor, earlier)
            why = f"{refusal}: its study ID is not this one's."
    os.close(descriptor)
    return why


def _is_finished(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 100))
        return FINISHED.encode() in file.read()


def _set_aside_torn_end(path: Path, descriptor: int, whole_bytes: int) -> None:
    """A chunk that a power cut left half written would swallow what follows, so it is moved aside."""
    with path.open("rb") as file:
        file.seek(whole_bytes)
        torn = file.read()
    if torn:
        with os.fdopen(os.open(f"{path}.torn", _FLAGS | os.O_CREAT, _OWNER_ONLY), "ab") as aside:
            aside.write(torn)
        os.ftruncate(descriptor, whole_bytes)


def _lock(descriptor: int) -> bool:
    """False if another monitor is writing the file."""
    if sys.platform == "win32":
        return time.time() - os.fstat(descriptor).st_mtime > 3
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:  # Some network file systems have no locks.
        pass
    return True


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
