"""Which file a bed records into: a new one, or the night that a crash left unfinished."""

import os
import re
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from breathwatch.files.xdf.content import is_packed
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.journal import FINISHED, JOURNAL_ID
from breathwatch.stream.errors import InputError

RESUME_WITHIN_S = 4 * 3600.0
"""An unfinished recording that was last written longer ago belongs to another night."""

_OWNER_ONLY = 0o600
_FLAGS = os.O_RDWR | os.O_APPEND | getattr(os, "O_BINARY", 0)


@dataclass(frozen=True)
class NightFile:
    path: Path
    descriptor: int
    """Open for appending and reading, and locked against other monitors."""
    earlier: XdfFile | None
    """What the file already holds, if the night goes on."""

    @property
    def last_stream_id(self) -> int:
        return max(self.earlier.streams) if self.earlier else JOURNAL_ID


def open_night(folder: Path, bed: str) -> NightFile:
    stem = re.sub(r"[^\w-]+", "-", bed).strip("-")[:60] or "bed"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return _continued(folder, stem, bed) or _created(folder, stem)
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


def _created(folder: Path, stem: str) -> NightFile:
    return _first_free(folder, f"{stem}_{datetime.now():%Y-%m-%d_%H-%M-%S}")


def _first_free(folder: Path, stem: str) -> NightFile:
    for attempt in count(1):
        path = folder / f"{stem}{f'_{attempt}' if attempt > 1 else ''}.xdf"
        with suppress(FileExistsError):
            descriptor = os.open(path, _FLAGS | os.O_CREAT | os.O_EXCL, _OWNER_ONLY)
            break
    _lock(descriptor)
    _sync_folder(folder)
    return NightFile(path, descriptor, None)


def _continued(folder: Path, stem: str, bed: str) -> NightFile | None:
    path = max(
        folder.glob(f"{stem}_[0-9][0-9][0-9][0-9]-*.xdf"), key=lambda p: p.stat().st_mtime, default=None
    )
    if path is None or time.time() - path.stat().st_mtime > RESUME_WITHIN_S or _is_finished(path):
        return None
    descriptor = os.open(path, _FLAGS)
    with suppress(InputError):
        earlier = XdfFile(path) if _lock(descriptor) and not is_packed(path) else None
        if (
            earlier
            and earlier.is_ours
            and any(e.facts.get("bed") == bed for e in earlier.journal if e.kind == "setup")
        ):
            _set_aside_torn_end(path, descriptor, earlier.whole_bytes)
            return NightFile(path, descriptor, earlier)
    os.close(descriptor)
    return None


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
