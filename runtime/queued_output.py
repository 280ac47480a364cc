"""Output that nothing waits for, so that a paused or closed console cannot stall a bed."""

import atexit
import io
import os
import select
import sys
import threading
import time
from collections import deque
from functools import cache

from breathwatch.runtime import system

_MOST_LINES = 1000  # Hours of narration, or some dozens of tracebacks.
_LONGEST_LINE = 8192  # Bytes. With the count, this bounds a queue at 8 MB.
_LAST_WAIT_S = 2.0  # At exit. A console that is being read takes a full queue in far less.
_STDOUT = 1
_STDERR = 2


class LineQueue:
    """Lines on their way to a file descriptor. When it is full, the oldest are dropped and counted.

    Its thread writes past Python's buffers: stuck in one, it would hold a lock that the exit needs.
    """

    def __init__(self, descriptor: int) -> None:
        # Unlike os.write, this gives a Windows console its text whatever its code page.
        self._file = open(descriptor, "wb", buffering=0, closefd=False)  # noqa: SIM115
        self._lines: deque[bytes] = deque(maxlen=_MOST_LINES)
        self._dropped = 0
        self._writing = False
        self._changed = threading.Condition()
        threading.Thread(target=self._run, name="console", daemon=True).start()

    def put(self, line: bytes) -> None:
        with self._changed:
            if len(self._lines) == _MOST_LINES:
                self._dropped += 1
            self._lines.append(line)
            self._changed.notify_all()

    def drain(self, timeout_s: float) -> bool:
        """Whether all was written in time."""
        with self._changed:
            return self._changed.wait_for(lambda: not (self._lines or self._writing), timeout_s)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._writing = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._lines)
                data = b"".join(self._lines)
                self._lines.clear()
                dropped = self._dropped
                self._dropped = 0
                self._writing = True
            if dropped:
                data = f"breathwatch: the console fell behind; lines dropped: {dropped}\n".encode() + data
            self._write(memoryview(data))

    def _write(self, data: memoryview) -> None:
        while data:
            try:
                written: int | None = self._file.write(data)
                if written is None:  # Whoever shares the descriptor has made it non-blocking.
                    select.select([], [self._file], [])
                else:
                    data = data[written:]
            except OSError:  # Nobody reads any more.
                return


class QueuedStream(io.TextIOBase):
    """Stands in for `sys.stdout` or `sys.stderr`."""

    def __init__(self, queue: LineQueue, encoding: str) -> None:
        self._queue = queue
        self._encoding = encoding
        self._begun = ""
        self._lock = threading.RLock()  # A finaliser may warn in the middle of a write.

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._encoding

    def writable(self) -> bool:
        return True

    def write(self, text: str) -> int:
        with self._lock:
            *lines, begun = (self._begun + text).split("\n")
            self._begun = begun[:_LONGEST_LINE]
            for line in lines:
                self._queue.put(line.encode(self._encoding, "replace")[:_LONGEST_LINE] + os.linesep.encode())
        return len(text)

    def end_line(self) -> None:
        if self._begun:
            self.write("\n")


def _divert_native_errors(queue: LineQueue) -> threading.Thread:
    """liblsl logs straight to the descriptor, from threads that a bed waits for."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    os.dup2(writing, _STDERR)
    os.close(writing)

    def forward() -> None:
        with os.fdopen(reading, "rb") as pipe:
            while line := pipe.readline(_LONGEST_LINE):
                queue.put(line)

    thread = threading.Thread(target=forward, name="native errors", daemon=True)
    thread.start()
    return thread


@cache
def never_wait_for_console() -> None:
    """Queue all output until the process ends: prints, logging, warnings, and the last error too.

    Streams that a host program has replaced, or that were closed before the start, are left alone.
    """
    queues: list[LineQueue] = []
    streams: list[QueuedStream] = []
    native = None
    for name, descriptor in (("stdout", _STDOUT), ("stderr", _STDERR)):
        stream = getattr(sys, name)
        if stream is None or stream is not getattr(sys, f"__{name}__"):
            continue
        if not (queues and system.is_same_output(_STDOUT, _STDERR)):  # One console keeps one order.
            queues.append(LineQueue(os.dup(descriptor)))
        streams.append(QueuedStream(queues[-1], stream.encoding))
        setattr(sys, name, streams[-1])
        if descriptor == _STDERR and system.has_non_blocking_pipes():
            native = _divert_native_errors(queues[-1])
    atexit.register(_finish, streams, queues, native)


def _finish(streams: list[QueuedStream], queues: list[LineQueue], native: threading.Thread | None) -> None:
    deadline = time.monotonic() + _LAST_WAIT_S
    for stream in streams:
        stream.end_line()
    if native:
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STDERR)
        native.join(_LAST_WAIT_S / 10)  # A browser that we opened may keep the pipe open for good.
    for queue in reversed(queues):
        queue.drain(deadline - time.monotonic())
