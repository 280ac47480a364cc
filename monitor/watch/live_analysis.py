"""The thread that feeds a bed from its backlog."""

import threading
import time
from collections.abc import Iterator
from datetime import datetime
from types import FrameType

from breathwatch.estimators.series import TICK_S
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.journal import Entry
from breathwatch.monitor.alerts.alerts import AlertLimits
from breathwatch.monitor.backlog import Backlog
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.journal import WriteEntry
from breathwatch.monitor.staging.live_stages import LiveStages
from breathwatch.monitor.watch.preview import Preview
from breathwatch.monitor.watch.turns import turns
from breathwatch.night.analysis.feeder import Feeder
from breathwatch.night.log import Mark
from breathwatch.pipeline.warmup import kernels_ready
from breathwatch.runtime.supervisor import HUNG_S, Worker
from breathwatch.stream.channels import Origin
from breathwatch.stream.lsl import liblsl
from breathwatch.stream.packets import Awaited, Packet
from breathwatch.stream.roles.assignment import Choice

MOST_BEHIND_S = 120.0
"""An alert later than this helps nobody, so the analysis skips to the present."""

_IDLE_S = 0.6  # Longer than a tick, so it runs out only when the first sensor is late or has stopped.
_READING_S = 120.0  # For a batch of a file, while every other bed reads its own.
_SLOWEST_BYTES_PER_S = 200_000  # A fiftieth of the usual pace. One pull may hold a demo's whole head start.


