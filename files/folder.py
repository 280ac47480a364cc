"""The nights in a folder, and the scoring files that belong to each."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from breathwatch.files.edf.header import SIGNAL_WIDTHS, decode, is_edf
from breathwatch.files.scoring.scoring import SCORING_ENDINGS
from breathwatch.files.text import opened
from breathwatch.runtime.errors import InputError

_RECORDINGS = (".edf", ".bdf", ".rec", ".xdf", ".xdfz", ".xdf.gz")
_SCORINGS = (".edf", ".xml", ".csv", ".tsv", ".txt")
# A night takes the first group of which it has a file. Two scorings of one night would count events twice.
_GROUPS = (
    *((ending,) for ending in SCORING_ENDINGS),
    (".stages.csv", ".events.csv"),
    ("_eve.edf",),
    (".xml",),
    (".edf",),
    (".csv",),
    (".tsv",),
)
_NO_SIGNALS = {"edf annotations", "bdf annotations", "crc16"}
_RESMED = re.compile(r"(\d{8}_\d{6})_(BRP|EVE|PLD|SAD|SA2|CSL)\.edf", re.IGNORECASE)
_RESMED_APART_S = 60  # The device opens the files of one session some seconds apart.

Pairs = Mapping[Path, tuple[Path, ...]]


@dataclass(frozen=True)
class Pairing:
    scorings: Pairs
    """Every recording, with its scoring files, if any."""
    left_over: tuple[Path, ...]
    """Files that could be scorings, and that no night took."""


def files_of(folder: Path) -> list[Path]:
    """By name, without hidden files and subfolders. A broken link is listed, so that it gets its error."""
    try:
        return sorted(p for p in folder.iterdir() if not p.name.startswith(".") and _is_file_or_lost(p))
    except OSError as error:
        raise InputError(f"cannot list {folder}: {error.strerror}") from error


def _is_file_or_lost(path: Path) -> bool:
    return path.is_file() or not path.exists()


def is_night(path: Path) -> bool:
    """A file that cannot be read counts as a night, so that its analysis says what is wrong with it."""
    name = path.name.lower()
    resmed = _RESMED.fullmatch(path.name)
    if not name.endswith(_RECORDINGS) or name.endswith(".scoring.edf"):
        return False
    if resmed and resmed[2].upper() != "BRP":  # Only BRP holds the flow.
        return False
    try:
        return not _holds_only_annotations(path, path.stat().st_mtime_ns)
    except (OSError, InputError, ValueError):
        return True


@lru_cache(maxsize=1 << 14)
def _holds_only_annotations(path: Path, changed_ns: int) -> bool:
    with opened(path) as file:
        head = file.read(256)
        count = int(head[252:]) if is_edf(head) else 0
        labels = {decode(file.read(SIGNAL_WIDTHS["label"])).lower() for _ in range(count)}
    return bool(labels) and labels <= _NO_SIGNALS


def pair(recordings: Sequence[Path], files: Iterable[Path], *, only_scorings: bool = False) -> Pairing:
    """A scoring's name is the recording's whole stem and a known ending, in either case.

    Among `only_scorings`, NAME.txt is one too; beside a recording it is as likely to hold notes.
    """
    candidates = [path for path in files if path.name.lower().endswith(_SCORINGS) and not is_night(path)]
    groups = (*_GROUPS, (".txt",)) if only_scorings else _GROUPS
    named = {
        (path.name[: -len(ending)], ending): path
        for path in candidates
        for group in groups
        for ending in group
        if path.name.lower().endswith(ending)
    }
    sessions = _resmed_sessions(recordings, candidates)

    def scoring_of(recording: Path) -> tuple[Path, ...]:
        for group in groups:
            stem = re.sub(r"(?i)_BRP$", "", recording.stem) if group == ("_eve.edf",) else recording.stem
            found = tuple(named[stem, ending] for ending in group if (stem, ending) in named)
            if found:
                return found
        return sessions.get(recording, ())

    scorings = {recording: scoring_of(recording) for recording in recordings}
    taken = {path for found in scorings.values() for path in found}
    return Pairing(scorings, tuple(path for path in candidates if path not in taken))


def _resmed_sessions(recordings: Sequence[Path], candidates: Sequence[Path]) -> Pairs:
    """The EVE file that began with each BRP file, where just one did."""
    events = _stamps(candidates, "EVE")
    sessions = {}
    for recording, began in _stamps(recordings, "BRP").items():
        near = [path for path, at in events.items() if abs((at - began).total_seconds()) <= _RESMED_APART_S]
        if len(near) == 1:
            sessions[recording] = tuple(near)
    return sessions


def _stamps(paths: Iterable[Path], kind: str) -> dict[Path, datetime]:
    stamps = {}
    for path in paths:
        match = _RESMED.fullmatch(path.name)
        if match and match[2].upper() == kind:
            with suppress(ValueError):
                stamps[path] = datetime.strptime(match[1], "%Y%m%d_%H%M%S")
    return stamps
