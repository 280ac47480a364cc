"""A scorer's stages and events, from a scoring file or a recording's own annotations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from breathwatch.files.scoring.reading import GivenScoring, ScoringFiles
from breathwatch.files.scoring.rules import EPOCH_S
from breathwatch.files.scoring.terms import event_of, is_arousal, marks_stage, stage_of
from breathwatch.stream.recording import Annotation, Recording

SCORING_ENDINGS = (".scoring.edf", ".scoring.xml", ".scoring.csv", "-nsrr.xml", "-profusion.xml", ".edf.xml")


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
        stages = []
        events = []
        others = []
        for each in sorted(set(annotations)):
            kind = event_of(each.text)
            if marks_stage(each.text):
                stages.append(replace(each, text=stage_of(each.text) or ""))
            elif kind:
                events.append(replace(each, text=kind))
            else:
                others.append(each)
        return cls(
            stages=_bouts(stages),
            events=tuple(dict.fromkeys(events)),
            others=tuple(others),
            arousals=tuple(each for each in others if is_arousal(each.text)),
        )


def _bouts(marks: Sequence[Annotation]) -> tuple[Annotation, ...]:
    """A mark with no duration lasts until the next, or for one epoch if it is the last."""
    bouts: list[Annotation] = []
    held: list[Annotation] = []
    for mark in marks:  # A bout that two files both give must not be cut short by its copy.
        if not (held and held[-1].text == mark.text and mark.duration_s and mark.end_s <= held[-1].end_s):
            held.append(mark)
    for mark, following in zip(held, [*held[1:], None], strict=False):
        if following:
            room_s = following.onset_s - mark.onset_s
        else:
            room_s = mark.duration_s or EPOCH_S
        onset_s = mark.onset_s
        end_s = mark.onset_s + min(mark.duration_s or room_s, room_s)
        if bouts and bouts[-1].text == mark.text and onset_s - bouts[-1].end_s < 0.01:
            onset_s = bouts.pop().onset_s
        if mark.text and end_s > onset_s:
            bouts.append(Annotation(onset_s, end_s - onset_s, mark.text))
    return tuple(bouts)


def annotations_for(recording: Recording, path: GivenScoring) -> Sequence[Annotation]:
    """The scoring files' annotations on the recording's clock; without a file, the recording's own."""
    files = ScoringFiles.of(path)
    if files.paths:
        rows, _ = files.read(recording.start_time, recording.duration_s)
        return rows
    return list(map(files.rules.applied, recording.annotations()))


def scoring_for(recording: Recording, path: GivenScoring) -> Scoring:
    return Scoring.of(annotations_for(recording, path))


def scoring_beside(path: Path) -> Path | None:
    """A scoring file that is named after a recording."""
    for ending in SCORING_ENDINGS:
        beside = path.with_name(path.stem + ending)
        if beside.is_file():
            return beside
    return None
