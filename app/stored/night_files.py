"""Which files make a night. `analyze`, `review`, `export` and the Python call all ask `find_nights`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from breathwatch.files.edits import Edit, EditFile
from breathwatch.files.folder import files_of, is_night, pair
from breathwatch.files.scoring.empty_list import is_empty_list
from breathwatch.runtime.errors import InputError


class NoRecordingError(InputError):
    """A folder holds no night."""


@dataclass(frozen=True, kw_only=True)
class NightFiles:
    recording: Path
    scorings: tuple[Path, ...] = ()
    paired: bool = False
    """Whether the scorings were found by their names, and not named by the user."""
    edits: bool = True
    """Whether the edits beside the recording apply."""

    @property
    def edit_file(self) -> EditFile:
        return EditFile(self.recording)

    @property
    def paths(self) -> list[Path]:
        """All that belong to the night, which no result may overwrite."""
        return [self.recording, self.edit_file.path, *self.scorings]

    def read_edits(self) -> list[Edit]:
        if self.edits and self.recording.is_file():
            return self.edit_file.read()
        return []

    def empty_lists(self) -> list[Path]:
        """The scorings that say that the scorer found no event. One that the user names must hold some."""
        if not self.paired:
            return []
        return list(filter(is_empty_list, self.scorings))

    def scorings_to_read(self) -> tuple[Path, ...]:
        """None if all are empty lists, which their readers would refuse."""
        if len(self.empty_lists()) == len(self.scorings):
            return ()
        return self.scorings


@dataclass(frozen=True)
class FoundNights:
    nights: list[NightFiles]
    paired: bool
    """Whether scorings were looked for by name."""
    left_over: list[Path]
    """Files that could be scorings, and that no night took."""


def find_nights(
    paths: Sequence[Path], scoring: Sequence[Path] = (), *, edits: bool = True, confined: bool = False
) -> FoundNights:
    """The nights that some recordings and folders stand for, each with its scorings and edits.

    A night in a folder takes the scoring that is named after it. One that is named as a file takes none
    unasked. `scoring` is one night's files, or one folder, in which every night then looks for its own.
    If `confined`, a link that leads out of a folder of nights, or nowhere, is not followed.
    """
    folders = [path for path in paths if path.is_dir()]
    scoring_folder = _scoring_folder(scoring, several_nights=bool(folders) or len(paths) > 1)
    paired = bool(folders or scoring_folder)
    scorings: dict[Path, tuple[Path, ...]] = {}
    candidates: list[Path] = []
    for path in paths:
        if path not in folders:
            scorings.setdefault(path, ())
            continue
        files = _files_in(path, confined=confined)
        recordings = list(filter(is_night, files))
        if not recordings:
            raise NoRecordingError(f"{path} holds no EDF, BDF or XDF recording: name the folder that does")
        beside = pair(recordings, files)
        scorings |= beside.scorings
        candidates += beside.left_over
    if scoring_folder:
        apart = pair(list(scorings), files_of(scoring_folder), only_scorings=True)
        if not any(apart.scorings.values()):
            raise InputError(
                f"no file in {scoring_folder} is named after a night: call them as in NAME.scoring.csv"
            )
        candidates += [path for files in scorings.values() for path in files]
        candidates += apart.left_over
        scorings = dict(apart.scorings)
    elif scoring:
        scorings = dict.fromkeys(scorings, tuple(scoring))
    nights = [
        NightFiles(recording=path, scorings=files, paired=paired, edits=edits)
        for path, files in scorings.items()
    ]
    return FoundNights(nights, paired, _left_over(candidates, nights))


def find_night(path: Path, scoring: Sequence[Path] = (), *, edits: bool = True) -> NightFiles:
    """`find_nights`, for what takes only one."""
    if path.is_dir():
        raise InputError(f"{path} is a folder: name one recording in it")
    (night,) = find_nights([path], scoring, edits=edits).nights
    return night


def unasked_scorings(night: NightFiles) -> tuple[Path, ...]:
    """Those that a night which is named as a file would get from its folder, and does not."""
    path = night.recording
    if night.paired or night.scorings or not path.is_file():
        return ()
    try:
        return pair([path], files_of(path.parent)).scorings[path]
    except InputError:
        return ()


def _scoring_folder(scoring: Sequence[Path], *, several_nights: bool) -> Path | None:
    if any(path.is_dir() for path in scoring):
        if len(scoring) > 1:
            raise InputError("--scoring takes one folder, or the files of one night: name just one of these")
        return scoring[0]
    if scoring and several_nights:
        raise InputError("--scoring FILE belongs to one night: for several, name a folder of scorings")
    return None


def _files_in(folder: Path, *, confined: bool) -> list[Path]:
    files = files_of(folder)
    if not confined:
        return files
    inside = folder.resolve()
    return [path for path in files if path.is_file() and path.resolve().is_relative_to(inside)]


def _left_over(candidates: Sequence[Path], nights: Sequence[NightFiles]) -> list[Path]:
    taken = {path.resolve() for night in nights for path in night.scorings}
    return [path for path in dict.fromkeys(candidates) if path.resolve() not in taken]
