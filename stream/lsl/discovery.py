"""Which LSL streams are in sight."""

import logging
import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, ClassVar

from breathwatch.runtime.errors import InputError
from breathwatch.runtime.supervisor import Worker
from breathwatch.stream.description import StreamDescription
from breathwatch.stream.lsl import liblsl
from breathwatch.stream.lsl.resolver import Resolver

log = logging.getLogger(__name__)

FORGET_AFTER_S = 5.0
"""liblsl asks every 1 to 2 s, so a stream is forgotten after about three unanswered queries."""
LOOK_EVERY_S = 0.2
SETTLED_AFTER_S = 3.0
SETTLED_EVERY_S = 0.5
"""Once nothing has come or gone for a while, it is enough to look less often."""
FIRST_SEARCH_S = 2.0
"""Until a search is this old, a stream that is not in sight may only have yet to answer."""
DESCRIBE_TIMEOUT_S = 1.5
LOOK_UP_TIMEOUT_S = 30.0
"""A name server that is down is given up after about this long."""


@dataclass(frozen=True)
class Sighting:
    """A stream that answered discovery."""

    description: StreamDescription
    """Without channel labels, which only an inlet can ask for."""
    since: float
    """When it came into sight, by `time.monotonic`."""
    info: Any = None
    """pylsl's handle, to make an inlet from."""


class Lookout:
    """One resolver and one thread, shared by all receivers of a process."""

    _shared: ClassVar["Lookout | None"] = None
    _lock: ClassVar[threading.Lock] = threading.Lock()

    def __init__(self) -> None:
        self.sightings: dict[str, Sighting] = {}
        """By uid. Replaced when it changes and never altered, so any thread may read it."""
        self.refusals: dict[str, tuple[str, str]] = {}
        """By uid, the name of each stream that cannot be used, and why."""
        self.began_at = time.monotonic()
        self._users = 0
        self._resolver = Resolver(FORGET_AFTER_S)
        self._stop = threading.Event()
        self._worker = Worker("The search for streams", self._run, on_hang=lambda _: None)
        self._worker.start()

    @classmethod
    def acquire(cls) -> "Lookout":
        with cls._lock:
            if cls._shared is None:
                cls._shared = cls()
            cls._shared._users += 1
            return cls._shared

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users:
                return
            Lookout._shared = None
        self._stop.set()
        self._worker.join()
        self._resolver.close()

    def unknown_peers(self, wait_s: float = 0.0) -> list[str]:
        """The known peers whose names have no address. `wait_s` is for the first look-up."""
        return self._resolver.unknown_peers(wait_s)

    def _run(self) -> None:
        settled_at = math.inf
        every_s = LOOK_EVERY_S
        while not self._stop.wait(every_s):
            self._worker.beat()
            infos = {info.uid(): info for info in self._resolver.results()}
            if infos.keys() != self.sightings.keys() | self.refusals.keys():
                self._update(infos)
                settled_at = time.monotonic() + SETTLED_AFTER_S
            every_s = SETTLED_EVERY_S if time.monotonic() > settled_at else LOOK_EVERY_S

    def _update(self, infos: dict[str, Any]) -> None:
        sightings = {}
        refusals = {}
        for uid, info in infos.items():
            if uid in self.sightings:
                sightings[uid] = self.sightings[uid]
                continue
            try:
                description = StreamDescription.from_xml(info.as_xml())
                sightings[uid] = Sighting(description, since=time.monotonic(), info=info)
            except InputError as error:
                refusals[uid] = (info.name(), str(error))
        self.sightings = sightings
        self.refusals = refusals


def unknown_peer(name: str) -> str:
    return f"No address is found for the peer {name}: check its name, or give its IP address."


def find_streams(wait_s: float = FIRST_SEARCH_S) -> list[StreamDescription]:
    """Every usable stream that answers within `wait_s`, with its channels described."""
    lookout = Lookout.acquire()
    try:
        time.sleep(wait_s)
        sightings = list(lookout.sightings.values())
        for peer in lookout.unknown_peers(LOOK_UP_TIMEOUT_S):
            log.warning("%s", unknown_peer(peer))
    finally:
        lookout.release()
    with ThreadPoolExecutor(max_workers=32) as pool:
        found = list(pool.map(_describe, sightings))
    return sorted(found, key=lambda description: (description.device, description.name))


def _describe(sighting: Sighting) -> StreamDescription:
    """The full description; the short one if the sender does not give it."""
    try:
        inlet = liblsl.load().StreamInlet(sighting.info, max_buflen=1, recover=False)
        return StreamDescription.from_xml(inlet.info(DESCRIBE_TIMEOUT_S).as_xml())
    except (RuntimeError, InputError):
        return sighting.description
