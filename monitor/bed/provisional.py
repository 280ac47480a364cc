"""A bed's provisional ventilation, worked out only while somebody looks at it."""

import math
import time

from breathwatch.estimators.series import Series
from breathwatch.night.analysis.analyser import Analyser

_KEPT_FOR_S = 3.0  # After the last look. An open page looks more often than this.


class Provisional:
    """The analysis refreshes it, and any thread may look."""

    def __init__(self, analyser: Analyser) -> None:
        self._analyser = analyser
        self._looked_at = -math.inf
        self._series: Series | None = None

    def refresh(self) -> None:
        """Call it after each step. If it fails, no earlier value is left standing."""
        series = None
        try:
            if time.monotonic() - self._looked_at < _KEPT_FOR_S:
                series = self._analyser.provisional_ventilation()
        finally:
            self._series = series

    def clear(self) -> None:
        self._series = None

    def look(self) -> Series | None:
        """That of the newest step. There is one from the step after the first look on."""
        self._looked_at = time.monotonic()
        return self._series
