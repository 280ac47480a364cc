"""A bed's way into its recording, for all that is no sample."""

from collections.abc import Callable, Mapping
from typing import Any

WriteEntry = Callable[[str, Mapping[str, Any]], None]
"""Takes an entry's kind and facts, from any thread."""


class Journal:
    """Entries go nowhere until it is given a way to write them."""

    def __init__(self) -> None:
        self.live = True
        """False while the earlier part of the night is read back, which is no news."""
        self._write: WriteEntry = lambda kind, facts: None

    def add(self, kind: str, facts: Mapping[str, Any]) -> None:
        self._write(kind, facts)

    def read_back(self) -> None:
        self.live = False

    def go_live(self, write: WriteEntry) -> None:
        self._write = write
        self.live = True
