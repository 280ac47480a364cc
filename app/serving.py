"""Serving the pages until the user stops the process."""

import asyncio
import errno
import signal
import socket
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from tornado.netutil import bind_sockets

from breathwatch.cli.console import say
from breathwatch.monitor.site import Site
from breathwatch.narration import Narrator
from breathwatch.stream.errors import InputError

_CHECK_S = 0.2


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
    site: Site, serving: Serving, sockets: list[socket.socket], *, strict_channels: bool = False
) -> None:
    """Return on Ctrl-C or SIGTERM. With `strict_channels`, a channel that is not found is an error."""
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    asyncio.run(_serve(site, serving, sockets, stopping, strict_channels))


async def _serve(
    site: Site,
    serving: Serving,
    sockets: list[socket.socket],
    stopping: threading.Event,
    strict: bool,
) -> None:
    from breathwatch.dashboard.server import Dashboard

    dashboard = Dashboard(site, serving.host, sockets)
    say(f"Open {dashboard.url} in a browser. Ctrl-C stops the monitor.")
    if serving.open_browser:
        threading.Thread(target=webbrowser.open, args=(dashboard.url,), daemon=True).start()
    narrators = [Narrator(strict) for _ in site.watches]
    try:
        while not stopping.is_set():
            for narrator, watch in zip(narrators, site.watches, strict=True):
                narrator.update(watch)
            await asyncio.sleep(_CHECK_S)
    finally:
        await dashboard.stop()
