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
from breathwatch.stored.jobs import job_maker
from breathwatch.stored.night_files import NightFiles, find_night
from breathwatch.stored.reading import read_night
from breathwatch.stored.span_times import SpanTime, span_in, span_time_of
from breathwatch.stream.roles.assignment import Choice

Place = str | os.PathLike[str]


def _in_memory(source: object) -> tuple[MemoryRecording, tuple[Choice, ...], str]:
    """With the choices that it brings, and a name."""
    if isinstance(source, Mapping):
        return *of_arrays(source), "night"
    mne_io = sys.modules.get("mne.io")  # Whoever has a Raw has imported it.
    if mne_io and isinstance(source, mne_io.BaseRaw):
        names = [Path(each).name for each in source.filenames if each] or ["night"]
        return of_raw(source), (), names[0]
    raise InputError(
        f"a {type(source).__name__} cannot be analysed: give a path, an mne.io.Raw, "
        'or signals by role as in {"flow": (samples, 25, "L/s")}'
    )


def _path(place: Place | None) -> Path | None:
    if place is None:
        return None
    return Path(place)


def _scoring_paths(scoring: Place | Sequence[Place] | None) -> list[Path]:
    if isinstance(scoring, str | os.PathLike):
        return [Path(scoring)]
    return [Path(place) for place in scoring or ()]


def _channel_options(channels: Mapping[str, str] | Sequence[str] | None) -> Sequence[str]:
    if isinstance(channels, Mapping):
        return [f"{role}={label}" for role, label in channels.items()]
    if isinstance(channels, str):
        return [channels]
    return channels or ()


def _span_time(given: float | str | None, name: str) -> SpanTime | None:
    if given is None:
        return None
    return span_time_of(str(given), name)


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
    """Analyse a whole night, with the same results as the command `breathwatch analyze`.

    Args:
        source: The path of a recording, an `mne.io.Raw`, or arrays as `{role: (samples, rate_hz, unit)}`.
        scoring: A file of stages and events, or several, in place of the recording's own. With a path,
            also a folder, from which the files named after the recording are taken.
        channels: Channels by role in place of the guess, as `{"eeg": "C3-M2"}` or `["eeg=C3-M2"]`.
        settings: Replaces the settings of the TOML file, or those stored in the recording.
        start: Leaves out all before it. Seconds from the first sample, or a time of day as "HH:MM:SS".
        end: Leaves out all after it, given as `start` is.
        stage: Whether to stage sleep automatically where no scoring gives stages. Needs the staging extra.
        bmi: The body mass index in kg/m², for zDFDr.
        model: A file of weights from `breathwatch train`.
        config: A TOML file that describes the bed.
        bed: The name of a bed in that file, if it has several.
        edits: Whether the edits that were made in review apply. Only a path can have any.

    Returns:
        The night's summary and tables.

    Raises:
        InputError: If a file, an array or an option cannot be used.
    """
    recording = None
    own_choices: tuple[Choice, ...] = ()
    if isinstance(source, str | os.PathLike):
        files = find_night(Path(source), _scoring_paths(scoring), edits=edits)
    else:
        recording, own_choices, name = _in_memory(source)
        files = NightFiles(recording=Path(name), scorings=tuple(_scoring_paths(scoring)), edits=False)
    job_of = job_maker(
        channels=_channel_options(channels),
        bmi=bmi,
        model=_path(model),
        config=_path(config),
        bed=bed,
        stage=stage,
    )
    job = job_of(files)
    chosen = {choice.role for choice in job.choices if choice.channel}
    unchosen = [choice for choice in own_choices if choice.role not in chosen]
    job = replace(job, settings=settings or job.settings, choices=(*unchosen, *job.choices))
    first = _span_time(start, "start")
    last = _span_time(end, "end")
    night = read_night(job, recording=recording)
    if first or last:
        night = narrowed(night, *span_in(night, first, last))
    option_files = [Path(place) for place in (model, config) if place is not None]
    if recording:
        return Analysis(night, None, [*files.scorings, *option_files])
    return Analysis(night, files.recording, [*files.paths, *option_files])
