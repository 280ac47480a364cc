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

from breathwatch.files.limits import MAX_DURATION_S
from breathwatch.files.xdf.content import first_bytes, is_packed
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.journal import FINISHED, JOURNAL_ID
from breathwatch.files.xdf.survey import survey
from breathwatch.files.xdf.writer import journal_name
from breathwatch.runtime import system
from breathwatch.runtime.errors import InputError

RESUME_WITHIN_S = 4 * 3600.0
"""An unfinished recording that was last written longer ago belongs to another night."""
RESUME_UNNAMED_WITHIN_S = 1800.0
"""Without a study ID only time tells two patients apart. This allows a reboot, but hardly a new hook-up."""
LONGEST_STUDY = 64

_LONGEST_STEM_BYTES = 230  # File systems allow 255, and endings are added.
_HEADER_BYTES = 4096  # The journal's header lies within these.
_IN_USE_S = 3.0  # A monitor writes every second or two.
_CLOCKS_APART_S = 60.0  # A file server stamps files by its own clock.
_OWNER_ONLY = 0o600
_FLAGS = os.O_RDWR | os.O_APPEND | system.BINARY


@dataclass(frozen=True)
class NightFile:
    path: Path
    descriptor: int
    """Open for appending and reading, and locked against other monitors."""
    earlier: XdfFile | None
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
    return _first_free(folder, f"{name}_{ending}" if ending else name)


def _first_free(folder: Path, stem: str) -> NightFile:
    """A name that differs from another only in case is taken too, since their results would meet."""
    taken = {system.name_key(path.name) for path in folder.iterdir()}
    for attempt in count(1):
        path = folder / f"{stem}{f'_{attempt}' if attempt > 1 else ''}.xdf"
        if system.name_key(path.name) not in taken:
            with suppress(FileExistsError):
                descriptor = os.open(path, _FLAGS | os.O_CREAT | os.O_EXCL, _OWNER_ONLY)
                break
    _lock(descriptor)
    system.sync_folder(folder)
    return NightFile(path, descriptor, None)


def _last_night(folder: Path, stem: str, bed: str) -> Path | None:
    """Beds such as "Room 1" and "Room-1" have the same stem, so the files' headers tell them apart."""
    named = re.compile(rf"{re.escape(system.name_key(stem))}_\d{{4}}-.*\.xdf")
    written = {}
    for path in folder.iterdir():
        with suppress(FileNotFoundError):
            # An empty file has only just been made, perhaps by another bed.
            if named.fullmatch(system.name_key(path.name)) and (status := path.stat()).st_size:
                written[path] = status.st_mtime_ns, path.name
    newest_first = sorted(written, key=written.__getitem__, reverse=True)
    return next((path for path in newest_first if _named_bed(path, bed) is not False), None)


def _named_bed(path: Path, bed: str) -> bool | None:
    """Whether the file's header names this bed; None if it names none."""
    try:
        header = first_bytes(path, _HEADER_BYTES)
    except InputError:
        return None
    found = re.search(rb"<name>[^<]* journal</name>", header)
    if not found:
        return None
    return found[0] == journal_name(bed).encode(errors="replace")


def _continued(folder: Path, stem: str, bed: str, study: str, not_before_unix: float) -> NightFile | str:
    """The night that goes on; else why an unfinished one does not, if there is one."""
    path = _last_night(folder, stem, bed)
    if path is None or _is_finished(path):
        return ""
    written_unix = path.stat().st_mtime
    refusal = f"The unfinished night in {path.name} is not continued"
    if time.time() - written_unix > (RESUME_WITHIN_S if study else RESUME_UNNAMED_WITHIN_S):
        return f"{refusal}: it stopped too long ago."
    if written_unix < not_before_unix:
        return f"{refusal}: the roll-over time has passed."
    with ExitStack() as stack:
        stack.callback(os.close, descriptor := os.open(path, _FLAGS))
        if not _lock(descriptor) or is_packed(path):
            return ""
        try:
            earlier = XdfFile(path)
            if not (earlier.is_ours and JOURNAL_ID in earlier.streams and _named_bed(path, bed)):
                return f"{refusal}: its header is damaged."
            its_study = _study_of(earlier)
            if its_study != study:
                return f"{refusal}: {_other_study(its_study)}"
            zero_unix, repairs = _zero_of(earlier, written_unix)
        except InputError:
            return f"{refusal}: it cannot be read."
        _set_aside_torn_end(path, descriptor, earlier.whole_bytes)
        stack.pop_all()
    return NightFile(path, descriptor, earlier, "", zero_unix, (*earlier.journal_repairs, *repairs))


def _other_study(its_study: str | None) -> str:
    """The new file is by then the bed's last, so a restart alone would not go back to the old."""
    if its_study is None:
        return "its study ID cannot be read."
    if its_study:
        has, option = (f"its study ID is {its_study}", f"with --study {system.quoted(its_study)}")
    else:
        has, option = ("it has no study ID", "without --study")
    return (
        f"{has}. If this is the same patient, stop now, move the new recording out of its folder, "
        f"and start again {option}."
    )


def _study_of(file: XdfFile) -> str | None:
    """None if it is not known. A file's name can only show that there was none."""
    for entry in file.journal:
        if entry.kind == "setup":
            return str(entry.facts.get("study", ""))
    if not re.fullmatch(r".*_\d{4}(-\d\d){2}_\d\d(-\d\d){2}", file.path.stem):
        return None
    return ""


def _zero_of(file: XdfFile, written_unix: float) -> tuple[float | None, list[str]]:
    """Without a time zero, new samples would lie over the old. The last of those came with the last write."""
    for zero_unix in file.facts("zero", "unix_time"):
        if -_CLOCKS_APART_S < written_unix - zero_unix < MAX_DURATION_S:
            return zero_unix, []
    duration_s = survey(file).duration_s
    if not duration_s:
        return None, []
    return written_unix - duration_s, [
        "The night's start is not on record, so the outage's length is estimated."
    ]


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
    try:
        return system.try_lock(descriptor)
    except OSError:  # Some network file systems have no locks.
        return time.time() - os.fstat(descriptor).st_mtime > _IN_USE_S
