"""Replay and monitor in one process, with a presenter's controls."""

import math
import secrets
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from breathwatch.config.configuration import BedConfiguration
from breathwatch.dashboard.watched_beds import Player, WatchedBeds
from breathwatch.estimators.events import REDUCTIONS
from breathwatch.files.scoring.reading import GivenScoring
from breathwatch.files.scoring.scoring import annotations_for
from breathwatch.live.listening import Serving, listening
from breathwatch.live.serving import exit_if_failed, publishing, serve
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.moment import Moment
from breathwatch.monitor.staging.process import StagingProcess
from breathwatch.monitor.watch.watch import Watch
from breathwatch.runtime.errors import InputError
from breathwatch.runtime.open_files import make_room
from breathwatch.simulators.patient import PatientSettings, Scenario, SimulatedNight
from breathwatch.simulators.replay import Replay
from breathwatch.stream.lsl import liblsl
from breathwatch.stream.recording import Recording

if TYPE_CHECKING:
    from breathwatch.ward.broker import Broker

HEAD_START_S = 900.0
"""Sent at once, so that every panel is full when the page opens."""
FASTEST = 100.0

_SEARCH_STEP_S = 4.0  # A stream that arrives a step late must not carry the search past the apnea.
_LONGEST_SEARCH_S = 3600.0
_POLL_S = 0.01


class DemoPlayer:
    """Plays a recording to the watch at one position of a list. A far seek starts both afresh."""

    def __init__(
        self,
        recording: Recording,
        scoring: GivenScoring,
        described: BedConfiguration,
        speed: float,
        watches: list[Watch],
        staging: StagingProcess | None = None,
    ) -> None:
        annotations_for(recording, scoring)  # A bad scoring file is refused before anything starts.
        self._recording = recording
        self._scoring = scoring
        self._described = described
        self._night = recording if isinstance(recording, SimulatedNight) else None
        self._watches = watches
        self._position = len(watches)
        self._staging = staging
        self._running = ExitStack()
        self._worker = ThreadPoolExecutor(1, "demo")
        self._interrupted = threading.Event()
        self._busy = ""
        self._start(0.0, HEAD_START_S, speed, described.bed())

    def close(self) -> None:
        self._interrupted.set()
        self._worker.shutdown(cancel_futures=True)
        self._running.close()

    def _start(self, start_s: float, head_start_s: float, speed: float, bed: Bed) -> None:
        bed.analyser.attach(self._recording.channels)
        if bed.analyser.problem:
            raise bed.analyser.problem
        name = f"breathwatch-demo-{secrets.token_hex(3)}"
        replay = Replay(
            self._recording,
            name=name,
            speed=speed,
            start_s=start_s,
            loop=self._night is None,
            head_start_s=head_start_s,
            backlog_s=_LONGEST_SEARCH_S,
            wait_for_consumer=True,
            annotations=partial(annotations_for, self._recording, self._scoring),
        )
        self._running.close()
        self._replay = self._running.enter_context(replay)
        self._bed = bed
        watch = self._running.enter_context(Watch(bed, [name], staging=self._staging))
        self._watches[self._position : self._position + 1] = [watch]
        self._running.callback(watch.abandon)

    def state(self) -> Mapping[str, Any]:
        replay = self._replay
        state = {"paused": replay.paused, "speed": replay.speed, "busy": self._busy}
        if self._night:
            settings = self._night.settings
            return state | {
                "scenario": settings.scenario,
                "scenarios": list(Scenario),
                "loop_gain": settings.loop_gain,
            }
        return state | {"position_s": round(replay.position_s), "duration_s": self._recording.duration_s}

    def command(self, name: str, value: Any) -> None:
        if name == "pause":
            self._interrupted.set()
            self._replay.paused = bool(value)
            self._bed.freshness.pause(bool(value))
        elif name == "speed":
            self._replay.speed = min(float(value), FASTEST)
        elif name == "scenario" and self._night:
            self._night.adjust(PatientSettings.of(value))
        elif name == "loop_gain" and self._night:
            self._night.adjust(replace(self._night.settings, loop_gain=float(value)))
        elif name == "skip":
            self._replay.skip(HEAD_START_S / 3)
        elif name == "seek" and 0 <= float(value) < self._recording.duration_s < math.inf:
            self._later("Seeking…", partial(self._seek, float(value)))
        elif name == "next_event":
            self._later("Looking for the next event…", self._next_event)

    def _later(self, doing: str, work: Callable[[threading.Event], str]) -> None:
        """Each command ends the one before it."""
        self._interrupted.set()
        interrupted = threading.Event()
        self._interrupted = interrupted

        def run() -> None:
            if not interrupted.is_set():
                self._busy = doing
                try:
                    self._busy = work(interrupted)
                except InputError as error:
                    self._busy = str(error)

        self._worker.submit(run)

    def _seek(self, target_s: float, _: threading.Event) -> str:
        ahead_s = target_s - self._replay.position_s
        if 0 <= ahead_s <= HEAD_START_S:
            self._replay.skip(ahead_s)
        else:
            start_s = max(0.0, float(math.floor(target_s - HEAD_START_S)))
            described = replace(
                self._described, choices=self._bed.analyser.choices, alerts=self._bed.alerts.limits
            )
            before = self._bed.night.log
            self._start(start_s, target_s - start_s, self._replay.speed, described.bed())
            for note in before.notes():  # One from a later round of the loop goes to its place in the file.
                self._bed.add_note(note.text, note.time_s % self._recording.duration_s)
        return ""

    def _next_event(self, interrupted: threading.Event) -> str:
        """Run on until we find an apnea or a hypopnea that began after now."""
        bed = self._bed
        from_s = bed.night.time_s
        until_s = from_s - 1
        while bed.night.time_s < from_s + _LONGEST_SEARCH_S:
            found = [e for e in bed.night.events(from_s) if e.onset_s > from_s and e.kind in REDUCTIONS]
            # An apnea in progress is found a moment before the headline has it.
            if found and (Moment.now(bed).apnea_s() or found[0].end_s < bed.night.time_s - _SEARCH_STEP_S):
                return ""
            until_s = max(until_s, bed.night.time_s - 1) + _SEARCH_STEP_S
            self._replay.skip(_SEARCH_STEP_S)
            while bed.analyser.analysed_s < until_s:
                if interrupted.wait(_POLL_S):
                    return ""
        return "No event in the next hour."


def _abandon(watches: list[Watch]) -> None:
    """All at once, so that no bed's stop waits for the others' analysis."""
    for watch in watches:
        watch.abandon()


def run_demo(
    recordings: Mapping[str, Recording],
    scoring: GivenScoring,
    described: BedConfiguration,
    speed: float,
    serving: Serving,
    broker: "Broker | None",
) -> None:
    """`recordings` has one for each bed, by name."""
    # A stream for each rate, and one of markers.
    streams = sum(len({channel.rate_hz for channel in each.channels}) + 1 for each in recordings.values())
    make_room(beds=len(recordings), inlets=streams, local_outlets=streams)
    liblsl.keep_on_this_machine()
    watches: list[Watch] = []
    with listening(serving) as sockets, StagingProcess() as staging, ExitStack() as stack:
        players: list[Player] = [
            stack.enter_context(
                closing(
                    DemoPlayer(recording, scoring, replace(described, name=name), speed, watches, staging)
                )
            )
            for name, recording in recordings.items()
        ]
        stack.callback(_abandon, watches)
        watched_beds = WatchedBeds(watches, players)
        with publishing(watched_beds, broker, serving.url(sockets)):
            serve(watched_beds, serving, sockets)
    exit_if_failed()
