"""Keeping `analyze` from writing over an input, or over the results of another recording."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from breathwatch.files.text import opened
from breathwatch.night.night import Night
from breathwatch.pipeline.catalogue import TABLES
from breathwatch.runtime import system
from breathwatch.runtime.errors import InputError

_WRITTEN = (
    "summary.json",
    "report.html",
    *(f"{name}.csv" for name in ("series", "events", "stages", *TABLES)),
)
_OF_A_SPAN = ("span.json", "span.svg")
_FIRST_BYTE = 168  # What comes before it in an EDF file names the patient, and may be blanked later.
_PIECE_BYTES = 1 << 16
_PIECES = 256
_LENGTH_SHARE = 0.002  # Releases differ a little in where they end a night.
_LENGTH_S = 2.0


def identity_of(path: Path, size: int | None = None) -> dict[str, Any]:
    """A digest of the file, or of its first `size` bytes. Of a large one, pieces spread over all of it."""
    digest = hashlib.sha256()
    with opened(path) as file:
        if size is None:
            size = file.seek(0, 2)
        for at in range(_FIRST_BYTE, size, max(_PIECE_BYTES, size // _PIECES)):
            file.seek(at)
            digest.update(file.read(min(_PIECE_BYTES, size - at)))
    return {"bytes": size, "digest": digest.hexdigest()}


def refuse_inputs(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    # A cohort has too many pairs to compare them all.
    numbered: defaultdict[int, list[Path]] = defaultdict(list)
    for path in filter(Path.exists, inputs):
        numbered[path.stat().st_ino].append(path)
    for target in filter(Path.exists, targets):
        for path in filter(target.samefile, numbered[target.stat().st_ino]):
            raise InputError(f"{path} is an input, and the results would overwrite it: choose another --out")


def namesakes(paths: Sequence[Path]) -> list[Path]:
    """The recordings whose results would share a folder."""
    counts = Counter(system.name_key(path.stem) for path in paths)
    return [path for path in paths if counts[system.name_key(path.stem)] > 1]


def files_in(folder: Path) -> list[Path]:
    """All that an analysis may write."""
    return [folder / name for name in (*_WRITTEN, *_OF_A_SPAN)]


def _earlier_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
    except (OSError, ValueError):
        return {}
    if not isinstance(summary, dict):
        return {}
    return summary


def refuse_whole_night(folder: Path) -> None:
    """A span's results must not take the place of the whole night's."""
    summary = _earlier_summary(folder)
    if summary and summary.get("to_s") is None:
        raise InputError(
            f"{folder} holds the results of the whole night, which those of a span would overwrite: "
            "choose another --out"
        )


def drop_span(folder: Path) -> None:
    """Delete what an analysis of a span wrote and the next may not, lest it be read as the next one's."""
    if _earlier_summary(folder).get("to_s") is not None:
        for name in (*_OF_A_SPAN, "report.html"):
            try:
                (folder / name).unlink(missing_ok=True)
            except OSError as error:
                raise InputError(
                    f"cannot replace {folder / name}: {error.strerror}; choose another --out"
                ) from error


def refuse_other_results(folder: Path, recording: Path, night: Night | None = None) -> None:
    """Results that store no identity are compared with the `night`, by start time and length."""
    if not (folder / "summary.json").exists():
        return
    try:
        with opened(folder / "summary.json") as file:
            summary = json.load(file)
        stored = summary.get("recording")
        if stored:
            # A recording that has grown since it was analysed is still the same.
            same = identity_of(recording, min(int(stored["bytes"]), recording.stat().st_size)) == stored
        else:
            same = night is None or _looks_like(summary, night)
    except (ValueError, KeyError, TypeError, AttributeError):
        same = False
    if not same:
        raise InputError(
            f"{folder} holds the results of another recording than {recording}, which would be overwritten: "
            "choose another --out, or delete that folder"
        )


def _looks_like(summary: Mapping[str, Any], night: Night) -> bool:
    start = summary["start_time"]
    if start and night.start_time and start != night.start_time.isoformat("seconds"):
        return False
    if not abs(summary["duration_s"] - night.time_s) <= max(_LENGTH_S, _LENGTH_SHARE * night.time_s):
        return False
    return all(_has_rate(night, used["rate_hz"]) for used in summary["channels"])


def _has_rate(night: Night, rate_hz: float) -> bool:
    return any(abs(rate_hz / channel.rate_hz - 1) < 0.05 for channel in night.channels if channel.rate_hz)
