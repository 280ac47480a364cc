"""Owns every long-lived thread: starts it again when it dies or hangs, and tells that it did."""

import ctypes
import logging
import math
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from types import FrameType

log = logging.getLogger(__name__)

HUNG_S = 3.5
"""With a look by the supervisor and one by the bed, a hang shows within 5 s."""
REPLACE_S = 15.0
"""Replacing a thread costs the work in hand, so one that is only slow gets this long."""
SHOWN_S = 10.0
"""A failure is told for this long after it is mended, so that somebody can read it."""

_LOOK_EVERY_S = 0.5
_MOST_IN_A_ROW = 5  # One or two may be bad luck.
_PROVEN_S = 30.0  # Longer than it takes to replace a hung thread, so that repeated hangs are in a row.
_FIRST_RETRY_S = 0.1  # Never a busy loop.
_LAST_RETRY_S = 2.0  # Soon enough to lose nothing.
_COMPILING_S = 300.0  # Several times what numba takes for all kernels on a small machine.


class Dismissed(BaseException):
    """Raised in a hung thread that was replaced, so that it touches nothing more if it wakes."""


def described(error: BaseException) -> str:
    """With its place, in one line."""
    text = f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    if frames:
        text += _place(frames[-1].filename, frames[-1].lineno)
    return text


def _place(filename: str, line: int | None) -> str:
    return f" ({Path(filename).name}, line {line})"


class Health:
    """The failures of something that is tried again and again. Any thread may read it.

    `title` begins a sentence, such as "The recorder".
    """

    def __init__(self, title: str, bed: str = "") -> None:
        self.title = title
        self.full_title = f"{bed}: {title}" if bed else title
        self.failures = 0
        self._in_a_row = 0
        self._failed_at = -math.inf

    @property
    def hopeless(self) -> bool:
        return self._in_a_row >= _MOST_IN_A_ROW and time.monotonic() - self._failed_at < _PROVEN_S

    @property
    def fault(self) -> str | None:
        if self.hopeless:
            return f"{self.title} cannot be kept running"
        if time.monotonic() - self._failed_at < SHOWN_S:
            return f"{self.title} failed and was started again"
        return None

    @property
    def retry_s(self) -> float:
        return min(_FIRST_RETRY_S * 2.0 ** min(self._in_a_row - 1, _MOST_IN_A_ROW), _LAST_RETRY_S)

    def fail(self, why: str) -> None:
        now = time.monotonic()
        if now - self._failed_at < _PROVEN_S:
            self._in_a_row += 1
        else:
            self._in_a_row = 1
        self._failed_at = now
        self.failures += 1
        if self._in_a_row == _MOST_IN_A_ROW:
            line = f"{self.full_title} could not be kept running: {why}"
            supervisor.note_defeat(self, line)
            log.error("%s. It is still tried.", line)
        elif self._in_a_row.bit_count() == 1:  # A fault that repeats must not flood the log.
            log.error("%s failed and is started again: %s", self.full_title, why)


