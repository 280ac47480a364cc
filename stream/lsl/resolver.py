"""liblsl's search for streams, renewed when a known peer's name gets an address.

liblsl reads its list of peers once, but looks up their names each time that a resolver is made, and passes
over those that fail. So a new resolver finds a late peer, and asks nobody whom the configuration leaves out.
"""

import socket
import threading
import time
from typing import Any

from breathwatch.runtime.supervisor import Worker
from breathwatch.stream.lsl import liblsl

RETRY_S = 2.0
RECHECK_S = 30.0
"""Names that have an address are looked up this often, since a machine that restarts may get another."""
_LOOK_UP_PATIENCE_S = 600.0  # A name server that does not answer is no hang of ours.
_STOP_S = 0.5


class Resolver:
    """Names are looked up in a thread of their own, so a slow name server does not hold up `results`."""

    def __init__(self, forget_after_s: float) -> None:
        self._forget_after_s = forget_after_s
        self._in_use: tuple[Any, ...] = (self._new(),)
        self._names = liblsl.peer_names()
        self._addresses: dict[str, set[str]] = {}
        self._asking: dict[str, Any] = {}
        """By name, the newest resolver that was made while the name had an address."""
        self._unknown: list[str] = []
        self._looked_up = threading.Event()
        self._stop = threading.Event()
        self._worker = Worker("The look-up of peers", self._run)
        if self._names:
            self._worker.start()
        else:
            self._looked_up.set()

    def results(self) -> list[Any]:
        """pylsl's handle of each stream in sight. While two resolvers overlap, a stream is listed twice."""
        return [info for resolver in self._in_use for info in resolver.results()]

    def unknown_peers(self, wait_s: float = 0.0) -> list[str]:
        self._looked_up.wait(wait_s)
        return self._unknown

    def close(self) -> None:
        self._stop.set()
        if self._names:
            self._worker.join(_STOP_S)
        self._in_use = ()
        self._asking = {}

    def _new(self) -> Any:
        return liblsl.load().ContinuousResolver(forget_after=self._forget_after_s)

    def _run(self) -> None:
        renewed_at = time.monotonic()
        while not self._stop.is_set():
            self._worker.beat(_LOOK_UP_PATIENCE_S)
            answers = {name: _addresses_of(name) for name in self._names}
            found = {name: addresses for name, addresses in answers.items() if addresses}
            self._unknown = [name for name in self._names if name not in found]
            self._looked_up.set()
            if self._stop.is_set():
                return
            if any(addresses - self._addresses.get(name, set()) for name, addresses in found.items()):
                newest = self._new()
                self._in_use += (newest,)
                self._asking |= dict.fromkeys(found, newest)
                self._addresses |= found
                renewed_at = time.monotonic()
            elif self._asking and time.monotonic() - renewed_at > self._forget_after_s:
                self._in_use = tuple(set(self._asking.values()))  # By now the new one has seen every stream.
            if self._unknown or len(self._in_use) > 1:
                self._stop.wait(RETRY_S)
            else:
                self._stop.wait(RECHECK_S)


def _addresses_of(name: str) -> set[str]:
    try:
        answers = socket.getaddrinfo(name, None, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        return set()
    return {str(address[0]) for *_, address in answers}
