"""The thread that takes a bed's streams from LSL, records them and feeds them to the bed."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from queue import SimpleQueue
from typing import Any, Self

from breathwatch.files.xdf.journal import Entry
from breathwatch.files.xdf.night_file import NightFile
from breathwatch.monitor.alerts import AlertLimits, Cause
from breathwatch.monitor.bed import Bed
from breathwatch.monitor.recorder import Recorder
from breathwatch.night.feeder import Feeder
from breathwatch.night.log import AlertKind
from breathwatch.pipeline.warmup import kernels_ready
from breathwatch.stream import lsl
from breathwatch.stream.packets import Awaited, Packet, Resumed
from breathwatch.stream.receiver import LONGEST_WAIT_S, Receiver
from breathwatch.stream.roles import Choice

log = logging.getLogger(__name__)

_POLL_S = 0.3
_FEW_BEDS = 16
_LONGEST_TURN_S = 0.5  # A bed that is slow must not hold up the others.
_analysing = threading.Lock()
_ALERTS_EVERY_S = 0.25


def longest_wait_s(beds: int) -> float:
    """With many beds, pulling half as often leaves the processor to analysis."""
    return LONGEST_WAIT_S * (2 if beds > _FEW_BEDS else 1)


@contextmanager
def _turn() -> Iterator[None]:
    """Beds analyse one at a time, since passing the GIL around costs as much as the analysis itself."""
    taken = _analysing.acquire(timeout=_LONGEST_TURN_S)
    try:
        yield
    finally:
        if taken:
            _analysing.release()


class Watch:
    """Monitors the named streams, or the one device in sight, until it is stopped.

    Packets are pulled and recorded from the start. They are analysed once the kernels are compiled and
    the earlier part of the night, if there is one, has been read back.
    """

    def __init__(
        self,
        bed: Bed,
        streams: Sequence[str] = (),
        *,
        file: NightFile | None = None,
        longest_wait_s: float = LONGEST_WAIT_S,
    ) -> None:
        self.bed = bed
        self._feeder = Feeder(bed.analyser)
        self.aligner = self._feeder.aligner
        self._receiver = Receiver(streams, longest_wait_s=longest_wait_s)
        self._earlier = file.earlier if file else None
        self.recorder = Recorder(file, bed.name) if file else None
        self._other_causes: list[Callable[[], dict[Cause, str]]] = []
        self.backlog: list[Packet] = []
        self.failures = 0
        self._alerts_due_at, self._fed_at = 0.0, time.monotonic()
        self._choices = bed.analyser.choices
        self._new_choices: SimpleQueue[tuple[Choice, ...]] = SimpleQueue()
        self._zero_unix: float | None = None
        self._ready, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"bed {bed.name}", daemon=True)

    def __enter__(self) -> Self:
        self._resume()
        self._record(
            "setup", {"bed": self.bed.name, "choices": self._choices, "settings": self.bed.night.settings}
        )
        threading.Thread(target=self._prepare, name=f"prepare {self.bed.name}", daemon=True).start()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._thread.join()

    def stop(self) -> None:
        """Begin to stop, without waiting."""
        self._stopping.set()

    @property
    def ready(self) -> bool:
        return self._ready.is_set()

    @property
    def fault(self) -> str | None:
        return self.recorder.fault if self.recorder else None

    @property
    def lag_s(self) -> float:
        """Wall time since anything from the device was analysed."""
        return time.monotonic() - self._fed_at

    def add_causes(self, find: Callable[[], dict[Cause, str]]) -> None:
        """Also raise alerts for what this finds."""
        self._other_causes.append(find)

    def choose(self, choices: Sequence[Choice]) -> None:
        """Change the roles of channels, from any thread."""
        self._new_choices.put(tuple(choices))

    def _resume(self) -> None:
        """The wall clock bridges the outage, since LSL's clock starts again with the machine."""
        if not (self._earlier and self.recorder):
            return
        journal = self._earlier.journal
        self._zero_unix = next((entry.facts["unix_time"] for entry in journal if entry.kind == "zero"), None)
        self.backlog.append(
            Resumed(lsl.load().local_clock() - (time.time() - (self._zero_unix or time.time())))
        )
        self.recorder.put(self.backlog)
        # Roles corrected on the page stay so, unless the monitor is now started with other ones.
        asked = [entry for entry in journal if entry.kind in ("setup", "choices")]
        started_with = [entry.facts["choices"] for entry in asked if entry.kind == "setup"]
        if tuple(map(Choice.of, started_with[0])) == self._choices:
            self._choices = tuple(map(Choice.of, asked[-1].facts["choices"]))

    def _prepare(self) -> None:
        self.bed.set_activity("Preparing the estimators.")
        try:
            if self._earlier:
                self.bed.read_back()
                self.bed.set_activity("Reading back the night so far.")
                self._guarded(partial(self._feeder.read, on_entry=self._restore), self._earlier)
                self._feeder.choose(self._choices)
                self.bed.night.notify("The monitor was started again; the night goes on.")
            kernels_ready().wait()
        finally:
            self._earlier = None
            self.bed.go_live(self._record)
            self._ready.set()

    def _restore(self, entry: Entry) -> None:
        if entry.kind == "limits":
            self.bed.alerts.set_limits(AlertLimits(**entry.facts))

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._take(self._receiver.poll(_POLL_S, self._awaited()))
        self._take(self._receiver.close())
        if self.ready:
            self._guarded(self.bed.analyser.finish)
        if self.recorder:
            self.recorder.close()

    def _awaited(self) -> Awaited | None:
        if not self.ready or (lacking_s := self.bed.analyser.lacking_s) is None:
            return None
        return self.aligner.awaited(self.bed.night.sensors[0].channel, lacking_s)

    def _take(self, packets: list[Packet]) -> None:
        if self.recorder:
            self.recorder.put(packets)
        self.backlog += packets
        if self.ready:
            packets, self.backlog = self.backlog, []
            self.bed.set_activity(self._receiver.status)
            with _turn():
                self._guarded(self._analyse, packets)

    def _analyse(self, packets: list[Packet]) -> None:
        if packets:
            self._feeder.feed(packets)
            self._fed_at = time.monotonic()
        else:
            self.bed.analyser.flush()
        if self._zero_unix is None and self.bed.night.channels and self.aligner.time_s:
            self._note_zero()
        while not self._new_choices.empty():
            self._feeder.choose(choices := self._new_choices.get())
            self._record("choices", {"choices": choices})
        if (now := time.monotonic()) > self._alerts_due_at:
            self._alerts_due_at = now + _ALERTS_EVERY_S
            found = {(AlertKind.RECORDING_FAILED, ""): fault} if (fault := self.fault) else {}
            for other in self._other_causes:
                found |= other()
            self.bed.check(found)

    def _guarded(self, work: Callable[..., None], *arguments: object) -> None:
        try:
            work(*arguments)
        except Exception:  # A night must outlast any one fault.
            self.failures += 1
            if self.failures.bit_count() == 1:  # A fault that repeats must not flood the log.
                log.exception("%s: the analysis failed and starts afresh", self.bed.name)
                self.bed.night.notify("The analysis failed and started afresh.")
            self.bed.start_afresh()

    def _note_zero(self) -> None:
        now = lsl.load().local_clock()
        self._zero_unix = time.time() - (now - self.aligner.stamp_of(0.0))
        start_time = self.bed.night.start_time or datetime.fromtimestamp(self._zero_unix).time()
        self.bed.night.set_start_time(start_time)
        self._record(
            "zero",
            {"time_s": 0.0, "unix_time": self._zero_unix, "start_time": start_time.isoformat("seconds")},
        )

    def _record(self, kind: str, facts: Mapping[str, Any]) -> None:
        if self.recorder:
            time_s = facts.get("time_s", facts.get("onset_s"))
            stamp = lsl.load().local_clock() if time_s is None else self.aligner.stamp_of(time_s)
            self.recorder.put([Entry(kind, facts, stamp)])
