"""A scorer's stages and events, from a scoring file or a recording's own annotations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import time
from pathlib import Path
from typing import Self

from breathwatch.files.edf.header import is_edf
from breathwatch.files.edf.recording import EdfRecording
from breathwatch.files.scoring.csv_table import read_csv
from breathwatch.files.scoring.terms import event_of, is_arousal, stage_of
from breathwatch.files.scoring.xml_events import read_xml
from breathwatch.files.text import read_bytes, read_text
from breathwatch.stream.errors import InputError
from breathwatch.stream.recording import Annotation, Recording

EPOCH_S = 30.0
_BESIDE = (".scoring.edf", ".scoring.xml", ".scoring.csv", "-nsrr.xml", "-profusion.xml", ".edf.xml")


@dataclass(frozen=True)
class Scoring:
    stages: tuple[Annotation, ...] = ()
    """Bouts that do not overlap, named W, N1, N2, N3 or R."""
    events: tuple[Annotation, ...] = ()
    """Named as in `events.csv`."""
    others: tuple[Annotation, ...] = ()
    arousals: tuple[Annotation, ...] = ()
    """Those of the others that are arousals."""

    @classmethod
    def of(cls, annotations: Iterable[Annotation]) -> Self:
        stages, events, others = [], [], []
        meanings: dict[str, tuple[str | None, str | None]] = {}
        for each in sorted(set(annotations)):
            stage, kind = meanings.get(each.text) or meanings.setdefault(
                each.text, (stage_of(each.text), event_of(each.text))
            )
            if stage or each.text.lower().startswith("sleep stage"):
                stages.append(replace(each, text=stage or ""))
            elif kind:
                events.append(replace(each, text=kind))
            else:
                others.append(each)
        return cls(
            _bouts(stages),
            tuple(events),
            tuple(others),
            tuple(each for each in others if is_arousal(each.text)),
        )


def _bouts(marks: Sequence[Annotation]) -> tuple[Annotation, ...]:
    """A mark with no duration lasts until the next, or for one epoch if it is the last."""
    bouts: list[Annotation] = []
    for mark, following in zip(marks, [*marks[1:], None], strict=False):
        room_s = following.onset_s - mark.onset_s if following else mark.duration_s or EPOCH_S
        onset_s, end_s = mark.onset_s, mark.onset_s + min(mark.duration_s or room_s, room_s)
        if bouts and bouts[-1].text == mark.text and onset_s - bouts[-1].end_s < 0.01:
            onset_s = bouts.pop().onset_s
        if mark.text and end_s > onset_s:
            bouts.append(Annotation(onset_s, end_s - onset_s, mark.text))
    return tuple(bouts)


def annotations_for(recording: Recording, path: Path | None) -> Sequence[Annotation]:
    """A scoring file's annotations on the recording's clock; without a file, the recording's own."""
    return read_scoring(path, recording.start_time, recording.duration_s) if path else recording.annotations()


def read_scoring(path: Path, start_time: time | None, duration_s: float) -> list[Annotation]:
    if is_edf(read_bytes(path, 8)):
        scored = EdfRecording(path)
        shift_s = _later_by_s(scored.start_time, start_time)
        annotations = [replace(each, onset_s=each.onset_s + shift_s) for each in scored.annotations()]
    else:
        text = read_text(path, fallback="cp1252")
        is_xml = text.lstrip().startswith("<")
        annotations = read_xml(text, path) if is_xml else read_csv(text, path, start_time)
    scoring = Scoring.of(annotations)
    if not any(
        each.onset_s < duration_s and each.end_s >= 0
        for each in scoring.stages + scoring.events + scoring.arousals
    ):
        raise InputError(
            f"{path} has no sleep stage or breathing event within the recording: name its own scoring"
        )
    return sorted(annotations)


def scoring_for(recording: Recording, path: Path | None) -> Scoring:
    return Scoring.of(annotations_for(recording, path))


def scoring_beside(path: Path) -> Path | None:
    """A scoring file that is named after a recording."""
    return next((beside for end in _BESIDE if (beside := path.with_name(path.stem + end)).is_file()), None)


def _later_by_s(late: time | None, early: time | None) -> float:
    """Dates are often blanked, so times of day are compared, across midnight if that is nearer."""
    if late is None or early is None:
        return 0.0
    seconds = 3600 * (late.hour - early.hour) + 60 * (late.minute - early.minute) + late.second - early.second
    return float((seconds + 43_200) % 86_400 - 43_200)
