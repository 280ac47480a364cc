"""Which of the streams in sight belong to a bed. It never guesses between two devices."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

from breathwatch.stream.description import StreamDescription

Likeness = tuple[object, ...]


def likenesses(stream: StreamDescription) -> set[Likeness]:
    """A sender shares one with its restart, but so do two devices of one model under one host name.

    A source_id alone tells only in a replay, since some connectors give one to all their streams.
    """
    shape = stream.device, stream.name, stream.type, len(stream.channels)
    found: set[Likeness] = {(shape, "rate", f"{stream.nominal_rate_hz:.9g}")}
    if stream.source_id:
        sender = stream.device if stream.replay_name else shape
        found.add((sender, "source", stream.source_id))
    return found


def are_alike(one: StreamDescription, other: StreamDescription) -> bool:
    return not likenesses(one).isdisjoint(likenesses(other))


class Selection:
    """Ties each name, or the bed when it has none, to the first device that it matched alone.

    A name is a stream's name, a replay's name or a source_id, optionally followed by `@host`.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(dict.fromkeys(names))
        self._devices: dict[str, tuple[str, str]] = {}

    def concerns(self, stream: StreamDescription) -> bool:
        return any(self._matches(name, stream) for name in self.names or ("",))

    @property
    def undecided(self) -> bool:
        return len(self._devices) < max(len(self.names), 1)

    def choose(self, streams: Sequence[StreamDescription]) -> tuple[list[StreamDescription], list[str]]:
        """The streams to receive, and a sentence for each name that has none."""
        chosen: dict[str, StreamDescription] = {}
        problems = []
        for name in self.names or ("",):
            matches = [stream for stream in streams if self._matches(name, stream)]
            problem = self._problem(name, matches)
            if problem:
                problems.append(problem)
            else:
                self._devices[name] = matches[0].device
                chosen |= {stream.uid: stream for stream in matches}
        return list(chosen.values()), problems

    def _matches(self, name: str, stream: StreamDescription) -> bool:
        if stream.from_monitor or self._devices.get(name, stream.device) != stream.device:
            return False
        called = (stream.name, stream.replay_name, stream.source_id)
        return not name or any(name in (alias, f"{alias}@{stream.hostname}") for alias in called)

    def _problem(self, name: str, matches: list[StreamDescription]) -> str | None:
        if not matches:
            if name in self._devices:
                host, replay = self._devices[name]
                return f"Waiting for {name or replay or 'the device'} on {host} to return."
            if name:
                return f"Waiting for a stream called {name}: none is in sight."
            return "Waiting for a device: no LSL stream is in sight."
        by_device: dict[tuple[str, str], list[StreamDescription]] = {}
        for stream in matches:
            by_device.setdefault(stream.device, []).append(stream)
        if len(by_device) > 1:
            listed = "; ".join(_listed(by_device[device]) for device in sorted(by_device))
            return f"{len(by_device)} devices are in sight ({listed}): choose one with --stream NAME@HOST."
        counts = Counter(likeness for stream in matches for likeness in likenesses(stream))
        twins = [stream for stream in matches if any(counts[each] > 1 for each in likenesses(stream))]
        if not twins:
            return None
        return _refusal(twins)


def _refusal(twins: Sequence[StreamDescription]) -> str:
    pairs = (pair for pair in combinations(twins, 2) if are_alike(*pair))
    if any(one.source_id == other.source_id for one, other in pairs):
        return (
            f"Streams in sight look alike ({_listed(twins)}), and no source_id tells them apart: "
            "stop one of their senders."
        )
    listed = "; ".join(f"{twin.name} on {twin.hostname}, source_id {twin.source_id!r}" for twin in twins)
    return f"Streams in sight look alike ({listed}): stop one, or choose with --stream SOURCE_ID."


def _listed(streams: Sequence[StreamDescription]) -> str:
    """The streams of one device."""
    names = {stream.replay_name or stream.name for stream in streams}
    return f"{', '.join(sorted(names))} on {streams[0].hostname}"
