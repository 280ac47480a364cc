"""Things that happen over a stretch of time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum


class EventKind(StrEnum):
    """The kinds of row in `events.csv`."""

    APNEA = "apnea"
    OBSTRUCTIVE_APNEA = "obstructive_apnea"
    CENTRAL_APNEA = "central_apnea"
    MIXED_APNEA = "mixed_apnea"
    HYPOPNEA = "hypopnea"
    DESATURATION = "desaturation"
    PERIODIC_BREATHING = "periodic_breathing"
    CHEYNE_STOKES = "cheyne_stokes"
    SIGNAL_LOSS = "signal_loss"
    GAP = "gap"

    @property
    def is_apnea(self) -> bool:
        return self.endswith("apnea")

    @property
    def words(self) -> str:
        if self is EventKind.CHEYNE_STOKES:
            return "Cheyne-Stokes"
        return self.replace("_", " ").capitalize()


class Grade(StrEnum):
    """How well an apnea or a hypopnea is supported."""

    SURE = "sure"
    PROBABLE = "probable"
    UNCONFIRMED = "unconfirmed"


REDUCTIONS = tuple(kind for kind in EventKind if kind.is_apnea or kind is EventKind.HYPOPNEA)
EPISODES = (EventKind.PERIODIC_BREATHING, EventKind.CHEYNE_STOKES)


@dataclass(frozen=True, order=True)
class Event:
    """A stretch of the night with a name."""

    onset_s: float
    duration_s: float
    kind: EventKind
    detail: str = ""
    """A few words for people, such as the channel that was lost."""
    figures: Mapping[str, float] = field(default_factory=dict, compare=False)
    """Numbers that describe the event, with units in their names."""
    grade: Grade | None = field(default=None, compare=False)
    sensor: str = field(default="", compare=False)
    """The channel that an apnea or a hypopnea was scored on."""

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s
