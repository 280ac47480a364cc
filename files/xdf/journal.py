"""The journal: a marker stream in our recordings for all that is not a device's sample."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from breathwatch.files.tables import plain
from breathwatch.stream.description import MONITOR_TAG

FORMAT_VERSION = 1
JOURNAL_ID = 1
JOURNAL_SOURCE = f"{MONITOR_TAG}journal"
FINISHED = "<breathwatch_finished>true</breathwatch_finished>"
"""In the journal's footer, which only a monitor that was stopped in good order writes."""


@dataclass(frozen=True)
class Entry:
    kind: str
    facts: Mapping[str, Any]
    stamp: float = 0.0
    """On the clock of the recording machine, for other programs; our own times are among the facts."""

    def texts(self) -> tuple[str, str]:
        return self.kind, json.dumps(plain(self.facts, exact=True), allow_nan=False)

    @classmethod
    def parse(cls, stamp: float, kind: str, text: str) -> Self:
        """Raises ValueError if the text is not a JSON object."""
        if not isinstance(facts := json.loads(text), dict):
            raise ValueError("a journal entry must be an object")
        return cls(kind, facts, stamp)
