"""The bytes of an XDF file, which gzip may have packed."""

import gzip
import io
import tempfile
import threading
import weakref
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from breathwatch.files.limits import MAX_UNPACKED_BYTES
from breathwatch.files.text import opened, read_bytes
from breathwatch.runtime.errors import InputError

_GZIP_MAGIC = b"\x1f\x8b"
_PIECE_BYTES = 1 << 20


def is_packed(path: Path) -> bool:
    return read_bytes(path, len(_GZIP_MAGIC)) == _GZIP_MAGIC


def first_bytes(path: Path, count: int) -> bytes:
    """The start of a file, unpacked if need be."""
    if not is_packed(path):
        return read_bytes(path, count)
    with opened(path) as file, _unpacking(file, path) as packed:
        try:
            return packed.read(count)
        except EOFError:
            return b""


@contextmanager
def _unpacking(file: BinaryIO, path: Path) -> Iterator[gzip.GzipFile]:
    try:
        with gzip.GzipFile(fileobj=file) as packed:
            yield packed
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path} is compressed and damaged: copy it again") from error


class Content:
    """Gzip cannot seek, so a packed file is unpacked once, into a temporary file that has no name."""

    def __init__(self, path: Path, repairs: list[str]) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._unpacked: BinaryIO | None = None
        if is_packed(path):
            with opened(path) as file:
                try:
                    self._unpack(file, repairs)
                except OSError as error:
                    raise InputError(
                        f"cannot unpack {path} in the temporary folder: {error.strerror}; "
                        "set TMPDIR to a folder with room, or unpack the file with gunzip"
                    ) from error

    def _unpack(self, file: BinaryIO, repairs: list[str]) -> None:
        unpacked = tempfile.TemporaryFile()  # noqa: SIM115
        self._unpacked = unpacked
        weakref.finalize(self, unpacked.close)
        with _unpacking(file, self._path) as packed:
            try:
                while piece := packed.read1(_PIECE_BYTES):
                    size = unpacked.tell() + len(piece)
                    if size > MAX_UNPACKED_BYTES:
                        raise InputError(
                            f"{self._path} unpacks to {size:,} bytes or more, and the limit is "
                            f"{MAX_UNPACKED_BYTES:,}: unpack it with gunzip and name the result"
                        )
                    unpacked.write(piece)
            except EOFError:
                repairs.append("The compressed file is cut short; all that it holds is read.")
        unpacked.flush()

    @contextmanager
    def opened(self) -> Iterator[BinaryIO]:
        if self._unpacked is None:
            with opened(self._path) as file:
                yield file
        else:
            with io.BufferedReader(_Cursor(self._unpacked, self._lock), buffer_size=1 << 16) as file:
                yield file


class _Cursor(io.RawIOBase):
    """One reader's own position in a file that several read."""

    def __init__(self, file: BinaryIO, lock: threading.Lock) -> None:
        self._file = file
        self._lock = lock
        self._at = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        with self._lock:
            self._file.seek(self._at)
            self._at = self._file.seek(offset, whence)
        return self._at

    def readinto(self, buffer: Any) -> int:
        with self._lock:
            self._file.seek(self._at)
            data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)
