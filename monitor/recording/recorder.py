"""Writes a bed's packets to disk from a thread of its own, so that no disk can stall the night."""

import logging
import math
import os
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from breathwatch.files.xdf import writer
from breathwatch.files.xdf.batches import SETTLING_S
from breathwatch.files.xdf.chunks import BOUNDARY
from breathwatch.files.xdf.journal import Entry
from breathwatch.files.xdf.night_file import NightFile, is_at, new_file
from breathwatch.files.xdf.preamble import Preamble
from breathwatch.monitor.backlog import size_of
from breathwatch.runtime import system
from breathwatch.runtime.supervisor import HUNG_S, SHOWN_S, Worker, described
from breathwatch.stream.packets import Packet, Samples, StreamOpened

log = logging.getLogger(__name__)

SYNC_EVERY_S = 1.0
MOST_WAITING_BYTES = 64 << 20
"""Kept while the disk fails: about an hour of a usual montage. Later samples are dropped and counted."""

_BOUNDARY_EVERY = 10  # Syncs. A reader can pick up again at a boundary, should the file be damaged.
_STALLED_S = 5.0
_MOVE_EVERY_S = 5.0  # An attempt may copy a whole night.
_COPY_BYTES = 1 << 20
_ENTRY_LOST = "An entry could not be recorded."


@dataclass(frozen=True)
class RecordingFault:
    subject: str
    """Tells one fault from another, however its numbers change."""
    what: str
    cost: str = ""
    """What becomes of the samples meanwhile."""

    def __str__(self) -> str:
        if self.cost:
            return f"{self.what}; {self.cost}."
        return self.what


