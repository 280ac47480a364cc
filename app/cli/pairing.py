"""What the console says of the nights that were found, and of their scorings."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from breathwatch.files.folder import files_of, is_night
from breathwatch.runtime import system
from breathwatch.runtime.console import say
from breathwatch.runtime.errors import InputError
from breathwatch.stored.night_files import FoundNights, NightFiles, unasked_scorings

_MOST_SUBFOLDERS = 5


def say_found(paths: Sequence[Path], found: FoundNights) -> None:
    """Whatever was paired by name, and whatever was passed over."""
    if not found.paired:
        for night in found.nights:
            say_unasked_scorings(night)
        return
    for folder in filter(Path.is_dir, paths):
        _say_subfolders(folder)
    scored = [night for night in found.nights if night.scorings]
    say(f"Nights found: {len(found.nights)}, of which {len(scored)} with a scoring file")
    for night in found.nights:
        names = " + ".join(path.name for path in night.scorings)
        say(f"  {night.recording.name}: {names or 'no scoring file'}")
    for path in found.left_over:
        say(f"  Left over, and not used: {path}")


def say_unasked_scorings(night: NightFiles) -> None:
    options = [f"--scoring {system.quoted(str(path))}" for path in unasked_scorings(night)]
    if options:
        say(f"A scoring lies beside {night.recording.name} and is not used: add {' '.join(options)}")


def _say_subfolders(folder: Path) -> None:
    names = sorted(path.name for path in folder.iterdir() if _may_hold_nights(path))
    if len(names) > _MOST_SUBFOLDERS:
        names = [*names[:_MOST_SUBFOLDERS], "..."]
    if names:
        say(f"Subfolders of {folder} are not searched: {', '.join(names)}")


def _may_hold_nights(path: Path) -> bool:
    """Any folder that is not hidden, unless it has a night's results and no recording."""
    with suppress(OSError, InputError):
        if (path / "summary.json").is_file() and not any(map(is_night, files_of(path))):
            return False
    return path.is_dir() and path.name[0] != "."
