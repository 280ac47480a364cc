"""The journal: a marker stream in our recordings for all that is not a device's sample."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from breathwatch.files.tables import plain
from breathwatch.files.xdf.facts import checked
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
    lost: tuple[str, ...] = ()
    """The facts that were damaged in the file, and are left out."""

    def texts(self) -> tuple[str, str]:
        return self.kind, json.dumps(plain(self.facts, exact=True), allow_nan=False)

    @classmethod
    def parse(cls, stamp: float, kind: str, text: str) -> Self:
        """Without the facts that are damaged. Raises ValueError if that leaves it of no use."""
        try:
            facts, lost = checked(kind, json.loads(text))
        except RecursionError:
            raise ValueError("a journal entry is nested too deeply") from None
        if kind == "resumed" and not abs(facts["zero_stamp"] - stamp) < 1:
            raise ValueError("the entry of a restart is stamped with its own time zero")
        return cls(kind, facts, stamp, lost=tuple(lost))