class Worker(Health):
    """A thread that runs `work` until that returns. The work calls `beat` as it goes.

    One without a bed concerns every bed. A hung thread is replaced only if there is an `on_hang`, which
    is given its frames, innermost first.
    """

    def __init__(
        self,
        title: str,
        work: Callable[[], None],
        *,
        bed: str = "",
        on_hang: Callable[[list[FrameType]], None] | None = None,
    ) -> None:
        super().__init__(title, bed)
        self.bed = bed
        self._work = work
        self._on_hang = on_hang
        self.finished = False
        self._thread: threading.Thread | None = None
        self._patience_s = HUNG_S
        self._silent_s = 0.0
        self._hung = False
        self._down = False
        self._retired = False

    @property
    def hung(self) -> bool:
        return self._hung and self._silent_s > 0

    @property
    def working(self) -> bool:
        return not (self.hung or self._down or self.hopeless)

    @property
    def fault(self) -> str | None:
        if self.hung:
            return f"{self.title} does not respond"
        return super().fault

    def start(self) -> None:
        self.beat()
        self._thread = threading.Thread(target=self._run, name=self.full_title, daemon=True)
        self._thread.start()
        supervisor.add(self)

    def beat(self, patience_s: float = HUNG_S) -> None:
        """Say that the work goes on, and how long it may take until it says so again."""
        self._patience_s = patience_s
        self._silent_s = 0.0
        self._hung = False

    def join(self, timeout_s: float = math.inf) -> bool:
        """Wait for work that was told to end, while there is hope, and say whether it did. Then let go."""
        deadline = time.monotonic() + timeout_s
        failures = self.failures
        while True:
            thread = self._thread
            if not thread or self.finished or time.monotonic() >= deadline:
                break
            if self._silent_s > self._patience_s + HUNG_S or (self.hopeless and self.failures > failures):
                break
            thread.join(_FIRST_RETRY_S)
        self._retired = True
        supervisor.remove(self)
        return self.finished

    def look(self, elapsed_s: float) -> None:
        """For the supervisor: notice a hang, and end it."""
        if self.finished or not self._thread:
            return
        self._silent_s += elapsed_s
        if self._silent_s <= self._patience_s:
            return
        frames = _frames(self._thread)
        if any(frame.f_globals.get("__name__") == "numba.core.dispatcher" for frame in frames):
            self._patience_s = _COMPILING_S
            if self._silent_s <= _COMPILING_S:
                return
        place = ""
        if frames:
            place = _place(frames[0].f_code.co_filename, frames[0].f_lineno)
        if not self._hung:
            self._hung = True
            log.error("%s does not respond%s", self.full_title, place)
        if self._on_hang and self._silent_s > self._patience_s - HUNG_S + REPLACE_S:
            hung = self._thread
            self._thread = None
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(hung.ident or 0), ctypes.py_object(Dismissed)
            )
            self.fail(f"it hung{place}")
            try:
                self._on_hang(frames)
            finally:
                self.start()

    def _run(self) -> None:
        try:
            while self._thread is threading.current_thread() and not self._retired:
                if self._attempt():
                    return
                self.beat()
                time.sleep(self.retry_s)
        except Dismissed:
            pass

    def _attempt(self) -> bool:
        self._down = False
        self.beat()
        try:
            self._work()
        except BaseException as error:
            if self._thread is not threading.current_thread():
                raise Dismissed from None
            self._down = True
            self.fail(described(error))
            return False
        self.beat()
        self.finished = True
        return True


def _frames(thread: threading.Thread) -> list[FrameType]:
    innermost = sys._current_frames().get(thread.ident or 0)
    if not innermost:
        return []
    return [frame for frame, _ in traceback.walk_stack(innermost)]


class Supervisor:
    """A process has one. Its own thread runs only while there are workers."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._workers: dict[Worker, None] = {}
        self._shared: tuple[Worker, ...] = ()
        self._defeats: dict[Health, str] = {}
        self._looking = False

    def shared(self) -> tuple[Worker, ...]:
        """The workers that every bed depends on."""
        return self._shared

    def defeats(self) -> list[str]:
        """A line for each thing that could not be kept running at some time, or is hung now."""
        with self._lock:
            hung = [f"{worker.title} does not respond" for worker in self._workers if worker.hung]
            return [*self._defeats.values(), *hung]

    def note_defeat(self, health: Health, line: str) -> None:
        with self._lock:
            self._defeats[health] = line

    def add(self, worker: Worker) -> None:
        with self._lock:
            self._workers[worker] = None
            self._shared = tuple(each for each in self._workers if not each.bed)
            if not self._looking:
                threading.Thread(target=self._run, name="supervisor", daemon=True).start()
                self._looking = True

    def remove(self, worker: Worker) -> None:
        with self._lock:
            self._workers.pop(worker, None)
            self._shared = tuple(each for each in self._workers if not each.bed)
            if worker.hung:
                self._defeats[worker] = f"{worker.full_title} did not respond at the stop"

    def _run(self) -> None:
        own = Health("The supervisor")
        while True:
            time.sleep(_LOOK_EVERY_S)
            with self._lock:
                workers = [worker for worker in self._workers if not worker.finished]
                if not workers:
                    self._looking = False
                    return
            for worker in workers:
                try:
                    # Looks are counted, not the clock: a stall of the whole process is no thread's fault.
                    worker.look(_LOOK_EVERY_S)
                except BaseException as error:
                    own.fail(described(error))


supervisor = Supervisor()
