"""One bed's messages. Each bed has a connection of its own, since a connection has one last will."""

import asyncio
import itertools
import json
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import aiomqtt

from breathwatch.estimators.series import TICK_S
from breathwatch.files.tables import to_json
from breathwatch.monitor.alerts.cause import Cause, causes_of
from breathwatch.monitor.bed.message import bed_state
from breathwatch.monitor.watch.watch import Watch
from breathwatch.night.log import Alert, AlertKind
from breathwatch.pipeline.results import Results
from breathwatch.ward.broker import Broker, Connection
from breathwatch.ward.topics import FORMAT_VERSION, OFFLINE, ONLINE, topic

MOST_QUEUED = 5000
"""Events and alerts kept while the broker is away: several bad nights. Beyond it the oldest are dropped."""

_CLAIM_LASTS_S = 5.0
_ABSENT_S = 10.0  # A broker that restarts is back sooner than this.
_FAREWELL_S = 2.0


class Publisher(Connection):
    """The bed's thread only ever appends to a queue. State is never queued: the newest is sent or none."""

    without_subscription = "a second monitor under this bed's name would go unnoticed here"

    def __init__(self, broker: Broker, watch: Callable[[], Watch], page_url: str) -> None:
        """`watch` gives the bed's present watch, which a new night or a demo's seek replaces."""
        super().__init__(broker, bed=watch().bed.name)
        self.name = watch().bed.name
        self.queue: deque[str] = deque()
        self.dropped = 0
        self._watch = watch
        self._page_url = page_url
        self._followed: Watch | None = None
        self._sender = secrets.token_hex(8)
        self._numbers = itertools.count(1)
        self._claimed_at = -_CLAIM_LASTS_S
        self._connected_at = time.monotonic()
        self._following = threading.Lock()
        self.follow()

    def follow(self) -> Watch:
        """Listen to the bed's present watch. Any thread may call it."""
        with self._following:
            watch = self._watch()
            if watch is not self._followed:
                self._followed = watch
                watch.bed.subscribe(self._queue_events, "Sending events to the ward")
                watch.bed.alerts.subscribe(
                    watch.bed.listeners.guarded("Sending alerts to the ward", self._queue_alert)
                )
                watch.add_causes(self._causes)
        return watch

    def _causes(self) -> list[Cause]:
        now = time.monotonic()
        found = causes_of(self.health)
        if now - self._claimed_at < _CLAIM_LASTS_S:
            found.append(Cause(AlertKind.NAME_CLAIMED, "Another monitor publishes under this bed's name"))
        if self.connected:
            self._connected_at = now
        elif now - self._connected_at > _ABSENT_S:
            found.append(Cause(AlertKind.BROKER_LOST, "The ward's broker cannot be reached"))
        return found

    def _queue_events(self, results: Results) -> None:
        for event in results.events:
            self._queue("event", asdict(event))

    def _queue_alert(self, alert: Alert) -> None:
        facts = asdict(alert)
        alert_id = facts.pop("id")
        self._queue("alert", {"alert_id": alert_id, **facts})

    def _queue(self, message_type: str, facts: Mapping[str, Any]) -> None:
        identity = {
            "format_version": FORMAT_VERSION,
            "id": f"{self._sender}-{next(self._numbers)}",
            "type": message_type,
        }
        dated = datetime.now(UTC).isoformat(timespec="milliseconds")
        self.queue.append(to_json({**identity, "bed": self.name, "queued_at": dated, **facts}))
        if len(self.queue) > MOST_QUEUED:
            self.queue.popleft()
            self.dropped += 1

    def options(self) -> dict[str, Any]:
        will = aiomqtt.Will(topic(self.name, "status"), OFFLINE, qos=1, retain=True)
        return {"identifier": f"bw-{self._sender}", "will": will, "max_queued_incoming_messages": 1000}

    def subscriptions(self) -> list[tuple[str, int]]:
        return [(topic(self.name, "state"), 0)]

    async def session(self, client: aiomqtt.Client) -> None:
        await client.publish(topic(self.name, "status"), ONLINE, qos=1, retain=True)
        listening = asyncio.ensure_future(self._listen(client))
        try:
            while not listening.done():
                state = {"format_version": FORMAT_VERSION, "sender": self._sender, "url": self._page_url}
                state |= bed_state(self.follow().bed)
                await client.publish(topic(self.name, "state"), json.dumps(state, allow_nan=False))
                await self._send_queued(client, time.monotonic() + TICK_S / 2)
                await asyncio.sleep(TICK_S - time.monotonic() % TICK_S)
            listening.result()
            self.trouble = "the connection was closed"
        finally:
            listening.cancel()
            await self._take_leave(client)

    async def _take_leave(self, client: aiomqtt.Client) -> None:
        """A clean disconnection cancels the will, so the status is set here."""
        with suppress(aiomqtt.MqttError, TimeoutError):
            async with asyncio.timeout(_FAREWELL_S):
                await self._send_queued(client, time.monotonic() + _FAREWELL_S / 2)
                await client.publish(topic(self.name, "status"), OFFLINE, qos=1, retain=True)

    async def _send_queued(self, client: aiomqtt.Client, until: float) -> None:
        """One at a time, so that they arrive in order. One that was not acknowledged is sent again."""
        while self.queue and time.monotonic() < until:
            message = self.queue[0]
            await client.publish(topic(self.name, "event"), message, qos=1)
            if self.queue[0] is message:  # A full queue may have dropped it meanwhile.
                self.queue.popleft()

    async def _listen(self, client: aiomqtt.Client) -> None:
        ours = self._sender.encode()
        with suppress(aiomqtt.MqttError):
            async for message in client.messages:
                payload = message.payload
                if message.retain or not isinstance(payload, bytes):
                    continue
                if b'"sender"' in payload and ours not in payload:
                    self._claimed_at = time.monotonic()
