"""The process that stages sleep for all beds, as the monitor sees it."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Self

from breathwatch.night.staging.automatic import CannotStage, Snapshot, StageRow
from breathwatch.runtime import system

PATIENCE_S = 120.0
"""A job takes seconds, the first with its imports too. This leaves room for a busy machine."""

_COMMAND = (sys.executable, "-P", "-m", "breathwatch.monitor.staging.jobs")
_ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class StagingError(Exception):
    """Says why a job gave no stages."""


class StagingProcess:
    """Takes jobs in turn. It starts with the first, and anew after one that ended or hung it."""

    def __init__(self, patience_s: float = PATIENCE_S) -> None:
        self._patience_s = patience_s
        self._thread = ThreadPoolExecutor(1, "staging")
        self._lock = threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
            if self._child:
                self._child.kill()
        self._thread.shutdown(cancel_futures=True)
        self._end_child()

    @property
    def pid(self) -> int | None:
        child = self._child
        if not child:
            return None
        return child.pid

    def submit(self, snapshot: Callable[[], Snapshot]) -> Future[list[StageRow]]:
        """Returns at once. `snapshot` is called in another thread, when the job's turn has come."""
        return self._thread.submit(self._run, snapshot)

    def _run(self, snapshot: Callable[[], Snapshot]) -> list[StageRow]:
        job = snapshot()
        child = self._running_child()
        hung = threading.Event()
        assert child.stdin and child.stdout

        def give_up() -> None:
            hung.set()
            child.kill()

        timer = threading.Timer(self._patience_s, give_up)
        timer.daemon = True
        timer.start()
        try:
            pickle.dump(job, child.stdin, pickle.HIGHEST_PROTOCOL)
            child.stdin.flush()
            answer: list[StageRow] | CannotStage | str = pickle.load(child.stdout)
        except Exception as error:  # After half a message, the two can no longer understand each other.
            self._end_child()
            if hung.is_set():
                raise StagingError(f"its process gave no answer in {self._patience_s:g} s") from None
            if isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                raise StagingError("its process ended") from None
            raise StagingError(repr(error)) from None
        finally:
            timer.cancel()
        if isinstance(answer, str):
            raise StagingError(answer)
        if isinstance(answer, CannotStage):
            raise answer
        return answer

    def _running_child(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise StagingError("the monitor is stopping")
            if self._child is None:  # On Linux it ends with the thread that starts it, so only ours does.
                self._child = subprocess.Popen(
                    _COMMAND,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_CORE,
                    **system.background_options(),
                )
            return self._child

    def _end_child(self) -> None:
        with self._lock:
            child = self._child
            self._child = None
        if child:
            child.kill()
            with suppress(OSError), child:  # Closes the pipes, and waits.
                pass
