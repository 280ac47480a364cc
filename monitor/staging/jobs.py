"""The staging process itself. It reads pickled snapshots, and answers each with stages or a reason."""

import os
import pickle
import queue
import signal
import threading
from typing import Any, BinaryIO

from breathwatch.runtime import system


def _give_way() -> None:
    system.ignore_terminal()
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # After it, the monitor still needs the whole night.
    system.give_way()


def _take(requests: BinaryIO, jobs: queue.SimpleQueue[Any]) -> None:
    """The input closes with the monitor, however that ends."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)


def main() -> None:
    _give_way()
    requests = os.fdopen(os.dup(0), "rb")
    # On Windows, loading a library can wait for as long as another thread reads the standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # What a library prints must not be taken for an answer.
    from breathwatch.night.staging.automatic import CannotStage, stage
    from breathwatch.runtime.supervisor import described

    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_take, args=(requests, jobs), daemon=True).start()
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
