"""The lines of liblsl's configuration file, read by the rules of its own reader (util/inireader.cpp).

Those are stricter than any other INI reader's. At the first line that breaks one, liblsl drops the whole
file and searches the network as widely as it does with none.
"""

import codecs
import os
from dataclasses import dataclass
from pathlib import Path

from breathwatch.runtime.errors import InputError

SPACE = " \t\r\n"
_LARGEST_BYTES = 1 << 20


@dataclass(frozen=True)
class ConfigEntry:
    line: int
    key: str
    """As it was written, without its section."""
    value: str


class BadLine(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def read_entries(path: Path) -> dict[str, ConfigEntry]:
    """By `section.key`."""
    content = _content(path)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in content:
        raise BadLine(1, "the file is UTF-16, or not text: save it as UTF-8 without BOM")
    entries: dict[str, ConfigEntry] = {}
    section = ""
    for number, line in enumerate(content.decode(errors="replace").split("\n"), start=1):
        text = line.strip(SPACE)
        if "\r" in text:
            raise BadLine(number, "lines end in a bare CR, so they are read as one: save it with LF or CRLF")
        if not text or line[0] == ";":
            continue
        if line[0] == "[":
            section = _section(number, text)
            continue
        entry = _entry(number, line)
        first = entries.get(section + entry.key)
        if first:
            raise BadLine(number, f"{entry.key!r} is already set in line {first.line}: keep one of the two")
        entries[section + entry.key] = entry
    return entries


def _content(path: Path) -> bytes:
    try:
        if path.is_dir():
            why = "it is a folder"
        elif path.exists() and not path.is_file() and str(path) != os.devnull:
            # A pipe would be empty by the time that liblsl reads it.
            why = "it is no plain file"
        elif path.stat().st_size > _LARGEST_BYTES:
            why = "it is too large to be one"
        else:
            return path.read_bytes()
    except OSError as error:
        why = str(error.strerror)
    other = "unset LSLAPICFG" if os.environ.get("LSLAPICFG") else "remove it"
    raise InputError(f"The LSL configuration {path} cannot be read ({why}): mend it, or {other}.")


def _section(number: int, text: str) -> str:
    name, bracket, rest = text[1:].partition("]")
    if not bracket:
        raise BadLine(number, "the section's name has no closing bracket: add ]")
    if "=" in rest and not rest.lstrip(SPACE).startswith((";", "#")):
        raise BadLine(number, "a setting after a section's name is ignored: give it a line of its own")
    return f"{name}."


def _entry(number: int, line: str) -> ConfigEntry:
    before, equals, after = line.partition("=")
    # liblsl takes a line that begins with = for a key as a whole.
    key = (before or line).strip(SPACE)
    value = after.strip(SPACE)
    if line[0] == "\ufeff" and not (value and key[1:].lstrip(SPACE).startswith((";", "#"))):
        raise BadLine(number, "the file begins with a byte order mark: save it as UTF-8 without BOM")
    if key and value:
        return ConfigEntry(number, key, value)
    if key.startswith(("#", ";", "//")):
        raise BadLine(number, "liblsl takes a line for a comment only if its first character is ;")
    if not equals and key.startswith("["):
        raise BadLine(number, "a section's name is indented: remove the space before [")
    if not equals:
        raise BadLine(number, f"{key[:40]!r} has no =: write KEY = VALUE on one line, or begin it with ;")
    if not key:
        raise BadLine(number, "no key before =")
    raise BadLine(number, f"{key!r} has no value: give one, or remove the line")
