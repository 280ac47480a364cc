"""The nights of a review: one file, or those of a folder, each analysed when it is first wanted."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from breathwatch.dashboard.psg.lanes import stored_lanes
from breathwatch.dashboard.psg.view import View
from breathwatch.files.edits import EditFile
from breathwatch.files.folder import files_of, is_night, pair
from breathwatch.files.scoring.empty_list import worth_reading
from breathwatch.night.night import Night
from breathwatch.night.summary.summary import summarise
from breathwatch.night.waves import Waves
from breathwatch.report.phrases import BADGES, duration, sentence, with_doubt
from breathwatch.runtime.errors import InputError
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
        replace(job, edits=False),
        on_chunks=lambda night, chunks: waves.add(chunks, night.channels, night.sensors),
    )
    waves.add((), night.channels, night.sensors)
    return View(night, stored_lanes(night, waves), EditFile(job.path))


def _state(*paths: Path) -> tuple[object, ...]:
    """Changes when one of the files does."""
    return tuple(
        (s.st_size, s.st_mtime_ns) if path.exists() and (s := path.stat()) else None for path in paths
    )


def _row(night: Night) -> dict[str, object]:
    summary = summarise(night)
    began = " ".join(filter(None, (str(night.date or ""), night.clock(0)[:5] if night.start_time else "")))
    remarks = (BADGES[night.origin] * (night.origin == "simulated"), "Edited" * bool(night.edits))
    figures = (with_doubt(summary, key, style) for key, style in _INDICES.items())
    return {
        "cells": [
            began,
            night.bed,
            night.study,
            duration(night.time_s),
            *figures,
            ", ".join(filter(None, remarks)),
        ]
    }


class ReviewNights:
    """`job_of` gives the job for a recording. Any thread may use it."""

    def __init__(self, path: Path, job_of: Callable[[Path], Job]) -> None:
        self.title = path.resolve().name
        self.only = None if path.is_dir() else path.name
        self._path = path
        self._job_of = job_of
        self._views: dict[str, View] = {}
        self._rows: dict[str, tuple[object, dict[str, object]]] = {}
        self._opening = threading.Lock()
        self._listing = threading.Lock()

    def _files(self) -> list[Path]:
        """A link that leads out of the folder is not among them."""
        folder = self._path.resolve()
        return [p for p in files_of(self._path) if p.is_file() and p.resolve().is_relative_to(folder)]

    def _paths(self) -> dict[str, Path]:
        if self.only:
            return {self.only: self._path}
        return {path.name: path for path in reversed(self._files()) if is_night(path)}

    def has(self, name: str) -> bool:
        return name in self._paths()

    def _job(self, path: Path) -> Job:
        job = self._job_of(path)
        beside = () if self.only else pair([path], self._files()).scorings[path]
        if beside:
            return replace(job, scoring=worth_reading(beside))
        return job

    def view(self, name: str | None) -> View | None:
        name = self.only if name is None else name
        view = self._views.get(name or "")
        if view:
            return view
        if name is None or not (path := self._paths().get(name)):
            return None
        with self._opening:
            if name not in self._views:
                kept = list(self._views.items())[1 - _KEPT_OPEN :]
                self._views = dict(kept) | {name: _opened(self._job(path))}
            return self._views[name]

    def rows(self) -> list[dict[str, object]]:
        """What is known now; a night that is not has no `cells`, and is analysed in the background."""
        rows = [{"name": name, **(self._known(name, path) or {})} for name, path in self._paths().items()]
        if any(len(row) == 1 for row in rows) and self._listing.acquire(blocking=False):
            threading.Thread(target=self._list, name="list of nights", daemon=True).start()
        return rows

    def _known(self, name: str, path: Path) -> dict[str, object] | None:
        """A night that is still being recorded is not analysed again for each look at the list."""
        state, row = self._rows.get(name, (None, None))
        if state == _state(EditFile(path).path):
            return row
        return None

    def _list(self) -> None:
        try:
            for name, path in self._paths().items():
                if self._known(name, path) is None:
                    self._rows[name] = _state(EditFile(path).path), self._described(name, path)
        finally:
            self._listing.release()

    def _described(self, name: str, path: Path) -> dict[str, object]:
        try:
            with self._opening:  # A night that a viewer waits for shares the processor with no other.
                view = self._views.get(name)
            return _row(view.night if view else read_night(self._job(path)))
        except InputError as error:
            return {"error": sentence(str(error).replace(f"{path}", "It", 1).replace("It: ", ""))}
        except Exception as error:  # One night's fault must not cost the rest of the list.
            return {"error": f"It could not be analysed ({error!r}): please report this as a bug."}
