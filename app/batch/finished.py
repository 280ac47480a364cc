"""A mark in a night's results of what they were made from, so that a batch can be resumed."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from breathwatch.files.output import replacing
from breathwatch.files.tables import plain
from breathwatch.runtime.errors import InputError
from breathwatch.stored.reading import Job
from breathwatch.stored.results_folder import files_in, identity_of

_MARK = ".finished.json"
_ANALYSING = ("stream", "estimators", "files", "pipeline", "night", "report", "config", "stored", "batch")


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _source_files() -> list[Path]:
    """An editable install keeps each subpackage in a place of its own."""
    found: list[Path] = []
    for name in _ANALYSING:
        spec = find_spec(f"breathwatch.{name}")
        for folder in (spec and spec.submodule_search_locations) or ():
            found += sorted(path for path in Path(folder).rglob("*.*") if "__pycache__" not in path.parts)
    return found


@cache
def _program() -> tuple[str, list[str | None]]:
    """Results change between releases too, so the version alone does not tell."""
    return version("breathwatch"), [_digest(path) for path in _source_files()]


def fingerprint(job: Job, options: object, files: Iterable[Path]) -> str | None:
    """Changes with the recording, scoring, edits, `options`, other `files` or program. None if unreadable."""
    read = [*job.files.scorings, job.files.edit_file.path, *files]
    try:
        # The identity samples a large file, so its time of change counts too.
        recording = identity_of(job.path), job.path.stat().st_mtime_ns
        # Threads change no result, and how a scoring was found matters only for an empty list.
        night_files = replace(job.files, paired=bool(job.files.empty_lists()))
        job = replace(job, files=night_files, threads=False)
        facts = _program(), recording, job, options, [_digest(path) for path in read]
    except (OSError, InputError):
        return None
    return hashlib.sha256(json.dumps(plain(facts, exact=True), default=_text).encode()).hexdigest()


def _text(value: object) -> str:
    """A file's content is in the fingerprint, so the way to it does not matter."""
    if isinstance(value, Path):
        return value.name
    return repr(value)


def _results(folder: Path) -> dict[str, str | None]:
    return {path.name: _digest(path) for path in files_in(folder)}


def mark_finished(folder: Path, made_from: str, kept: Mapping[str, Any]) -> None:
    with replacing(folder / _MARK) as file:
        file.write(json.dumps({"made_from": made_from, "results": _results(folder), "kept": kept}).encode())


def finished(folder: Path, made_from: str) -> dict[str, Any] | None:
    """What was kept with the mark, and the summary, if the results are untouched and made from the same."""
    try:
        mark = json.loads((folder / _MARK).read_bytes())
        if mark["made_from"] == made_from and mark["results"] == _results(folder):
            return {**mark["kept"], "summary": json.loads((folder / "summary.json").read_bytes())}
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None
