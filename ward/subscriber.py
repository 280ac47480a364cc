"""Every bed on a broker, handed to a ward."""

import json
from typing import Any

import aiomqtt

from breathwatch.ward.broker import Broker, Connection
from breathwatch.ward.topics import FORMAT_VERSION, OFFLINE, ONLINE, ROOT, bed_and_leaf
from breathwatch.ward.ward import Ward

LARGEST_MESSAGE_BYTES = 64_000
_MOST_WAITING = 5000
_IS_ONLINE = {ONLINE: True, OFFLINE: False}


class Subscriber(Connection):
    without_subscription = "beds may be missing from the ward"

    def __init__(self, broker: Broker, ward: Ward) -> None:
        super().__init__(broker)
        self._ward = ward
        self.ignored = 0
        """Messages that were malformed, oversized or of an unknown version."""

    def options(self) -> dict[str, Any]:
        return {"max_queued_incoming_messages": _MOST_WAITING}

    def subscriptions(self) -> list[tuple[str, int]]:
        return [(f"{ROOT}/+/state", 0), (f"{ROOT}/+/status", 1)]

    async def session(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            try:
                self._take(message)
            except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
                self.ignored += 1

    def _take(self, message: aiomqtt.Message) -> None:
        payload = message.payload
        if not isinstance(payload, bytes) or len(payload) > LARGEST_MESSAGE_BYTES:
            raise ValueError("too large")
        bed, leaf = bed_and_leaf(message.topic.value)
        if leaf == "status":
            if payload:
                self._ward.take_status(bed, online=_IS_ONLINE[payload.decode()])
            else:  # Someone cleared the retained status, to take the bed off the ward.
                self._ward.forget(bed)
            return
        state = json.loads(payload)
        # Nobody can tell how old a retained state is.
        if (
            message.retain
            or state.get("format_version", FORMAT_VERSION) != FORMAT_VERSION
            or state["bed"] != bed
        ):
            raise ValueError("not a live state of this bed")
        self._ward.take(state)
