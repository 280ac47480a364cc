"""Tasks shared among processes, so that one which kills its process costs no other."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import get_context
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from breathwatch.runtime import system

Task = TypeVar("Task")
Result = TypeVar("Result")
Progress = Callable[[float], None]

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_LEAST_STEP = 0.02  # Of a task, between two reports of progress.


@dataclass(frozen=True)
class Died:
    """In place of the result of a task whose process ended."""

    exit_code: int | None

    def __str__(self) -> str:
        if self.exit_code is not None and self.exit_code < 0:
            return f"its process was killed by signal {-self.exit_code}"
        return f"its process ended with code {self.exit_code}"


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """Libraries read these as they load, so a process must be born with them."""
    before = {name: os.environ[name] for name in _THREAD_LIMITS if name in os.environ}
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    try:
        yield
    finally:
        for name in _THREAD_LIMITS:
            del os.environ[name]
        os.environ.update(before)


def _serve(pipe: Connection) -> None:
    system.ignore_terminal()
    told = 0.0

    def progress(share: float) -> None:
        nonlocal told
        if share - told >= _LEAST_STEP:
            told = share
            pipe.send((False, share))

    with suppress(EOFError, ConnectionError):  # The parent has gone.
        while True:
            function, task = pipe.recv()
            told = 0.0
            pipe.send((True, function(task, progress)))


class _Worker:
    def __init__(self) -> None:
        context = get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,))
        with _one_thread_each():
            self._process.start()
        theirs.close()

    def give(self, function: object, task: object) -> None:
        with suppress(ConnectionError):  # `heard` tells of its death.
            self.pipe.send((function, task))

    def heard(self) -> tuple[bool, Any]:
        """Whether the task is over; and its result, or else the share that is done."""
        try:
            over, value = self.pipe.recv()
        except (EOFError, OSError):
            self._process.join(5)
            return True, Died(self._process.exitcode)
        return over, value

    def stop(self) -> None:
        self._process.terminate()
        self._process.join()
        self.pipe.close()


def in_workers(
    function: Callable[[Task, Progress], Result], tasks: Sequence[Task], count: int, progress: Progress
) -> Iterator[tuple[Task, Result | Died]]:
    """Each task with its result, as they end. Closing the iterator ends the processes."""
    waiting = deque(range(len(tasks)))
    shares = [0.0] * len(tasks)
    busy: dict[_Worker, int] = {}

    def employ(worker: _Worker) -> None:
        busy[worker] = waiting.popleft()
        worker.give(function, tasks[busy[worker]])

    try:
        while waiting or busy:
            while waiting and len(busy) < min(count, system.most_workers()):
                employ(_Worker())
            ready = wait([worker.pipe for worker in busy])
            for worker, at in [each for each in busy.items() if each[0].pipe in ready]:
                over, value = worker.heard()
                shares[at] = 1.0 if over else min(1.0, value)
                progress(sum(shares) / len(tasks))
                if not over:
                    continue
                if waiting and not isinstance(value, Died):
                    employ(worker)
                else:
                    worker.stop()
                    del busy[worker]
                yield tasks[at], value
    finally:
        for worker in busy:
            worker.stop()
