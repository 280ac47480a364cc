"""The recordings and scorings that the arguments of `analyze` name."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from breathwatch.files.folder import Pairs, files_of, is_night, pair
from breathwatch.runtime import system
from breathwatch.runtime.console import say
from breathwatch.runtime.errors import InputError


def find_nights(paths: Sequence[Path], scoring: Sequence[Path]) -> Pairs:
    """Each recording with its scoring files. Whatever was paired by name is said."""
    folders = [path for path in paths if path.is_dir()]
    apart = next((path for path in scoring if path.is_dir()), None)
    if apart and len(scoring) > 1:
        raise InputError("--scoring takes one folder, or the files of one night: name just one of these")
    if scoring and not apart and (folders or len(paths) > 1):
        raise InputError("--scoring FILE belongs to one night: for several, name a folder of scorings")
    if not folders and not apart:
        return dict.fromkeys(paths, tuple(scoring))
    nights: dict[Path, tuple[Path, ...]] = {}
    left_over: list[Path] = []
    for path in paths:
        if path not in folders:
            nights.setdefault(path, ())
            continue
        files = files_of(path)
        recordings = list(filter(is_night, files))
        if not recordings:
            raise InputError(f"{path} holds no EDF, BDF or XDF recording: name the folder that does")
        below = sorted(each.name for each in path.iterdir() if _may_hold_nights(each))
        if below:
            say(f"Subfolders of {path} are not searched: {', '.join(below[:5])}{', ...' * (len(below) > 5)}")
        beside = pair(recordings, files)
        nights |= beside.scorings
        left_over += beside.left_over
    if apart:
        found = pair(list(nights), files_of(apart), only_scorings=True)
        if not any(found.scorings.values()):
            raise InputError(f"no file in {apart} is named after a night: call them as in NAME.scoring.csv")
        left_over += [*(path for files in nights.values() for path in files), *found.left_over]
        nights = dict(found.scorings)
    _say_pairs(nights, left_over)
    return nights


def _may_hold_nights(path: Path) -> bool:
    """Any folder that is not hidden, unless it has a night's results and no recording."""
    with suppress(OSError, InputError):
        if (path / "summary.json").is_file() and not any(map(is_night, files_of(path))):
            return False
    return path.is_dir() and path.name[0] != "."


def _say_pairs(nights: Pairs, left_over: Sequence[Path]) -> None:
    say(f"Nights found: {len(nights)}, of which {sum(map(bool, nights.values()))} with a scoring file")
    for path, files in nights.items():
        say(f"  {path.name}: {' + '.join(file.name for file in files) or 'no scoring file'}")
    taken = {file.resolve() for files in nights.values() for file in files}
    for path in dict.fromkeys(left_over):
        if path.resolve() not in taken:
            say(f"  Left over, and not used: {path}")


def namesakes(paths: Sequence[Path]) -> list[Path]:
    """The recordings whose results would share a folder."""
    counts = Counter(system.name_key(path.stem) for path in paths)
    return [path for path in paths if counts[system.name_key(path.stem)] > 1]


def say_unused_scorings(path: Path) -> None:
    """A night that is named as a file takes no scoring unasked, though its folder would give it one."""
    with suppress(InputError):
        if path.is_file() and (found := pair([path], files_of(path.parent)).scorings.get(path)):
            named = " ".join(f"--scoring {system.quoted(str(file))}" for file in found)
            say(f"A scoring lies beside {path.name} and is not used: add {named}")
