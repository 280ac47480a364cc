"""Takes a bed's streams from LSL, hands them to its recorder and its analysis, and checks on both."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any, Self

from breathwatch.files.xdf.journal import Entry
from breathwatch.files.xdf.night_file import NightFile
from breathwatch.monitor.alerts.cause import Cause, causes_of
from breathwatch.monitor.backlog import Backlog
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.recording.carried_choices import carried
from breathwatch.monitor.recording.open_streams import OpenStreams
from breathwatch.monitor.recording.recorder import Recorder, RecordingFault
from breathwatch.monitor.staging.live_stages import LiveStages
from breathwatch.monitor.staging.process import StagingProcess
from breathwatch.monitor.watch.live_analysis import LiveAnalysis
from breathwatch.night.log import AlertKind, Mark
from breathwatch.pipeline.settings.changes import stored_settings
from breathwatch.runtime import system
from breathwatch.runtime.supervisor import Worker, supervisor
from breathwatch.stream.lsl import liblsl
from breathwatch.stream.lsl.receiver import LONGEST_WAIT_S, Receiver
from breathwatch.stream.packets import Packet, Resumed
from breathwatch.stream.roles.assignment import Choice

_POLL_S = 0.3
_FEW_BEDS = 16
_CHECK_EVERY_S = 0.5  # As often as a page or the ward hears of a bed.


def longest_wait_s(beds: int) -> float:
    """With many beds, pulling half as often leaves the processor to analysis."""
    if beds > _FEW_BEDS:
        return 2 * LONGEST_WAIT_S
    return LONGEST_WAIT_S


class Watch:
    """Monitors the named streams, or the one device in sight, until it is stopped.

    Pulling, recording, analysis and the checks each have a thread, and none waits for another.
    A watch that comes `after` another takes over its connections when it starts, so no sample is lost.
    A bed that was made with `stage` gets its stages from `staging`.
    """

    def __init__(
        self,
        bed: Bed,
        streams: Sequence[str] = (),
        *,
        file: NightFile | None = None,
        longest_wait_s: float = LONGEST_WAIT_S,
        after: "Watch | None" = None,
        staging: StagingProcess | None = None,
    ) -> None:
        self.bed = bed
        self.choices = bed.analyser.choices
        """The newest, which the analysis may not have reached."""
        self.backlog = Backlog()
        self._earlier = file.earlier if file else None
        inputs = bed.analyser.stage_inputs
        self.stages = LiveStages(bed.night, inputs, staging) if inputs and staging else None
        zero_unix = file.zero_unix if file else None
        self.analysis = LiveAnalysis(
            bed,
            self.backlog,
            self._record,
            self._earlier,
            recorded=bool(file),
            zero_unix=zero_unix,
            stages=self.stages,
        )
        self.resumed = self._earlier is not None
        self.passed_over = file.passed_over if file else ""
        self.aligner = self.analysis.aligner
        self._new_receiver = partial(Receiver, streams, longest_wait_s=longest_wait_s)
        self._receiver: Receiver = after._receiver if after else self._new_receiver()
        self._before = after
        self._open = OpenStreams()
        self._handing_over = False
        self._next_openings: list[Packet] = []
        self.recorder = Recorder(file, bed.name) if file else None
        self._other_causes: list[Callable[[], list[Cause]]] = []
        self._in_order = threading.Lock()  # The recording and the analysis get one sequence.
        self._stopping = threading.Event()
        self._pulling = Worker("The receiver", self._pull, bed=bed.name, on_hang=lambda _: None)
        self._checking = Worker("The alert check", self._check, bed=bed.name, on_hang=lambda _: None)

    def __enter__(self) -> Self:
        self.bed.go_live(self._record)
        if self.resumed:
            self.bed.read_back()
        self.bed.set_activity("Preparing the estimators.")
        self._resume()
        names = {"bed": self.bed.name, "study": self.bed.night.study}
        self._record("setup", {**names, "choices": self.choices, **stored_settings(self.bed.night.settings)})
        self._take_over()
        for worker in (self._pulling, self.analysis.worker, self._checking):
            worker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._checking.join()
        self._pulling.join()
        self.backlog.close()
        if self.ready:
            self.analysis.worker.join()
        else:
            self.analysis.worker.join(_POLL_S)
        if self.recorder:
            self.recorder.close()

    def stop(self) -> None:
        """Begin to stop, without waiting."""
        self._stopping.set()
        self.analysis.stop()
        if self.stages:
            self.stages.stop()

    def abandon(self) -> None:
        """Begin to stop, and leave what waits unanalysed, since nobody will see this night again."""
        self.stop()
        self.backlog.discard()

    @property
    def ready(self) -> bool:
        return self.analysis.ready

    @property
    def recording_fault(self) -> RecordingFault | None:
        if self.recorder and not self.bed.marks.ended:
            return self.recorder.fault
        return None

    @property
    def failures(self) -> int:
        """Times that the analysis, or one of its estimators, has failed."""
        return self.analysis.worker.failures + self.analysis.estimator_failures

    @property
    def lag_s(self) -> float:
        """Wall time since anything from the device was analysed."""
        return time.monotonic() - self.analysis.fed_at

    @property
    def workers(self) -> tuple[Worker, ...]:
        """Those without which the bed is not watched."""
        return self._pulling, self.analysis.worker, self._checking

    def add_causes(self, find: Callable[[], list[Cause]]) -> None:
        """Also raise alerts for what this finds."""
        self._other_causes.append(find)

    def choose(self, choices: Sequence[Choice]) -> None:
        """Change the roles of channels, from any thread."""
        with self._in_order:
            self.choices = tuple(choices)
            self._record("choices", {"choices": self.choices})
            self.backlog.put([], self.choices)

    def _take_over(self) -> None:
        """Samples wait in liblsl's buffers between the last pull of one night and the first of the next."""
        before = self._before
        self._before = None
        if not before:
            return
        self.choose(carried(before.choices, before.bed.night.channels))
        before._handing_over = True
        before.stop()
        if before._pulling.join():
            self._hand_on(before._next_openings)
        else:
            self._receiver = self._new_receiver()
        self._record("limits", asdict(self.bed.alerts.limits))
        if before.bed.marks.paused:
            self.bed.marks.add(Mark.PAUSED)
        if before.bed.marks.dark:
            self.bed.marks.add(Mark.LIGHTS_OFF)

    def _resume(self) -> None:
        """The wall clock bridges the outage, since LSL's clock starts again with the machine."""
        earlier = self._earlier
        self._earlier = None
        if not earlier:
            return
        # Roles corrected on the page stay so, unless the monitor is now started with other ones.
        asked = [e.facts for e in earlier.journal if e.kind in ("setup", "choices") and "choices" in e.facts]
        started_with = earlier.facts("setup", "choices") or [[]]
        if asked and tuple(map(Choice.of, started_with[0])) == self.choices:
            self.choices = tuple(map(Choice.of, asked[-1]["choices"]))
        self.backlog.put([], self.choices)
        since_zero_s = time.time() - (self.analysis.zero_unix or time.time())
        self.bed.marks.set_restart(since_zero_s)
        self._hand_on([Resumed(liblsl.load().local_clock() - since_zero_s)])

    def _pull(self) -> None:
        """The receiver outlives a failure, so that samples wait in liblsl's buffers meanwhile."""
        while not (self._stopping.is_set() or system.ENDING.is_set()):
            self._pulling.beat()
            self._hand_on(self._receiver.poll(_POLL_S, self.backlog.awaited()))
            if self.ready:
                self.bed.set_activity(self._receiver.status)
        if self._handing_over:
            self._next_openings = self._open.openings(liblsl.load().local_clock())
            self._hand_on(self._open.closings())
        else:
            self._hand_on(self._receiver.close())
        if self.recorder and system.ENDING.is_set():  # All else can be computed again from the recording.
            self.recorder.finish()
        if self.bed.marks.ended:
            self.bed.set_activity("")
        self.backlog.close()

    def _hand_on(self, packets: list[Packet]) -> None:
        if packets:
            self._open.follow(packets)
            with self._in_order:
                if self.recorder:
                    self.recorder.put(packets)
                self.backlog.put(packets)

    def _check(self) -> None:
        fault = causes_of(self._checking)
        if fault:  # Told first, since the check may fail again.
            self.bed.alerts.update(fault, self.bed.night.time_s)
        while not self._stopping.wait(_CHECK_EVERY_S):
            self._checking.beat()
            self.analysis.keep_pace()
            self.bed.check(self._causes())

    def _causes(self) -> list[Cause]:
        found = causes_of(*self.workers, *supervisor.shared(), *self.bed.listeners.healths)
        for name in self.analysis.hung_measures:
            text = f"The measure {name} hung, and is switched off"
            found.append(Cause(AlertKind.ANALYSIS_FAILED, text, subject=f"{name} hung"))
        recorder = self.recorder
        if recorder:
            found += causes_of(recorder.worker)
            for fault in recorder.faults():
                found.append(Cause(AlertKind.RECORDING_FAILED, str(fault), subject=fault.subject))
        if self.stages:
            found += self.stages.causes()
        for other in self._other_causes:
            found += other()
        return found

    def _record(self, kind: str, facts: Mapping[str, Any]) -> None:
        if self.recorder:
            time_s = facts.get("time_s", facts.get("onset_s"))
            stamp = liblsl.load().local_clock() if time_s is None else self.aligner.stamp_of(time_s)
            self.recorder.put([Entry(kind, facts, stamp)])
