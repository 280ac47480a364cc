"""All that one process watches."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from breathwatch.monitor.watch import Watch


class Player(Protocol):
    """The controls of a demo's replay."""

    def state(self) -> Mapping[str, Any]: ...

    def command(self, name: str, value: Any) -> None:
        """Returns at once. Raises InputError for a value that cannot be used."""


@dataclass(frozen=True)
class Site:
    watches: list[Watch]
    """A demo that seeks puts a new watch in the old one's place."""
    players: list[Player] | None = None
    """In a demo, one for each watch."""

    def position(self, bed: str | None) -> int | None:
        """Of the bed with a name; with no name, of the first."""
        return next((at for at, watch in enumerate(self.watches) if bed in (None, watch.bed.name)), None)
