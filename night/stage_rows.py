"""Sleep stages epoch by epoch, as `stages.csv` lists them."""

import math
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import NamedTuple

from breathwatch.files.scoring.rules import EPOCH_S
from breathwatch.files.scoring.scoring import Scoring
from breathwatch.files.scoring.terms import STAGE_PREFIX
from breathwatch.night.uncounted import Spans, remains
from breathwatch.stream.recording import Annotation

LONGEST_STAGED_S = 24 * 3600.0
"""The most signal that is kept for staging, which bounds memory."""


class StageSource(StrEnum):
    """Where a night's stages come from, as `stages.csv` and `summary.json` name it."""

    SCORING = "scoring"
    AUTOMATIC = "automatic"


class StageRow(NamedTuple):
    onset_s: float
    duration_s: float
    stage: str
    """W, N1, N2, N3 or R."""
    confidence: float | None
    """The model's probability of that stage; None for a scorer's."""

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


class AutomaticStages:
    """One outcome of staging. It never changes, so threads can share it."""

    def __init__(self, rows: Iterable[StageRow] = (), *, provisional: bool = False) -> None:
        self.rows = tuple(rows)
        self.provisional = provisional
        marks = (Annotation(row.onset_s, row.duration_s, STAGE_PREFIX + row.stage) for row in self.rows)
        self.bouts = Scoring.of(marks).stages


def rows_without(rows: Iterable[StageRow], spans: Spans, end_s: float) -> list[StageRow]:
    """The parts of them that lie in a night of this length, and in no span."""
    parts = []
    for row in rows:
        for from_s, to_s in remains(max(0.0, row.onset_s), min(row.end_s, end_s), spans):
            if to_s > from_s:
                parts.append(row._replace(onset_s=from_s, duration_s=to_s - from_s))
    return parts


def epochs_of(bouts: Iterable[Annotation]) -> Iterator[StageRow]:
    """A scorer's bouts, cut into epochs from the start of each."""
    for bout in bouts:
        for at in range(max(1, math.ceil(bout.duration_s / EPOCH_S - 1e-3))):
            onset_s = bout.onset_s + at * EPOCH_S
            yield StageRow(onset_s, min(EPOCH_S, bout.end_s - onset_s), bout.text, confidence=None)
