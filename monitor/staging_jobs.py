"""The staging process itself. It reads pickled snapshots, and answers each with stages or a reason."""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
from typing import Any

_NICENESS = 10  # A tenth of a core that a bed wants too. The lowest priority could starve it.
_PR_SET_PDEATHSIG = 1


def _give_way() -> None:
    """Leave the processor to the beds, and never outlive their monitor."""
    for number in (signal.SIGINT, signal.SIGTERM):  # After these, the monitor still needs the whole night.
        signal.signal(number, signal.SIG_IGN)
    if sys.platform != "win32":
        os.nice(_NICENESS)
    if sys.platform == "linux":  # Ends even a process that is too hung to see its input close.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _take(jobs: queue.SimpleQueue[Any]) -> None:
    """The input closes with the monitor, however that ends."""
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def main() -> None:
    _give_way()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # What a library prints must not be taken for an answer.
    from breathwatch.night.staging import CannotStage, stage
    from breathwatch.stream.supervisor import described

    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_take, args=(jobs,), daemon=True).start()
    while True:
        try:
            answer = pickle.dumps(stage(jobs.get()))
        except CannotStage as reason:
            answer = pickle.dumps(reason)
        except Exception as error:
            answer = pickle.dumps(described(error))
        try:
            answers.write(answer)
            answers.flush()
        except OSError:
            os._exit(0)


if __name__ == "__main__":
    main()
