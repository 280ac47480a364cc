"""Writes a bed's packets to disk from a thread of its own, so that no disk can stall the night."""

import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from breathwatch.files.xdf import writer
from breathwatch.files.xdf.batches import SETTLING_S
from breathwatch.files.xdf.chunks import BOUNDARY
from breathwatch.files.xdf.journal import Entry
from breathwatch.files.xdf.night_file import NightFile
from breathwatch.stream.packets import Packet, Samples, StreamOpened

SYNC_EVERY_S = 1.0
MOST_WAITING_BYTES = 64 << 20
"""Kept while the disk fails: about an hour of a usual montage. Later samples are dropped and counted."""

_BOUNDARY_EVERY = 10  # Syncs. A reader can pick up again at a boundary, should the file be damaged.
_STALLED_S = 5.0
_PACKET_BYTES = 400  # What Python needs to hold a packet, beside its samples.


class Recorder:
    """Any thread may put. Each second, what has come is appended and synced."""

    def __init__(self, night: NightFile, bed: str) -> None:
        self.path = night.path
        self.dropped = 0
        """Samples that were lost because the disk took none for too long."""
        self._descriptor = night.descriptor
        self._encoder = writer.Encoder(night.last_stream_id)
        self._unwritten = bytearray(b"" if night.earlier else writer.opening(bed))
        self._holds_streams = night.earlier is not None
        self._items: list[Packet | Entry] = []
        self._item_bytes = 0
        self._lock = threading.Lock()
        self._error: str | None = None
        self._synced_at = time.monotonic()
        self._opened_at = -SETTLING_S
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"recorder {bed}", daemon=True)
        self._thread.start()

    @property
    def waiting_bytes(self) -> int:
        return self._item_bytes + len(self._unwritten)

    @property
    def fault(self) -> str | None:
        """Why the recording is not being saved just now."""
        cause = self._error or (
            "the disk does not answer" if time.monotonic() - self._synced_at > _STALLED_S else None
        )
        lost = f"{self.dropped} samples are lost" if self.dropped else "samples wait in memory"
        return cause and f"The recording cannot be saved ({cause}); {lost}."

    def put(self, items: Sequence[Packet | Entry]) -> None:
        with self._lock:
            for item in items:
                if isinstance(item, Samples):
                    if self.waiting_bytes > MOST_WAITING_BYTES:
                        self.dropped += len(item.stamps)
                        continue
                    self._item_bytes += item.values.nbytes + item.stamps.nbytes + _PACKET_BYTES
                elif isinstance(item, StreamOpened):
                    self._opened_at, self._holds_streams = time.monotonic(), True
                self._items.append(item)

    def close(self) -> None:
        """Mark the night as finished. A file that never had a stream is removed."""
        self._closing.set()
        self._thread.join(2 * _STALLED_S)

    def _run(self) -> None:
        syncs = 0
        while True:
            self._encode()
            syncs += 1
            if syncs % _BOUNDARY_EVERY == 0 and not self._error:
                self._unwritten += BOUNDARY
            self._write()
            if self._closing.wait(SYNC_EVERY_S - time.monotonic() % SYNC_EVERY_S):
                break
        self._encode()
        self._unwritten += self._encoder.closing()
        self._write()
        with suppress(OSError):
            os.close(self._descriptor)
            if not self._holds_streams:
                self.path.unlink()

    def _encode(self) -> None:
        with self._lock:
            items, self._items, self._item_bytes = self._items, [], 0
        self._unwritten += self._encoder.encode(items, join=time.monotonic() - self._opened_at > SETTLING_S)

    def _write(self) -> None:
        """A write that stops short is taken up at the same byte, so the file is only ever appended to."""
        try:
            while self._unwritten:
                del self._unwritten[: os.write(self._descriptor, self._unwritten)]
            os.fsync(self._descriptor)
            if not os.fstat(self._descriptor).st_nlink:
                raise FileNotFoundError(0, "the file was deleted")
        except OSError as error:
            self._error = error.strerror or str(error)
        else:
            self._error, self._synced_at = None, time.monotonic()
