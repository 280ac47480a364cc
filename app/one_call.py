"""`breathwatch.analyze`: a night in, its results out, as the command gives them."""

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from breathwatch.analysis import Analysis
from breathwatch.files.arrays import MemoryRecording, of_arrays, of_raw
from breathwatch.night.edits.edited import narrowed
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.runtime.errors import InputError
from breathwatch.stored.jobs import jobs_of
from breathwatch.stored.reading import read_night
from breathwatch.stored.span_times import span_in, span_time_of
from breathwatch.stream.roles.assignment import Choice

Place = str | os.PathLike[str]


def _in_memory(source: object) -> tuple[MemoryRecording, tuple[Choice, ...], str]:
    """With the choices that it brings, and a name."""
    if isinstance(source, Mapping):
        return *of_arrays(source), "night"
    mne_io = sys.modules.get("mne.io")  # Whoever has a Raw has imported it.
    if mne_io and isinstance(source, mne_io.BaseRaw):
        return of_raw(source), (), next((Path(each).name for each in source.filenames if each), "night")
    raise InputError(
        f"a {type(source).__name__} cannot be analysed: give a path, an mne.io.Raw, "
        'or signals by role as in {"flow": (samples, 25, "L/s")}'
    )


def analyze(
    source: Any,
    *,
    scoring: Place | Sequence[Place] | None = None,
    channels: Mapping[str, str] | Sequence[str] | None = None,
    settings: Settings | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    stage: bool = False,
    bmi: float | None = None,
    model: Place | None = None,
    config: Place | None = None,
    bed: str | None = None,
    edits: bool = True,
) -> Analysis:
    """Analyse a path, an `mne.io.Raw`, or `{role: (samples, rate_hz, unit)}`. Bad input raises InputError.

    The keywords are the command's options; `start` and `end` are its `--from` and `--to`.
    """
    if isinstance(source, str | os.PathLike):
        recording = None
        own = tuple[Choice, ...]()
        path = Path(source)
    else:
        recording, own, name = _in_memory(source)
        path = Path(name)
    if isinstance(channels, Mapping):
        channels = [f"{role}={label}" for role, label in channels.items()]
    scorings = [
        Path(each) for each in ([scoring] if isinstance(scoring, str | os.PathLike) else scoring or ())
    ]
    files = [None if each is None else Path(each) for each in (model, config)]
    named = [channels] if isinstance(channels, str) else list(channels or ())
    (job,) = jobs_of([path], scorings or None, named, bmi, files[0], files[1], bed, stage=stage)
    chosen = {choice.role for choice in job.choices if choice.channel}
    job = replace(
        job,
        settings=settings or job.settings,
        choices=(*(choice for choice in own if choice.role not in chosen), *job.choices),
        edits=edits and recording is None,
    )
    moments = [
        span_time_of(None if at is None else str(at), name) for name, at in (("start", start), ("end", end))
    ]
    night = read_night(job, recording=recording)
    if any(moments):
        night = narrowed(night, *span_in(night, *moments))
    return Analysis(night, None if recording else path, [*scorings, *filter(None, files)])
