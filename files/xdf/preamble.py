"""What a file that takes up a night in the middle must begin with, so that it opens and analyses."""

from collections.abc import Iterable

from breathwatch.files.xdf import writer
from breathwatch.files.xdf.journal import Entry
from breathwatch.stream.packets import ClockOffset, Packet, Resumed, StreamClosed, StreamOpened

_LASTING = ("setup", "choices", "zero", "note", "mark", "limits")


class Preamble:
    def __init__(self, bed: str, id_shift: int, earlier: Iterable[Entry]) -> None:
        self._bed = bed
        self._id_shift = id_shift
        self._entries = [entry for entry in earlier if entry.kind in _LASTING]
        self._zero: Resumed | None = None
        self._open: dict[int, StreamOpened] = {}
        self._offsets: dict[int, ClockOffset] = {}

    def follow(self, items: Iterable[Packet | Entry]) -> None:
        """Take what has been written."""
        for item in items:
            if isinstance(item, Entry) and item.kind in _LASTING:
                self._entries.append(item)
                if item.kind == "zero":
                    self._zero = Resumed(float(item.stamp))
            elif isinstance(item, Resumed):
                self._zero = item
            elif isinstance(item, StreamOpened):
                self._open[item.stream_id] = item
            elif isinstance(item, ClockOffset):
                self._offsets[item.stream_id] = item
            elif isinstance(item, StreamClosed):
                self._open.pop(item.stream_id, None)
                self._offsets.pop(item.stream_id, None)

    def encoded(self) -> bytes:
        items: list[Packet | Entry] = []
        if self._zero:
            items.append(self._zero)
        items += [*self._entries, *self._open.values(), *self._offsets.values()]
        return writer.opening(self._bed) + writer.Encoder(self._id_shift).encode(items)
