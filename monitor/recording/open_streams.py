"""The connections that are open, so that one night can leave them and the next take them up."""

from collections.abc import Iterable

from breathwatch.stream.lsl.inlet import FIRST_PACKET_S
from breathwatch.stream.packets import ClockOffset, Packet, StreamClosed, StreamOpened


class OpenStreams:
    def __init__(self) -> None:
        self._opened: dict[int, StreamOpened] = {}
        self._offsets: dict[int, float] = {}

    def follow(self, packets: Iterable[Packet]) -> None:
        for packet in packets:
            if isinstance(packet, ClockOffset):
                self._offsets[packet.stream_id] = packet.offset
            elif isinstance(packet, StreamOpened):
                self._opened[packet.stream_id] = packet
            elif isinstance(packet, StreamClosed):
                self._opened.pop(packet.stream_id, None)
                self._offsets.pop(packet.stream_id, None)

    def closings(self) -> list[Packet]:
        return [StreamClosed(stream_id) for stream_id in self._opened]

    def openings(self, stamp: float) -> list[Packet]:
        """The packets with which each would have begun, had it connected at this stamp of our clock."""
        packets: list[Packet] = []
        for stream_id, opened in self._opened.items():
            packets.append(opened)
            offset = self._offsets.get(stream_id)
            if offset is not None:
                packets.append(ClockOffset(stream_id, stamp - offset - FIRST_PACKET_S, offset))
        return packets
