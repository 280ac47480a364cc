"""The last seconds of every channel, used or not, kept only while somebody looks at them."""

import math
import threading
import time
from collections import deque
from collections.abc import Sequence

import numpy as np

from breathwatch.estimators.series import Floats
from breathwatch.stream.channels import Channel, Chunk

WINDOW_S = 10.0
_KEPT_FOR_S = 3.0  # After the last look. An open page looks more often than this.


class Preview:
    """The analysis puts, and any thread may look."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._looked_at = -math.inf
        self._pieces: dict[int, deque[tuple[Floats, Floats]]] = {}

    @property
    def wanted(self) -> bool:
        return time.monotonic() - self._looked_at < _KEPT_FOR_S

    def put(self, chunks: Sequence[Chunk], channels: Sequence[Channel]) -> None:
        with self._lock:
            for chunk in chunks:
                count = len(chunk.samples)
                if count:
                    rate_hz = channels[chunk.channel].rate_hz
                    first = max(0, count - math.ceil(WINDOW_S * rate_hz))
                    times_s = chunk.start_s + np.arange(first, count) / rate_hz
                    pieces = self._pieces.setdefault(chunk.channel, deque())
                    pieces.append((times_s, chunk.samples[first:].copy()))
                    while pieces[0][0][-1] < times_s[-1] - WINDOW_S:
                        pieces.popleft()

    def look(self, channel: int) -> tuple[Floats, Floats]:
        """A channel's times and samples. They are gathered from the first look on."""
        with self._lock:
            self._looked_at = time.monotonic()
            pieces = list(self._pieces.get(channel, ())) or [(np.empty(0), np.empty(0))]
        return np.concatenate([each[0] for each in pieces]), np.concatenate([each[1] for each in pieces])
