"""The nights of a review: one file, or those of a folder, each analysed when it is first wanted."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from breathwatch.dashboard.psg.lanes import stored_lanes
from breathwatch.dashboard.psg.view import View
from breathwatch.night.night import Night
from breathwatch.night.summary.summary import summarise
from breathwatch.night.waves import Waves
from breathwatch.report.phrases import badge_if_simulated, duration, sentence, with_doubt
from breathwatch.runtime.errors import InputError
from breathwatch.stored.jobs import JobMaker
from breathwatch.stored.night_files import NightFiles, NoRecordingError, find_nights
from breathwatch.stored.reading import Job, read_night

_KEPT_OPEN = 3
_INDICES = {
    "rei": "{:.1f}",
    "ahi": "{:.1f}",
    "odi3": "{:.1f}",
    "periodic_share": "{:.0%}",
    "msc_hfd": "{:.2f}",
}


def _opened(job: Job) -> View:
    waves = Waves()
    night = read_night(
        replace(job, files=replace(job.files, edits=False)),
        on_chunks=lambda night, chunks: waves.add(chunks, night.channels, night.sensors),
    )
    waves.add((), night.channels, night.sensors)
    return View(night, stored_lanes(night, waves), job.files.edit_file)


def _state_of_edits(files: NightFiles) -> tuple[int, int] | None:
    """Changes when they do."""
    path = files.edit_file.path
    if not path.exists():
        return None
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _row(night: Night) -> dict[str, object]:
    summary = summarise(night)
    began = []
    if night.date:
        began.append(str(night.date))
    if night.start_time:
        began.append(night.clock(0)[:5])
    remarks = [badge_if_simulated(night.origin)]
    if night.edits:
        remarks.append("Edited")
    figures = [with_doubt(summary, key, style) for key, style in _INDICES.items()]
    about = [" ".join(began), night.bed, night.study, duration(night.time_s)]
    return {"cells": [*about, *figures, ", ".join(filter(None, remarks))]}


class ReviewNights:
    """Any thread may use it."""

    def __init__(self, path: Path, job_of: JobMaker, scoring: Sequence[Path] = ()) -> None:
        self.title = path.resolve().name
        self.only = None if path.is_dir() else path.name
        self._path = path
        self._scoring = scoring
        self._job_of = job_of
        self._views: dict[str, View] = {}
        self._rows: dict[str, tuple[object, dict[str, object]]] = {}
        self._opening = threading.Lock()
        self._listing = threading.Lock()

    def files(self) -> dict[str, NightFiles]:
        """Of the nights that are there now, by name, last first."""
        try:
            found = find_nights([self._path], self._scoring, confined=True)
        except NoRecordingError:
            return {}
        return {files.recording.name: files for files in reversed(found.nights)}

    def has(self, name: str) -> bool:
        return name in self.files()

    def view(self, name: str | None) -> View | None:
        if name is None:
            name = self.only
        if name is None:
            return None
        view = self._views.get(name)
        if view:
            return view
        files = self.files().get(name)
        if not files:
            return None
        with self._opening:
            if name not in self._views:
                kept = list(self._views.items())[1 - _KEPT_OPEN :]
                self._views = dict(kept) | {name: _opened(self._job_of(files))}
            return self._views[name]

    def rows(self) -> list[dict[str, object]]:
        """What is known now; a night that is not has no `cells`, and is analysed in the background."""
        known = {name: self._known(name, files) for name, files in self.files().items()}
        if not all(known.values()) and self._listing.acquire(blocking=False):
            threading.Thread(target=self._list, name="list of nights", daemon=True).start()
        return [{"name": name, **row} for name, row in known.items()]

    def _known(self, name: str, files: NightFiles) -> dict[str, object]:
        """A night that is still being recorded is not analysed again for each look at the list."""
        state, row = self._rows.get(name, (None, {}))
        if state == _state_of_edits(files):
            return row
        return {}

    def _list(self) -> None:
        try:
            for name, files in self.files().items():
                if not self._known(name, files):
                    state = _state_of_edits(files)
                    self._rows[name] = state, self._described(name, files)
        finally:
            self._listing.release()

    def _described(self, name: str, files: NightFiles) -> dict[str, object]:
        try:
            with self._opening:  # A night that a viewer waits for shares the processor with no other.
                view = self._views.get(name)
            night = view.night if view else read_night(self._job_of(files))
            return _row(night)
        except InputError as error:  # The row names the file already.
            return {"error": sentence(str(error).replace(str(files.recording), "It", 1).replace("It: ", ""))}
        except Exception as error:  # One night's fault must not cost the rest of the list.
            return {"error": f"It could not be analysed ({error!r}): please report this as a bug."}
