"""One bed's nights, one after another: ended and begun by a viewer, or rolled over each day."""

import threading
import time
from collections.abc import Callable
from datetime import time as TimeOfDay
from functools import partial
from typing import Protocol, Self

from breathwatch.files.xdf.night_file import checked_study
from breathwatch.monitor.alerts.cause import Cause, causes_of
from breathwatch.monitor.schedule.roll_over import next_roll_over
from breathwatch.monitor.watch.watch import Watch
from breathwatch.night.log import AlertKind
from breathwatch.report.phrases import sentence
from breathwatch.runtime.errors import InputError
from breathwatch.runtime.supervisor import Worker

_LOOK_EVERY_S = 1.0
_RETRY_S = 30.0
_REPORT_S = 900.0  # Every bed of a ward may be writing its report at once.


class NightOpener(Protocol):
    """Makes a bed's watches, and writes up their nights. Making one raises InputError if it cannot record."""

    def begin(self, study: str) -> Watch: ...

    def roll_over(self, old: Watch) -> Watch: ...

    def conclude(self, watch: Watch) -> str:
        """Says what became of the night."""


class NightSchedule:
    """Keeps the watch at one position of a list. Commands return at once; a thread carries them out."""

    def __init__(
        self,
        watches: list[Watch],
        position: int,
        nights: NightOpener,
        *,
        roll_over: TimeOfDay | None = None,
        on_change: Callable[[], None] = lambda: None,
    ) -> None:
        self.roll_over = roll_over
        self.news = ""
        """What became of the night that was ended, or why the next could not begin."""
        self._watches = watches
        self._position = position
        self._nights = nights
        self._on_change = on_change
        self._work: Callable[[], None] | None = None
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._stopping = False
        self._due_unix = self._next_due()
        self._trouble = ""
        self._worker = Worker("The change of nights", self._run, bed=self.watch.bed.name)

    def __enter__(self) -> Self:
        self._start(self.watch)
        self._worker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._worker.join()
        if not self.watch.bed.marks.ended:
            self.watch.__exit__()

    @property
    def watch(self) -> Watch:
        return self._watches[self._position]

    @property
    def busy(self) -> bool:
        return self._work is not None

    def stop(self) -> None:
        """Begin to stop, without waiting. A change of nights that is under way is completed."""
        with self._lock:
            self._stopping = True
            if not self.busy:
                self.watch.stop()
        self._wake.set()

    def conclude(self) -> None:
        """After the stop: write up the night that was running."""
        if not self.watch.bed.marks.ended:
            self._nights.conclude(self.watch)

    def end_night(self) -> None:
        self._ask(self._end, ended=False)

    def begin_night(self, study: str) -> None:
        self._ask(partial(self._begin, checked_study(study)), ended=True)

    def _ask(self, work: Callable[[], None], *, ended: bool) -> None:
        with self._lock:
            if self.busy or self._stopping:
                raise InputError("a night is just being ended or begun: try again in a moment")
            if ended and not self.watch.bed.marks.ended:
                raise InputError("a night is running: end it first")
            if self.watch.bed.marks.ended and not ended:
                raise InputError("the night has ended")
            self._work = work
        self._wake.set()

    def _next_due(self) -> float | None:
        if self.roll_over is None:
            return None
        return next_roll_over(self.roll_over, time.time())

    def _run(self) -> None:
        while True:
            self._worker.beat()
            self._wake.wait(_LOOK_EVERY_S)
            self._wake.clear()
            with self._lock:
                if not self.busy and self._stopping:
                    return
                due = self._due_unix is not None and time.time() >= self._due_unix
                if due and not self.busy and not self.watch.bed.marks.ended and self.watch.ready:
                    self._work = self._roll
            work = self._work
            if work:
                self._worker.beat(_REPORT_S)
                try:
                    work()
                finally:
                    self._work = None

    def _end(self) -> None:
        watch = self.watch
        self.news = ""
        watch.bed.marks.end_night()
        watch.__exit__()
        try:
            self.news = self._nights.conclude(watch)
        finally:
            watch.bed.alerts.end_all(watch.bed.night.time_s)

    def _begin(self, study: str) -> None:
        try:
            self._replace(self._nights.begin(study))
        except InputError as error:
            self.news = sentence(f"no night was begun: {error}")

    def _roll(self) -> None:
        old = self.watch
        self._due_unix = time.time() + _RETRY_S
        try:
            new = self._nights.roll_over(old)
        except InputError as error:
            self._trouble = f"The night cannot roll over, and goes on: {error}"
            return
        try:
            self._replace(new)
        finally:
            old.__exit__()
            self.news = f"The night before rolled over. {self._nights.conclude(old)}"

    def _replace(self, watch: Watch) -> None:
        self._watches[self._position] = watch
        self._due_unix = self._next_due()
        self._trouble = ""
        self.news = ""
        self._on_change()
        self._start(watch)

    def _start(self, watch: Watch) -> None:
        watch.add_causes(self._causes)
        watch.__enter__()

    def _causes(self) -> list[Cause]:
        found = causes_of(self._worker)
        trouble = self._trouble
        if trouble:
            found.append(Cause(AlertKind.RECORDING_FAILED, trouble, subject="roll-over"))
        return found
