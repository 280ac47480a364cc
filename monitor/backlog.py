"""What a bed has pulled and not yet analysed, in the order in which it was recorded."""

import threading
import time
from collections import Counter, deque
from dataclasses import dataclass, field

from breathwatch.stream.packets import Awaited, Packet, Samples, Silent, StreamOpened
from breathwatch.stream.roles.assignment import Choice

MOST_BYTES = 64 << 20
"""About an hour of a usual montage, which a fast replay may send while the kernels compile."""

_BATCH_BYTES = 256 << 10  # Some 15 s of a usual montage: cheap for each sample, and still a short turn.
_PACKET_BYTES = 400  # What Python needs to hold a packet, beside its samples.


def size_of(packet: Samples) -> int:
    return packet.values.nbytes + packet.stamps.nbytes + _PACKET_BYTES


@dataclass(slots=True)
class Batch:
    """Packets, and then perhaps new roles."""

    packets: list[Packet] = field(default_factory=list)
    choices: tuple[Choice, ...] | None = None
    skipped: bool = False
    """Whether samples were left out here."""
    since: float = field(default_factory=time.monotonic)
    size: int = 0


class Backlog:
    """Any thread may put, and never waits. One takes."""

    def __init__(self) -> None:
        self.skipped_samples = 0
        self._changed = threading.Condition(threading.Lock())
        self._waiting: deque[Batch] = deque()
        self._in_hand: Batch | None = None
        self._bytes = 0
        self._samples: Counter[int] = Counter()  # By stream, with those in hand.
        self._marker_streams: set[int] = set()
        self._lacking: tuple[Awaited, int] | None = None
        self._closed = False
        self._discarded = False

    def __len__(self) -> int:
        with self._changed:
            return sum(len(batch.packets) for batch in self._waiting)

    @property
    def since(self) -> float | None:
        """When the oldest packet that is not yet analysed came, by `time.monotonic`."""
        with self._changed:
            oldest = self._in_hand or next(iter(self._waiting), None)
            if not oldest:
                return None
            return oldest.since

    def put(self, packets: list[Packet], choices: tuple[Choice, ...] | None = None) -> None:
        batch = Batch(list(packets), choices)
        with self._changed:
            if self._bytes > MOST_BYTES:
                self._skip()
            for packet in packets:
                if isinstance(packet, Samples):
                    batch.size += size_of(packet)
                    self._samples[packet.stream_id] += len(packet.stamps)
                elif isinstance(packet, StreamOpened) and packet.description.carries_markers:
                    self._marker_streams.add(packet.stream_id)
            self._bytes += batch.size
            self._waiting.append(batch)
            if choices is not None or self._is_due():
                self._changed.notify()

    def skip(self) -> None:
        """Leave out the signal that waits. Connections, clocks, markers and roles are kept."""
        with self._changed:
            self._skip()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def discard(self) -> None:
        """Nothing more is to be taken, whatever waits or comes."""
        with self._changed:
            self._closed = True
            self._discarded = True
            self._changed.notify()

    def wait(self, timeout_s: float) -> bool:
        """Until what waits completes a tick, which saves most wake-ups. False once nothing more will come."""
        with self._changed:
            if not (self._closed or (self._waiting and self._is_due())):
                self._changed.wait(timeout_s)
            return not self._discarded and (bool(self._waiting) or not self._closed)

    def take(self) -> Batch:
        """The oldest pulls, up to a change of roles. They count as waiting until `done`."""
        with self._changed:
            taken = Batch(since=self._waiting[0].since) if self._waiting else Batch()
            while self._waiting and taken.size < _BATCH_BYTES and taken.choices is None:
                batch = self._waiting.popleft()
                taken.packets += batch.packets
                taken.size += batch.size
                taken.choices = batch.choices
                taken.skipped |= batch.skipped
            self._bytes -= taken.size
            self._in_hand = taken
            return taken

    def done(self, lacking: tuple[Awaited, int] | None) -> None:
        """`lacking` is what the next tick needs now, and how many samples each later one does."""
        with self._changed:
            packets = self._in_hand.packets if self._in_hand else []
            for packet in packets:
                if isinstance(packet, Samples):
                    self._samples[packet.stream_id] -= len(packet.stamps)
            self._in_hand = None
            self._lacking = lacking

    def awaited(self) -> Awaited | None:
        """What must still be pulled to complete a tick, however far the analysis has come."""
        with self._changed:
            if self._lacking is None:
                return None
            (stream_id, samples), each_tick = self._lacking
            samples -= self._samples[stream_id]
            if samples <= 0:
                samples = samples % each_tick or each_tick
            return Awaited(stream_id, samples)

    def _is_due(self) -> bool:
        if self._lacking is None or self._bytes > _BATCH_BYTES:
            return True
        stream_id, samples = self._lacking[0]
        return self._samples[stream_id] >= samples

    def _skip(self) -> None:
        if not self._waiting:
            return
        kept = [Batch(skipped=True, since=self._waiting[0].since)]
        for batch in self._waiting:
            for packet in batch.packets:
                if isinstance(packet, Samples) and packet.stream_id not in self._marker_streams:
                    self._samples[packet.stream_id] -= len(packet.stamps)
                    self.skipped_samples += len(packet.stamps)
                elif not isinstance(packet, Silent):
                    kept[-1].packets.append(packet)
            if batch.choices is not None:
                kept[-1].choices = batch.choices
                kept.append(Batch())
        self._waiting = deque(kept)
        self._bytes = 0
