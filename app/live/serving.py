"""Serving the pages of live beds, and publishing them."""

import socket
import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlencode

from breathwatch.dashboard.server.access import Access
from breathwatch.dashboard.watched_beds import WatchedBeds
from breathwatch.live.listening import Server, Serving, secret_from, serve_until_stopped
from breathwatch.live.narration import Narrator
from breathwatch.runtime.console import complain
from breathwatch.runtime.supervisor import supervisor

if TYPE_CHECKING:
    from breathwatch.ward.broker import Broker


def broker_of(url: str | None, password_file: Path | None, authority: Path | None) -> "Broker | None":
    if url is None:
        if password_file or authority:
            complain("--mqtt-password-file and --mqtt-ca are not used, since no broker is named: add --mqtt")
        return None
    from breathwatch.ward.broker import PASSWORD_VARIABLE, Broker

    password = secret_from(password_file, PASSWORD_VARIABLE)
    if password_file and not password:
        complain(f"{password_file} is empty, so the broker is given no password")
    return Broker.parse(url, password=password, authority=authority)


@contextmanager
def publishing(watched_beds: WatchedBeds, broker: "Broker | None", url: str) -> Iterator[None]:
    """Send the beds to a broker, if there is one."""
    if broker is None:
        yield
        return
    from breathwatch.ward.broker import Background
    from breathwatch.ward.publisher import Publisher

    watched_beds.publishers.extend(
        Publisher(
            broker,
            partial(watched_beds.watches.__getitem__, at),
            f"{url}?{urlencode({'bed': watch.bed.name})}",
        )
        for at, watch in enumerate(watched_beds.watches)
    )
    with Background(*(publisher.run for publisher in watched_beds.publishers)):
        yield


def serve(
    watched_beds: WatchedBeds,
    serving: Serving,
    sockets: list[socket.socket],
    *,
    strict_channels: bool = False,
) -> None:
    """Return on Ctrl-C or SIGTERM. With `strict_channels`, a channel that is not found is an error."""

    def start(access: Access, sockets: list[socket.socket], tls: ssl.SSLContext | None) -> Server:
        from breathwatch.dashboard.server.server import Dashboard

        return Dashboard(watched_beds, access, sockets, tls)

    serve_until_stopped(start, serving, sockets, Narrator(watched_beds, strict=strict_channels).update)


def exit_if_failed(losses: Sequence[str] = ()) -> None:
    """After the stop: say what was lost and which threads could not be kept running, and exit with 1."""
    lines = [*losses, *supervisor.defeats()]
    if lines:
        for line in lines:
            complain(line)
        raise SystemExit(1)
