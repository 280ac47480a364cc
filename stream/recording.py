"""What analysis and replay need from a stored or simulated night."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import time
from typing import Protocol

from breathwatch.stream.channels import Channel, Chunk, Origin


@dataclass(frozen=True, order=True)
class Annotation:
    """A timed text: a scored stage or event, a marker or a note."""

    onset_s: float
    duration_s: float
    text: str

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


class Recording(Protocol):
    """A night that is read lazily. It holds no patient details, not even the date."""

    @property
    def channels(self) -> Sequence[Channel]: ...

    @property
    def duration_s(self) -> float:
        """From the first sample to the end of the last, gaps included."""

    @property
    def start_time(self) -> time | None:
        """Time of day of the first sample."""

    @property
    def origin(self) -> Origin:
        """SIMULATED, or REPLAYED for anything else."""

    @property
    def repairs(self) -> Sequence[str]:
        """One sentence for each fault that was worked around."""

    def annotations(self) -> Sequence[Annotation]:
        """The recording's own annotations, by onset."""

    def blocks(
        self, channels: Sequence[int], *, start_s: float = 0.0, block_s: float = 300.0
    ) -> Iterator[list[Chunk]]:
        """Yield the chosen channels in time order, about `block_s` of each at a time."""
