"""A reviewer's edits, and the file beside a recording that keeps them."""

import json
import os
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from breathwatch.files.limits import MAX_DURATION_S
from breathwatch.files.output import replacing
from breathwatch.files.scoring.terms import EVENTS
from breathwatch.files.text import read_text
from breathwatch.runtime import system
from breathwatch.runtime.errors import InputError

FORMAT_VERSION = 1
ACTIONS = ("exclude", "remove", "add")
EDITABLE_KINDS = (*EVENTS, "periodic_breathing", "cheyne_stokes", "signal_loss", "gap")
"""As `events.csv` names them."""
_LOCK_WAIT_S = 10.0  # Another writer holds the lock for milliseconds.


@dataclass(frozen=True)
class Edit:
    """Exclude a span, remove the events of a kind that overlap it, or add an event."""

    action: str
    onset_s: float
    duration_s: float
    kind: str = ""
    group: str | None = None
    """Ties the edits of one gesture: to retype or resize an event is to remove it and add another."""

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s

    @classmethod
    def of(cls, mapping: object) -> Self:
        """The edit that a JSON object describes. Raises `InputError` if it describes none."""
        if not isinstance(mapping, Mapping):
            raise InputError("an edit must be an object with action, onset_s and duration_s")
        action = mapping.get("action")
        kind = mapping.get("kind")
        group = mapping.get("group")
        if action not in ACTIONS:
            raise InputError(f"action must be one of {', '.join(ACTIONS)}, not {action!r:.40}")
        if action != "exclude" and kind not in EDITABLE_KINDS:
            raise InputError(f"kind must be one of {', '.join(EDITABLE_KINDS)}, not {kind!r:.40}")
        if action == "exclude" and kind:
            raise InputError("an exclusion leaves out all of its span, so it takes no kind")
        if not isinstance(group, str | None):
            raise InputError(f"group must be text, not {group!r:.40}")
        onset_s = _seconds(mapping, "onset_s")
        duration_s = _seconds(mapping, "duration_s")
        if not duration_s:
            raise InputError("duration_s must be above 0")
        return cls(str(action), onset_s, duration_s, kind=str(kind or ""), group=group or None)

    def as_json(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value not in ("", None)}


def _seconds(mapping: Mapping[str, object], key: str) -> float:
    value = mapping.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= MAX_DURATION_S:
        raise InputError(f"{key} must be a number from 0 to {MAX_DURATION_S:.0f}, not {value!r:.40}")
    return float(value)


class EditFile:
    """The edits of one recording. Any number of threads and processes may change them at once.

    A change gives all the edits that the file then holds, and is on the disk when it returns.
    What cannot be read or saved raises `InputError`, and the file stays as it was.
    """

    def __init__(self, recording: Path) -> None:
        self.path = recording.with_name(f"{recording.stem}.review.json")

    def read(self) -> list[Edit]:
        return self._edits(self._document())

    def append(self, edits: Iterable[Edit]) -> list[Edit]:
        """Save one gesture, under a group of its own."""
        group = uuid.uuid4().hex[:12]
        entries = [Edit.of(asdict(replace(edit, group=group))).as_json() for edit in edits]
        if not entries:
            return self.read()
        with self._locked():
            document = self._document()
            return self._save(document | {"edits": document["edits"] + entries})

    def undo(self, group: str | None = None) -> list[Edit]:
        """Take back a gesture, by default the last. An edit with no group is a gesture by itself."""
        with self._locked():
            document = self._document()
            entries = document["edits"]
            if not entries and not group:
                return []
            group = group or entries[-1].get("group")
            if group:
                kept = [entry for entry in entries if entry.get("group") != group]
            else:
                kept = entries[:-1]
            if len(kept) == len(entries):
                raise InputError(f"that edit is no longer in {self.path.name}: it has been undone already")
            return self._save(document | {"edits": kept})

    def refusal(self) -> str | None:
        """Why edits could not be saved, found by writing a file beside the recording; None if they can."""
        try:
            with self._locked():
                self._document()
                trial = self.path.with_name(f".{self.path.name}.trial")
                _write_through(trial, b"\n")
                trial.unlink()
        except InputError as error:
            return f"Edits cannot be saved: {error}."
        return None

    def _document(self) -> dict[str, Any]:
        if not os.path.lexists(self.path):
            return {"format_version": FORMAT_VERSION, "edits": []}
        text = read_text(self.path)
        try:
            document = json.loads(text)
        except (ValueError, RecursionError) as error:
            why = str(error) if text.strip() else "it is empty"
            raise self._damaged(why) from None
        version = document.get("format_version") if isinstance(document, dict) else None
        if type(version) is int and version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format_version {version}, and this release reads {FORMAT_VERSION}: "
                "upgrade breathwatch"
            )
        if version != FORMAT_VERSION or not isinstance(document.get("edits"), list):
            raise self._damaged(f'it needs "format_version": {FORMAT_VERSION} and a list of "edits"')
        self._edits(document)
        return dict(document)

    def _edits(self, document: Mapping[str, Any]) -> list[Edit]:
        edits = []
        for number, entry in enumerate(document["edits"], 1):
            try:
                edits.append(Edit.of(entry))
            except InputError as error:
                raise self._damaged(f"edit {number}: {error}") from None
        return edits

    def _damaged(self, why: str) -> InputError:
        return InputError(f"{self.path} is damaged ({why}): mend it, or move it away to go on without edits")

    def _save(self, document: Mapping[str, Any]) -> list[Edit]:
        _write_through(self.path.resolve(), json.dumps(document, indent=1).encode() + b"\n")
        return self._edits(document)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """The lock is on a file that is never replaced. The system frees it when its holder dies."""
        try:
            if self.path.exists() and not os.access(self.path, os.W_OK):
                raise InputError(f"{self.path} is read-only: make it writable")
            lock = os.open(self.path.with_name(f".{self.path.name}.lock"), os.O_RDWR | os.O_CREAT, 0o666)
            try:
                deadline_s = time.monotonic() + _LOCK_WAIT_S
                while not system.try_lock(lock):
                    if time.monotonic() > deadline_s:
                        raise InputError(f"another program keeps {self.path} locked: close it and try again")
                    time.sleep(0.005)
                yield
            finally:
                os.close(lock)
        except OSError as error:
            raise _unwritable(self.path, error) from error


def _write_through(path: Path, content: bytes) -> None:
    try:
        mode = 0o666
        if path.exists():
            mode = path.stat().st_mode & 0o777
        with replacing(path, mode=mode) as file:
            file.write(content)
            file.flush()
            system.sync(file.fileno())
    except InputError as error:
        raise _unwritable(path, error.__cause__) from error
    system.sync_folder(path.parent)


def _unwritable(path: Path, error: BaseException | None) -> InputError:
    return InputError(
        f"the folder {path.parent} cannot be written to ({getattr(error, 'strerror', error)}): "
        "make it writable, or copy the recording to one that is"
    )
