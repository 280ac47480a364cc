"""Reaching a broker, from a thread that nothing else waits for."""

import asyncio
import ssl
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self
from urllib.parse import unquote, urlsplit

import aiomqtt

from breathwatch.runtime.errors import InputError
from breathwatch.runtime.supervisor import Dismissed, Health, Worker, described

PASSWORD_VARIABLE = "BREATHWATCH_MQTT_PASSWORD"
RETRY_S = 1.0
_ANSWER_S = 3.0  # A broker that takes longer is taken to be frozen.
_KEEPALIVE_S = 5
_STOP_S = 4.0
_ASK_AGAIN_S = 3.0  # For a subscription that was refused.
_BEAT_S = 0.5  # Also how late a stop is noticed.
_GRANTED = (0, 1, 2)  # The codes with which a broker grants a subscription.
_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True, kw_only=True)
class Broker:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @classmethod
    def parse(cls, url: str, *, password: str | None = None, authority: Path | None = None) -> Self:
        """No message repeats the URL, in case a password was typed into it."""
        try:
            parts = urlsplit(url)
            port = parts.port or _PORTS[parts.scheme]
        except (ValueError, KeyError):
            parts = None
        if parts is None or parts.scheme not in _PORTS or not parts.hostname:
            raise InputError(
                "the broker's URL is not usable: write mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS"
            )
        if parts.password is not None:
            raise InputError(
                f"a password in the broker's URL is visible to other users: put it in {PASSWORD_VARIABLE}"
            )
        if authority and parts.scheme != "mqtts":
            raise InputError("a certificate authority is given for a broker without TLS: write mqtts://")
        tls = None
        if parts.scheme == "mqtts":
            tls = _tls_context(authority)
        username = unquote(parts.username) if parts.username else None
        return cls(host=parts.hostname, port=port, username=username, password=password, tls=tls)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    @property
    def warning(self) -> str:
        """MQTT sends a password only with a user. The broker may still let in a client without either."""
        if self.password and not self.username:
            scheme = "mqtts" if self.tls else "mqtt"
            return (
                f"The password is not used, since the broker's URL has no user: write {scheme}://USER@HOST."
            )
        return ""

    def client(self, **options: Any) -> aiomqtt.Client:
        """A new one for each attempt, since a client that has failed keeps its old state."""
        return aiomqtt.Client(
            self.host,
            self.port,
            username=self.username,
            password=self.password,
            tls_context=self.tls,
            timeout=_ANSWER_S,
            keepalive=_KEEPALIVE_S,
            **options,
        )


def _tls_context(authority: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise InputError(
            f"{authority} is not usable ({error.strerror}): name a certificate in PEM form"
        ) from None


class Connection:
    """Runs `session` with a fresh client again and again, until it is cancelled."""

    without_subscription = "messages are missed"
    """What follows from a refused subscription."""

    def __init__(self, broker: Broker, *, bed: str = "") -> None:
        self.broker = broker
        self.health = Health("The link to the ward", bed)
        """Failures of our own, not of the broker or the network."""
        self.connected = False
        self.connections = 0
        self.trouble: str | None = None
        """Why the last attempt failed."""
        self.refused: list[tuple[str, int]] = []
        """The subscriptions that the broker did not grant."""

    @property
    def fault(self) -> str:
        """What keeps messages from coming or going, as a sentence."""
        # The connection's thread may change `refused` and `trouble` meanwhile, so each is read once.
        if self.connected:
            refused = self.refused
            if refused:
                return (
                    f"The broker at {self.broker} refuses the subscription to "
                    f"{' and '.join(topic for topic, _ in refused)}, so {self.without_subscription}: "
                    f"allow it for {self.broker.username or 'anonymous clients'} in the broker's access list."
                )
        if not self.connected:
            trouble = self.trouble
            if trouble:
                return f"The broker at {self.broker} cannot be reached ({trouble}); trying again."
        return ""

    @property
    def status(self) -> str:
        state = self.fault
        if not state and self.connected:
            state = f"Connected to the broker at {self.broker}."
        return f"{state} {self.broker.warning}".strip()

    def subscriptions(self) -> list[tuple[str, int]]:
        """Topics, each with its quality of service."""
        return []

    def options(self) -> dict[str, Any]:
        return {}

    async def session(self, client: aiomqtt.Client) -> None:
        raise NotImplementedError

    async def run(self) -> None:
        while True:
            try:
                async with self.broker.client(**self.options()) as client:
                    await self._subscribe(client, self.subscriptions())
                    self.connected = True
                    self.trouble = None
                    self.connections += 1
                    asking = asyncio.ensure_future(self._ask_again(client))
                    try:
                        await self.session(client)
                    finally:
                        asking.cancel()
            except (aiomqtt.MqttError, OSError, UnicodeError) as error:
                self.trouble = str(error)
            except (asyncio.CancelledError, GeneratorExit, Dismissed):
                raise
            except BaseException as error:  # The other beds' connections go on.
                self.trouble = described(error)
                self.health.fail(self.trouble)
            finally:
                self.connected = False
            task = asyncio.current_task()
            if task and task.cancelling():
                return  # An error on the way out must not hide the cancellation.
            await asyncio.sleep(RETRY_S)

    async def _subscribe(self, client: aiomqtt.Client, wanted: list[tuple[str, int]]) -> None:
        """aiomqtt raises nothing for a refusal, which is only a code in the broker's answer."""
        if not wanted:
            self.refused = []
            return
        codes = await client.subscribe(wanted)
        granted = [each for each, code in zip(wanted, codes, strict=False) if code in _GRANTED]
        self.refused = [each for each in wanted if each not in granted]

    async def _ask_again(self, client: aiomqtt.Client) -> None:
        while self.refused:
            await asyncio.sleep(_ASK_AGAIN_S)
            with suppress(aiomqtt.MqttError):  # The session notices a connection that is lost.
                await self._subscribe(client, self.refused)


class Background:
    """Runs coroutines in a thread with a selector loop: aiomqtt needs one, and Windows defaults to none."""

    def __init__(self, *work: Callable[[], Awaitable[None]]) -> None:
        self._work = work
        self._stopping = threading.Event()
        self._worker = Worker("The MQTT client", self._run, on_hang=lambda _: None)

    def __enter__(self) -> Self:
        self._worker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._worker.join(_BEAT_S + _STOP_S)

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(self._main())

    async def _main(self) -> None:
        tasks = [asyncio.ensure_future(work()) for work in self._work]
        while not self._stopping.is_set():
            self._worker.beat()
            ended, _ = await asyncio.wait(tasks, timeout=_BEAT_S, return_when=asyncio.FIRST_COMPLETED)
            for task in ended:
                task.result()
                raise RuntimeError("a connection ended unasked")
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
