"""numba's cache files, each with a seal that is checked before any of it is unpickled or run.

This is built on private parts of numba, so importing it may fail in another version.
"""

import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile

# Where numba looks for its version, so that its own cache takes these files as outdated.
_HEAD = pickle.dumps("breathwatch sealed", protocol=4)
_BODY_AT = len(_HEAD) + hashlib.sha256().digest_size


class SealedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A file that is damaged, or was written under another fingerprint, counts as absent and is replaced."""

    def __init__(self, folder: str, stem: str, fingerprint: Callable[[], bytes]) -> None:
        super().__init__(folder, stem, None)
        self._fingerprint = fingerprint

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        """After a power cut, or a race of two processes, the index may point to another signature's code."""
        found = super().load(key)
        if found and found[0] == key:
            return found[1]
        return None

    def _load_index(self) -> Any:
        index = self._read(self._index_path)
        if not isinstance(index, dict):
            return {}
        return index

    def _save_index(self, overloads: Any) -> None:
        self._write(self._index_path, overloads)

    def _load_data(self, name: str) -> Any:
        return self._read(self._data_path(name))

    def _save_data(self, name: str, data: Any) -> None:
        self._write(self._data_path(name), data)

    def _seal(self, body: bytes) -> bytes:
        return _HEAD + hashlib.sha256(self._fingerprint() + body).digest()

    def _read(self, path: str) -> Any:
        try:
            content = Path(path).read_bytes()
            body = content[_BODY_AT:]
            if content[:_BODY_AT] == self._seal(body):
                return pickle.loads(body)
            return None
        except Exception:  # Unpickling can raise anything, and compiling afresh cures it all.
            return None

    def _write(self, path: str, value: Any) -> None:
        body = self._dump(value)
        with self._open_for_write(path) as file:
            file.write(self._seal(body) + body)
