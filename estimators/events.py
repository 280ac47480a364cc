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
        """Whether this is an apnea, with or without a type."""
        return self.endswith("apnea")

    @property
    def words(self) -> str:
        """The name as people read it, such as "Central apnea"."""
        if self is EventKind.CHEYNE_STOKES:
            return "Cheyne-Stokes"
        return self.replace("_", " ").capitalize()


class Grade(StrEnum):
    """How well an apnea or a hypopnea is supported."""

    SURE = "sure"
    """An apnea, or a hypopnea that a desaturation or an arousal confirms."""
    PROBABLE = "probable"
    """A likely hypopnea that nothing confirms, or an apnea on one belt with no desaturation."""
    UNCONFIRMED = "unconfirmed"
    """A likely hypopnea while SpO2 was missing. It is not counted."""


REDUCTIONS = tuple(kind for kind in EventKind if kind.is_apnea or kind is EventKind.HYPOPNEA)
EPISODES = (EventKind.PERIODIC_BREATHING, EventKind.CHEYNE_STOKES)


@dataclass(frozen=True, order=True)
class Event:
    """A stretch of the night with a name."""

    onset_s: float
    """When it began, in seconds from time zero."""
    duration_s: float
    """How long it lasted, in seconds."""
    kind: EventKind
    """What happened."""
    detail: str = ""
    """A few words for people, such as the channel that was lost."""
    figures: Mapping[str, float] = field(default_factory=dict, compare=False)
    """Numbers that describe the event, with units in their names."""
    grade: Grade | None = field(default=None, compare=False)
    """How well an apnea or a hypopnea is supported; None for other events."""
    sensor: str = field(default="", compare=False)
    """The channel on which an apnea or a hypopnea was detected."""

    @property
    def end_s(self) -> float:
        """When it ended, in seconds from time zero."""
        return self.onset_s + self.duration_s