class Recorder:
    """Any thread may put. Each second, what has come is appended and synced."""

    def __init__(self, night: NightFile, bed: str) -> None:
        self.path = night.path
        self.dropped = 0
        """Samples that were lost because the disk took none for too long."""
        self.rescued: Path | None = None
        """Where what the disk would not take at the stop was saved."""
        self._descriptor = night.descriptor
        self._encoder = writer.Encoder(night.last_stream_id)
        journal = night.earlier.journal if night.earlier else ()
        self._preamble = Preamble(bed, night.last_stream_id, journal)
        self._items: list[Packet | Entry] = []
        self._item_bytes = 0
        self._lock = threading.Lock()
        # Whole chunks, kept until they are synced, so that another file can take them.
        self._unsaved = bytearray()
        if not night.earlier:
            self._unsaved += writer.opening(bed)
        self._unsaved_items: list[Packet | Entry] = []
        self._unsaved_samples = 0
        self._written = 0
        self._saved_bytes = os.fstat(night.descriptor).st_size
        self._holds_streams = night.earlier is not None
        self._error: str | None = None
        self._losses: list[str] = []
        self._moved = ""
        self._moved_at = -math.inf
        self._move_due_at = -math.inf
        self._synced_at = time.monotonic()
        self._opened_at = -SETTLING_S
        self._closing = threading.Event()
        # A hung thread is not replaced: it waits for the disk, and two writers would tear the file.
        self.worker = Worker("The recorder", self._run, bed=bed)
        self.worker.start()

    @property
    def waiting_bytes(self) -> int:
        return self._item_bytes + len(self._unsaved) - self._written

    @property
    def fault(self) -> RecordingFault | None:
        """The worst that is wrong with the recording just now."""
        return next(iter(self.faults()), None)

    def faults(self) -> list[RecordingFault]:
        now = time.monotonic()
        found = []
        error = self._error
        if not error and now - self._synced_at > _STALLED_S:
            error = "the disk does not answer"
        if error:
            what = f"The recording cannot be saved ({error})"
            if self.dropped:
                found.append(RecordingFault("lost", what, f"{self.dropped} samples are lost"))
            else:
                found.append(RecordingFault("waiting", what, "samples wait in memory"))
        if now - self._moved_at < SHOWN_S:
            moved = self._moved
            found.append(RecordingFault(moved, moved))
        return found

    def losses(self) -> list[str]:
        """A sentence for all that no file holds."""
        losses = list(self._losses)
        if self.dropped:
            losses.append(f"{self.dropped} samples were never recorded.")
        return losses

    def put(self, items: Sequence[Packet | Entry]) -> None:
        with self._lock:
            for item in items:
                if isinstance(item, Samples):
                    if self.waiting_bytes > MOST_WAITING_BYTES:
                        self.dropped += len(item.stamps)
                        continue
                    self._item_bytes += size_of(item)
                elif isinstance(item, StreamOpened):
                    self._opened_at = time.monotonic()
                    self._holds_streams = True
                self._items.append(item)

    def finish(self) -> None:
        """Mark the night as finished, without waiting. What is put from here on may not be recorded."""
        self._closing.set()

    def close(self) -> None:
        """Finish the night, and wait for the disk. A file that never had a stream is removed."""
        self.finish()
        finished = self.worker.join()
        if self._holds_streams and (self._error or not finished):
            self._rescue(disk_answers=finished)
        if finished:
            with suppress(OSError):
                ours = is_at(self._descriptor, self.path)
                os.close(self._descriptor)
                if ours and not self._holds_streams:
                    self.path.unlink()

    def _run(self) -> None:
        syncs = 0
        while not self._closing.is_set():
            self._encode()
            syncs += 1
            if syncs % _BOUNDARY_EVERY == 0 and not self._error:
                self._unsaved += BOUNDARY
            self._save()
            self.worker.beat(SYNC_EVERY_S + HUNG_S)
            self._closing.wait(SYNC_EVERY_S - time.monotonic() % SYNC_EVERY_S)
            self.worker.beat()
        self._end()
        self._move_due_at = -math.inf
        self._save()

    def _end(self) -> None:
        self._encode()
        closing = self._encoder.closing()
        if not self._unsaved.endswith(closing):
            self._unsaved += closing

    def _encode(self) -> None:
        """Items stay in line until they are encoded, so a failure loses none but one that never can be."""
        with self._lock:
            taken = self._items[:]
            size = self._item_bytes
        items = taken
        try:
            encoded = self._encoder.encode(items, join=time.monotonic() - self._opened_at > SETTLING_S)
        except Exception as error:
            self.worker.fail(described(error))
            encoded = b""
            items = []
            for item in taken:
                encoded += self._encode_alone(item, items)
        with self._lock:
            del self._items[: len(taken)]
            self._item_bytes -= size
            self._unsaved += encoded
        self._unsaved_items += [item for item in items if not isinstance(item, Samples)]
        self._unsaved_samples += sum(len(item.stamps) for item in items if isinstance(item, Samples))

    def _encode_alone(self, item: Packet | Entry, kept: list[Packet | Entry]) -> bytes:
        try:
            encoded = self._encoder.encode([item])
        except Exception:
            if isinstance(item, Samples):
                with self._lock:
                    self.dropped += len(item.stamps)
            elif _ENTRY_LOST not in self._losses:
                self._losses.append(_ENTRY_LOST)
            return b""
        kept.append(item)
        return encoded

    def _save(self) -> None:
        """A write that stops short is taken up at the same byte, so the file is only ever appended to."""
        try:
            homeless = self._keep_a_file()
            while self._written < len(self._unsaved):
                piece = self._unsaved[self._written : self._written + _COPY_BYTES]
                self._written += os.write(self._descriptor, piece)
                self.worker.beat()
            system.sync(self._descriptor)
        except OSError as error:
            self._error = error.strerror or str(error)
            return
        self._preamble.follow(self._unsaved_items)
        with self._lock:
            self._saved_bytes += self._written
            self._unsaved = bytearray()
            self._unsaved_items = []
            self._written = 0
            self._unsaved_samples = 0
        self._error = homeless
        self._synced_at = time.monotonic()

    def _is_whole(self) -> bool:
        return os.fstat(self._descriptor).st_size == self._saved_bytes + self._written

    def _keep_a_file(self) -> str | None:
        """Go on in a new file if ours is gone. Failing that, a deleted one still holds what it is given."""
        whole = self._is_whole()
        if whole and is_at(self._descriptor, self.path):
            return None
        what = "deleted, moved or replaced" if whole else "overwritten"
        if time.monotonic() > self._move_due_at:
            try:
                self._move(what, whole)
                return None
            except OSError:
                self._move_due_at = time.monotonic() + _MOVE_EVERY_S
        trouble = f"the file was {what}, and no new one can be written"
        if not whole:
            raise OSError(0, trouble)
        return trouble

    def _move(self, what: str, whole: bool) -> None:
        news = f"The recording was {what}"
        self._moved = f"{news}."
        self._moved_at = time.monotonic()
        start = self._saved() if whole else self._beginning()
        file = new_file(self.path, start)
        with suppress(OSError):
            os.close(self._descriptor)
        self.path = file.path
        self._descriptor = file.descriptor
        self._saved_bytes = os.fstat(file.descriptor).st_size
        self._written = 0
        if not whole:
            self._losses.append(f"{news}, and what it held before {time.strftime('%H:%M:%S')} is lost.")
        kept = "with nothing lost" if whole else "without its earlier samples"
        self._moved = f"{news}. It goes on in {file.path.name}, {kept}."
        self._moved_at = time.monotonic()
        log.warning("%s: %s", self.worker.bed, self._moved)

    def _saved(self) -> Iterator[bytes]:
        """The night so far, through the descriptor, which outlives the file's name."""
        for start in range(0, self._saved_bytes, _COPY_BYTES):
            self.worker.beat()
            os.lseek(self._descriptor, start, os.SEEK_SET)
            size = min(_COPY_BYTES, self._saved_bytes - start)
            piece = os.read(self._descriptor, size)
            if len(piece) < size:
                raise OSError(0, "the file is cut short")
            yield piece

    def _beginning(self) -> Iterable[bytes]:
        if not self._saved_bytes:
            return []
        return [self._preamble.encoded()]

    def _rescue(self, *, disk_answers: bool) -> None:
        """Save the whole night in a private folder; failing that, the part that its file lacks."""
        try:
            self._end()
        except Exception as error:
            log.error("%s: %s", self.worker.bed, described(error))
        whole = True
        in_place = True
        if disk_answers:
            with suppress(OSError):
                whole = self._is_whole()
                in_place = is_at(self._descriptor, self.path)
        starts = [self._saved()] if disk_answers and whole else []
        copied = False
        with suppress(OSError):
            folder = Path(tempfile.mkdtemp(prefix="breathwatch-rescued-"))
            for start in (*starts, self._beginning()):
                with suppress(OSError):
                    file = new_file(folder / self.path.name, chain(start, [bytes(self._unsaved)]))
                    os.close(file.descriptor)
                    self.rescued = file.path
                    copied = start in starts
                    break
            else:
                folder.rmdir()
        if not (copied or (whole and in_place)):
            self._losses.append(f"{self.path} is gone, and with it the night's earlier samples.")
        with self._lock:
            self.dropped += sum(len(item.stamps) for item in self._items if isinstance(item, Samples))
            if not self.rescued:
                self.dropped += self._unsaved_samples