class LiveAnalysis:
    """Begins once the kernels are compiled and the earlier part of the night, if any, is read back."""

    def __init__(
        self,
        bed: Bed,
        backlog: Backlog,
        journal: WriteEntry,
        earlier: XdfFile | None,
        *,
        recorded: bool = False,
        zero_unix: float | None = None,
        stages: LiveStages | None = None,
    ) -> None:
        self.preview = Preview()
        self._recorded = recorded
        self._stages = stages
        self._bed = bed
        self._backlog = backlog
        self._journal = journal
        self._earlier = earlier
        self._feeder = Feeder(bed.analyser)
        self.aligner = self._feeder.aligner
        self.worker = Worker("The analysis", self._run, bed=bed.name, on_hang=self._drop_hung_measure)
        self.fed_at = time.monotonic()
        self.hung_measures: tuple[str, ...] = ()
        self.estimator_failures = 0
        self.zero_unix = zero_unix
        self._ready_at: float | None = None
        self._stopping = threading.Event()
        self._interrupted = False
        self._unfed: Iterator[Packet] = iter(())
        self._unchosen: tuple[Choice, ...] | None = None
        self._failing: set[str] = set()
        self._lost_s = 0.0
        self._paced = (time.monotonic(), 0.0)

    @property
    def ready(self) -> bool:
        return self._ready_at is not None

    def stop(self) -> None:
        """Give up preparing. Once ready, it ends when the backlog is closed and empty."""
        self._stopping.set()

    def keep_pace(self) -> None:
        """Tell the bed how far behind it is, and skip ahead if that is too far. One thread calls it."""
        now = time.monotonic()
        night = self._bed.night
        since = self._backlog.since
        before, before_s = self._paced
        self._paced = (now, night.time_s)
        waited_s = 0.0
        if since and self._ready_at and night.time_s:
            # To wait for the end of a tick is not to be behind.
            waited_s = max(0.0, now - max(since, self._ready_at) - _IDLE_S)
        # A replay may send faster than any patient breathes. Only time lost on the patient's pace counts.
        self._lost_s = min(waited_s, max(0.0, self._lost_s + now - before - (night.time_s - before_s)))
        behind_s = waited_s if night.origin is Origin.DEVICE else self._lost_s
        self._bed.freshness.set_behind(behind_s)
        if behind_s > MOST_BEHIND_S:
            self._backlog.skip()

    def _run(self) -> None:
        if self._interrupted:
            self._recover()
        if not (self.ready or self._prepare()):
            return
        while self._backlog.wait(_IDLE_S):
            self.worker.beat()
            with turns.turn(self.worker.beat):
                self._interrupted = True
                self._analyse()
                self._interrupted = False
        with turns.turn(self.worker.beat):
            self._bed.analyser.finish()

    def _prepare(self) -> bool:
        bed = self._bed
        while not kernels_ready().wait(_IDLE_S):
            self.worker.beat()
            if self._stopping.is_set():
                return False
        earlier = self._earlier
        if earlier:
            self._earlier = None  # A second attempt would repeat the first's part.
            self._interrupted = True
            bed.read_back()
            bed.set_activity("Reading back the night so far.")
            self.worker.beat(_READING_S)
            self._feeder.read(
                earlier, on_entry=self._restore, progress=lambda _: self.worker.beat(_READING_S)
            )
            bed.night.notify("The monitor was started again; the night goes on.")
            self._interrupted = False
        bed.go_live(self._journal)
        self._ready_at = time.monotonic()
        return True

    def _restore(self, entry: Entry) -> None:
        if entry.kind == "limits":
            self._bed.alerts.set_limits(AlertLimits(**entry.facts))
        elif entry.kind == "mark":
            self._bed.marks.heed(Mark(entry.facts["text"]), float(entry.facts["time_s"]))

    def _recover(self) -> None:
        """The estimators were cut off in mid-step. What the aligner had not yet seen is not lost."""
        self._bed.start_afresh()
        if self.worker.failures.bit_count() == 1:  # A fault that repeats must not flood the night's notices.
            self._bed.night.notify("The analysis failed and started afresh.")
        self._backlog.done(None)
        unfed = list(self._unfed)
        if unfed:
            self._feeder.feed(unfed)
        self._choose()
        self._interrupted = False

    def _analyse(self) -> None:
        bed = self._bed
        batch = self._backlog.take()
        self.worker.beat(HUNG_S + batch.size / _SLOWEST_BYTES_PER_S)
        self._unfed = iter(batch.packets)
        self._unchosen = batch.choices
        if batch.skipped:
            bed.night.notify(
                "The analysis fell too far behind and skipped ahead. A recording has no such gap."
            )
        if batch.packets:
            tap = self.preview.put if self.preview.wanted else None
            self._feeder.set_tap(tap)
            self._feeder.feed(self._unfed)
            self.fed_at = time.monotonic()
        else:
            bed.analyser.flush()
        if self.zero_unix is None and bed.night.channels and self.aligner.time_s:
            self._note_zero()
        self._choose()
        failing = {failure.part for failure in bed.analyser.failures}
        self.estimator_failures += len(failing - self._failing)
        self._failing = failing
        if self._stages:
            self._stages.look(bed.analyser.analysed_s)
        self._backlog.done(self._lacking())

    def _choose(self) -> None:
        choices = self._unchosen
        self._unchosen = None
        if choices is not None:
            self._feeder.choose(choices)

    def _lacking(self) -> tuple[Awaited, int] | None:
        sensors = self._bed.night.sensors
        lacking_s = self._bed.analyser.lacking_s
        if lacking_s is None or not sensors:
            return None
        first = self.aligner.awaited(sensors[0].channel, lacking_s)
        later = self.aligner.awaited(sensors[0].channel, TICK_S)
        if first and later:
            return (first, later.samples)
        return None

    def _drop_hung_measure(self, frames: list[FrameType]) -> None:
        """A custom measure that hung once would hang the next thread too."""
        night = self._bed.night
        for custom in night.custom:
            if any(frame.f_locals.get("self") is custom for frame in frames):
                night.drop_custom(custom.name, "it hung, and is switched off")
                self.hung_measures += (custom.name,)

    def _note_zero(self) -> None:
        night = self._bed.night
        now = liblsl.load().local_clock()
        self.zero_unix = time.time() - (now - self.aligner.stamp_of(0.0))
        began = datetime.fromtimestamp(self.zero_unix)
        start_time = night.start_time or began.time()
        day = began.date() if self._recorded else None
        night.set_date(day)
        night.set_start_time(start_time)
        when = {"start_time": start_time.isoformat("seconds"), "date": began.date().isoformat()}
        self._journal("zero", {"time_s": 0.0, "unix_time": self.zero_unix, **when})
