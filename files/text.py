"""Opening files, and reading text as people and their programs save them."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from breathwatch.files.limits import MAX_TEXT_BYTES
from breathwatch.runtime.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb", buffering=1 << 16) as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error


def read_bytes(path: Path, most: int) -> bytes:
    with opened(path) as file:
        return file.read(most)


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if data[:1] == b"\0":
        return "utf-16-be"
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-8"


def _decoded(line: bytes, fallback: str) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode(fallback, "replace")


def unfenced(text: str) -> str:
    """Without the code fence of a text copied from Markdown. Lines keep their numbers."""
    if text.lstrip().startswith("```"):
        return re.sub(r"(?m)^```\w* *$", "", text)
    return text


def read_text(path: Path, *, fallback: str | None = None) -> str:
    """UTF-8, or UTF-16 or -32 with or without a mark. `fallback` is for files whose accents do not matter."""
    data = read_bytes(path, MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(
            f"{path} is too large, with {path.stat().st_size:,} bytes where the limit for text is "
            f"{MAX_TEXT_BYTES:,}: check the path, or split the file"
        )
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if fallback is None:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}, line {line}, is not UTF-8 text: save the file as UTF-8") from None
        if encoding == "utf-8":  # One stray byte must not garble the accents of the other lines.
            text = "".join(_decoded(line, fallback) for line in data.splitlines(keepends=True))
        else:
            text = data.decode(encoding, "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")
