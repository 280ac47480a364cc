"""All that one process watches."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from breathwatch.monitor.schedule.night_schedule import NightSchedule
from breathwatch.monitor.watch.watch import Watch
from breathwatch.ward.ward import Ward

if TYPE_CHECKING:
    from breathwatch.ward.publisher import Publisher
    from breathwatch.ward.subscriber import Subscriber


class Player(Protocol):
    """The controls of a demo's replay."""

    def state(self) -> Mapping[str, Any]: ...

    def command(self, name: str, value: Any) -> None:
        """Returns at once. Raises InputError for a value that cannot be used."""


@dataclass(frozen=True)
class WatchedBeds:
    watches: list[Watch]
    """A new night, or a demo that seeks, puts a new watch in the old one's place."""
    players: list[Player] | None = None
    """In a demo, one for each watch."""
    publishers: list["Publisher"] = field(default_factory=list)
    ward: Ward | None = None
    """The beds of a broker, which `subscriber` keeps current."""
    subscriber: "Subscriber | None" = None
    schedules: list[NightSchedule] = field(default_factory=list)
    """In a monitor, one for each watch."""

    def position(self, bed: str | None) -> int | None:
        """Of the bed with a name; with no name, of the first."""
        for at, watch in enumerate(self.watches):
            if bed is None or bed == watch.bed.name:
                return at
        return None
