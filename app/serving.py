"""Serving the pages until the user stops the process."""

import asyncio
import errno
import signal
import socket
import threading
import time
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from tornado.netutil import bind_sockets

from breathwatch.cli.console import say
from breathwatch.monitor.watch import Watch
from breathwatch.stream.errors import InputError
from breathwatch.stream.roles import sensor_label

_CHECK_S = 0.2
_LATE_STREAMS_S = 4.0  # A channel named on the command line may be in a stream that opens this much later.


@dataclass(frozen=True, kw_only=True)
class Serving:
    host: str
    port: int
    open_browser: bool


@contextmanager
def listening(serving: Serving) -> Iterator[list[socket.socket]]:
    """Take the port first, so that nothing else has started if it cannot be had."""
    try:
        sockets = bind_sockets(serving.port, serving.host)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"port {serving.port} is in use: choose another with --port") from None
        raise InputError(
            f"cannot serve on {serving.host}:{serving.port} ({error.strerror}): check --host"
        ) from None
    try:
        yield sockets
    finally:
        for each in sockets:
            each.close()


def serve(
    watches: Sequence[Watch], serving: Serving, sockets: list[socket.socket], *, strict_channels: bool = False
) -> None:
    """Return on Ctrl-C or SIGTERM. With `strict_channels`, a channel that is not found is an error."""
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    asyncio.run(_serve(watches, serving, sockets, stopping, strict_channels))


async def _serve(
    watches: Sequence[Watch],
    serving: Serving,
    sockets: list[socket.socket],
    stopping: threading.Event,
    strict: bool,
) -> None:
    from breathwatch.dashboard.server import Dashboard

    dashboard = Dashboard(watches, serving.host, sockets)
    say(f"Open {dashboard.url} in a browser. Ctrl-C stops the monitor.")
    if serving.open_browser:
        threading.Thread(target=webbrowser.open, args=(dashboard.url,), daemon=True).start()
    narrators = [_Narrator(watch, strict) for watch in watches]
    try:
        while not stopping.is_set():
            for narrator in narrators:
                narrator.update()
            await asyncio.sleep(_CHECK_S)
    finally:
        await dashboard.stop()


class _Narrator:
    """Says on the console what a bed receives and which channels it uses, whenever that changes."""

    def __init__(self, watch: Watch, strict: bool) -> None:
        self._watch, self._bed, self._strict = watch, watch.bed, strict
        self._said: dict[str, str] = {}
        self._sound_at = time.monotonic()

    def update(self) -> None:
        bed, now = self._bed, time.monotonic()
        if bed.problem is None:
            self._sound_at = now
        elif now - self._sound_at > _LATE_STREAMS_S:
            if self._strict:
                raise InputError(bed.problem)
            self._say("problem", bed.problem)
        self._say("activity", bed.activity)
        fault = self._watch.fault
        self._say(
            "fault",
            fault.partition(";")[0]
            if fault
            else "The recording is being saved again." * ("fault" in self._said),
        )
        roles = [
            f"{s.role}={sensor_label(bed.channels, s)}{' (guessed)' if s.guessed else ''}"
            for s in bed.sensors
        ]
        self._say("roles", ", ".join(roles))

    def _say(self, topic: str, text: str) -> None:
        if text and text != self._said.get(topic):
            self._said[topic] = text
            say(f"{self._bed.name}: {text}")
