"""Where and to whom pages are served, and serving them until the user stops the process."""

import asyncio
import errno
import logging
import os
import socket
import ssl
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, Self

from tornado.netutil import bind_sockets

from breathwatch.dashboard.server.access import Access, is_loopback
from breathwatch.dashboard.server.public_url import PublicUrl
from breathwatch.files.text import read_text
from breathwatch.runtime.console import say
from breathwatch.runtime.errors import InputError
from breathwatch.runtime.stopping import stop_like_ctrl_c, stop_requested

SECRET_VARIABLE = "BREATHWATCH_SECRET"
_SHORTEST_SECRET = 12
_EVERY_S = 1.0
_RESERVED_ON_WINDOWS = 10013  # WSAEACCES
_ANY_ADDRESS = ("", "0.0.0.0", "::")


def secret_from(path: Path | None, variable: str) -> str | None:
    text = read_text(path) if path else os.environ.get(variable, "")
    return text.strip() or None


@dataclass(frozen=True, kw_only=True)
class Serving:
    host: str
    port: int
    open_browser: bool
    secret: str | None = field(repr=False)
    tls: ssl.SSLContext | None
    public: PublicUrl | None = None

    @classmethod
    def of(
        cls,
        host: str,
        port: int,
        *,
        no_browser: bool,
        secret_file: Path | None,
        certificate: Path | None,
        key: Path | None,
        public_url: str | None = None,
    ) -> Self:
        secret = secret_from(secret_file, SECRET_VARIABLE)
        public = None if public_url is None else PublicUrl.parse(public_url)
        # A proxy lets others reach even a server on loopback.
        widest = public.host if public and not is_loopback(public.host) else host
        if (secret or secret_file or not is_loopback(widest)) and len(secret or "") < _SHORTEST_SECRET:
            raise InputError(
                f"serving on {widest or 'every address'} needs a login secret of {_SHORTEST_SECRET} "
                f"characters or more: set {SECRET_VARIABLE}, or give --secret-file"
            )
        return cls(
            host=host,
            port=port,
            open_browser=not no_browser,
            secret=secret,
            tls=_tls(certificate, key),
            public=public,
        )

    def url(self, sockets: list[socket.socket]) -> str:
        """Where others find the pages."""
        return str(self.public or self.direct_url(sockets))

    def direct_url(self, sockets: list[socket.socket]) -> str:
        host = socket.gethostname() if self.host in _ANY_ADDRESS else self.host
        scheme = "https" if self.tls else "http"
        port = sockets[0].getsockname()[1]
        if ":" in host:
            host = f"[{host}]"
        return f"{scheme}://{host}:{port}/"


def _tls(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    if not (certificate or key):
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate or "", key, password="")
    except OSError as error:
        raise InputError(
            f"TLS cannot be set up ({error.strerror}): give --tls-cert and --tls-key as PEM files"
        ) from None
    return context


@contextmanager
def listening(serving: Serving) -> Iterator[list[socket.socket]]:
    """Take the port first, so that nothing else has started if it cannot be had."""
    stop_like_ctrl_c()
    try:
        sockets = bind_sockets(serving.port, serving.host)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"port {serving.port} is in use: choose another with --port") from None
        if error.errno in (errno.EACCES, _RESERVED_ON_WINDOWS):
            raise InputError(f"port {serving.port} is reserved: choose another with --port") from None
        raise InputError(
            f"cannot serve on {serving.host}:{serving.port} ({error.strerror}): check --host"
        ) from None
    try:
        yield sockets
    finally:
        for each in sockets:
            each.close()


class Server(Protocol):
    async def stop(self) -> None: ...


def serve_until_stopped(
    start: Callable[[Access, list[socket.socket], ssl.SSLContext | None], Server],
    serving: Serving,
    sockets: list[socket.socket],
    each_second: Callable[[], None] = lambda: None,
) -> None:
    """Return on Ctrl-C or SIGTERM."""

    async def run() -> None:
        stopping = stop_requested()
        access = Access(
            loopback=is_loopback(serving.host),
            port=sockets[0].getsockname()[1],
            secret=serving.secret,
            public=serving.public,
        )
        server = start(access, sockets, serving.tls)
        url = serving.direct_url(sockets)
        say(f"Open {url} in a browser. Ctrl-C stops breathwatch.")
        public = serving.public
        if public:
            say(f"Through the proxy, open {public} instead.")
            if public.scheme == "http" and not is_loopback(public.host):
                say("Without https in --public-url, the secret and the signals leave the proxy unencrypted.")
        if not (access.loopback or serving.tls):
            say("Without --tls-cert, the secret and the signals cross the network unencrypted.")
        if serving.open_browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        try:
            while not stopping.is_set():
                each_second()
                with suppress(TimeoutError):
                    await asyncio.wait_for(stopping.wait(), _EVERY_S)
        finally:
            await server.stop()

    logging.basicConfig(format="%(levelname)s %(name)s: %(message)s")
    asyncio.run(run())
