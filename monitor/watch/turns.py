"""Beds analyse one at a time, since passing the GIL around costs as much as the analysis itself."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LONGEST_TURN_S = 0.5  # A bed that is slow or hung must not hold up the others.
_LONG_TURN_S = 0.01  # Several times what a tick takes, so only a bed that is catching up rests.
_REST = 0.1  # Of a long turn, left to pages and pulls, which need the GIL often and briefly.


class Turns:
    """First come, first served."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._line: deque[threading.Event] = deque()  # The first has the turn.
        self._began_at = 0.0

    @contextmanager
    def turn(self, waiting: Callable[[], None]) -> Iterator[None]:
        """`waiting` is called now and then until the turn comes."""
        ticket = threading.Event()
        try:
            with self._lock:
                self._line.append(ticket)
                self._call_next()
            while not ticket.wait(_LONGEST_TURN_S):
                waiting()
                with self._lock:
                    if not ticket.is_set() and time.monotonic() - self._began_at > _LONGEST_TURN_S:
                        self._line.popleft()
                        self._call_next()
            began_at = time.monotonic()
            yield
            took_s = time.monotonic() - began_at
            if len(self._line) > 1 and took_s > _LONG_TURN_S:
                time.sleep(_REST * min(took_s, _LONGEST_TURN_S))
        finally:
            with self._lock:
                if ticket in self._line:
                    self._line.remove(ticket)
                    self._call_next()

    def _call_next(self) -> None:
        if self._line and not self._line[0].is_set():
            self._began_at = time.monotonic()
            self._line[0].set()


turns = Turns()
