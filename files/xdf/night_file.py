"""Which file a bed records into: a new one, or the night that a crash left unfinished."""

import os
import re
import time
import unicodedata
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count
from pathlib import Path

from breathwatch.files.xdf.content import is_packed
from breathwatch.files.xdf.earlier_night import is_finished, last_night, named_bed, study_of, zero_of
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.journal import JOURNAL_ID
from breathwatch.runtime import system
from breathwatch.runtime.errors import InputError

RESUME_WITHIN_S = 4 * 3600.0
"""An unfinished recording that was last written longer ago belongs to another night."""
RESUME_UNNAMED_WITHIN_S = 1800.0
"""Without a study ID only time tells two patients apart. This allows a reboot, but hardly a new hook-up."""
LONGEST_STUDY = 64

_LONGEST_STEM_BYTES = 230  # File systems allow 255, and endings are added.
_IN_USE_S = 3.0  # A monitor writes every second or two.
_OWNER_ONLY = 0o600
_FLAGS = os.O_RDWR | os.O_APPEND | system.BINARY


@dataclass(frozen=True, kw_only=True)
class NightFile:
    path: Path
    descriptor: int
    """Open for appending and reading, and locked against other monitors."""
    earlier: XdfFile | None = None
    """What the file already holds, if the night goes on."""
    passed_over: str = ""
    """Why an unfinished night of this bed is not continued, in a sentence."""
    zero_unix: float | None = None
    """When the night that goes on began; None if it has no samples yet."""
    repairs: tuple[str, ...] = ()
    """What was damaged in the night that goes on."""

    @property
    def last_stream_id(self) -> int:
        if self.earlier:
            return max(self.earlier.streams)
        return JOURNAL_ID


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
        if new:
            return _created(folder, stem, study)
        found = _continued(folder, stem, bed, study, not_before_unix)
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
                written = os.write(file.descriptor, left)
                left = left[written:]
        system.sync(file.descriptor)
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
    if ending:
        name += f"_{ending}"
    return _first_free(folder, name)


def _first_free(folder: Path, stem: str) -> NightFile:
    """A name that differs from another only in case is taken too, since their results would meet."""
    taken = {system.name_key(path.name) for path in folder.iterdir()}
    for attempt in count(1):
        suffix = f"_{attempt}" if attempt > 1 else ""
        path = folder / f"{stem}{suffix}.xdf"
        if system.name_key(path.name) not in taken:
            with suppress(FileExistsError):
                descriptor = os.open(path, _FLAGS | os.O_CREAT | os.O_EXCL, _OWNER_ONLY)
                break
    _lock(descriptor)
    system.sync_folder(folder)
    return NightFile(path=path, descriptor=descriptor)


def _continued(folder: Path, stem: str, bed: str, study: str, not_before_unix: float) -> NightFile | str:
    """The night that goes on; else why an unfinished one does not, if there is one."""
    path = last_night(folder, stem, bed)
    if path is None or is_finished(path):
        return ""
    written_unix = path.stat().st_mtime
    refusal = f"The unfinished night in {path.name} is not continued"
    within_s = RESUME_WITHIN_S if study else RESUME_UNNAMED_WITHIN_S
    if time.time() - written_unix > within_s:
        return f"{refusal}: it stopped too long ago."
    if written_unix < not_before_unix:
        return f"{refusal}: the roll-over time has passed."
    with ExitStack() as stack:
        descriptor = os.open(path, _FLAGS)
        stack.callback(os.close, descriptor)
        if not _lock(descriptor) or is_packed(path):
            return ""
        try:
            earlier = XdfFile(path)
            if not (earlier.is_ours and JOURNAL_ID in earlier.streams and named_bed(path, bed)):
                return f"{refusal}: its header is damaged."
            its_study = study_of(earlier)
            if its_study != study:
                return f"{refusal}: {_other_study(its_study)}"
            zero_unix, repairs = zero_of(earlier, written_unix)
        except InputError:
            return f"{refusal}: it cannot be read."
        _set_aside_torn_end(path, descriptor, earlier.whole_bytes)
        stack.pop_all()
    return NightFile(
        path=path,
        descriptor=descriptor,
        earlier=earlier,
        zero_unix=zero_unix,
        repairs=(*earlier.journal_repairs, *repairs),
    )


def _other_study(its_study: str | None) -> str:
    """The new file is by then the bed's last, so a restart alone would not go back to the old."""
    if its_study is None:
        return "its study ID cannot be read."
    if its_study:
        has = f"its study ID is {its_study}"
        option = f"with --study {system.quoted(its_study)}"
    else:
        has = "it has no study ID"
        option = "without --study"
    return (
        f"{has}. If this is the same patient, stop now, move the new recording out of its folder, "
        f"and start again {option}."
    )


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
    try:
        return system.try_lock(descriptor)
    except OSError:  # Some network file systems have no locks.
        return time.time() - os.fstat(descriptor).st_mtime > _IN_USE_S
