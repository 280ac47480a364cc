"""Building frozen dataclasses from TOML or JSON tables, with errors that name the key."""

import dataclasses
import difflib
import math
import re
from collections.abc import Collection, Mapping
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from breathwatch.runtime.errors import InputError

Built = TypeVar("Built")
_REFUSALS = (TypeError, ValueError, OverflowError)
_PLAIN_NUMBER = re.compile(r"(?!-?[1-9]\d{0,2}\.\d{3}$)-?\d{1,15}(\.\d+)?")
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


def table_of(value: object, keys: Collection[str], where: str) -> Mapping[str, Any]:
    """A table with none but the given keys. `where` is its dotted path with a trailing dot, or empty."""
    if not isinstance(value, Mapping):
        raise InputError(f"{where.rstrip('.')} must be a table, not {value!r}")
    for key in value:
        if key not in keys:
            close = difflib.get_close_matches(key.lower(), keys, n=1, cutoff=0.5)
            remedy = f"did you mean {close[0]!r}?" if close else f"use one of {', '.join(keys)}"
            raise InputError(f"there is no key {where + key!r}: {remedy}")
    return value


def built(kind: type[Built], value: object, where: str, *, lenient: bool = False) -> Built:
    """`lenient` passes over unknown keys, for settings that another release recorded."""
    hints = get_type_hints(kind)
    keys = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    if lenient and isinstance(value, Mapping):
        value = {key: item for key, item in value.items() if key in keys}
    fields = {
        key: typed(hints[key], item, where + key, lenient=lenient)
        for key, item in table_of(value, keys, where).items()
    }
    try:
        return kind(**fields)
    except _REFUSALS as error:
        raise InputError(_named(kind, fields, where, str(error))) from None


def _named(kind: type, fields: Mapping[str, Any], where: str, refusal: str) -> str:
    """A class's refusal, led by the dotted names of the given keys that caused it."""

    def refusal_without(key: str) -> str | None:
        try:
            kind(**{other: value for other, value in fields.items() if other != key})
        except TypeError:  # The key has no default.
            return refusal
        except _REFUSALS as error:
            return str(error)
        return None

    without = {key: refusal_without(key) for key in fields}
    words = re.findall(r"\w+", refusal)
    causes = (
        [key for key in fields if without[key] is None]
        or [key for key in fields if without[key] != refusal]
        or [key for key in fields if key in words]
        or [key for key in fields if isinstance(fields[key], int | float)]
    )
    if words and (causes == words[:1] or refusal.startswith(tuple(f"{key}." for key in fields))):
        return where + refusal
    if causes:
        return f"{' and '.join(where + key for key in causes)} cannot be used: {refusal}"
    return f"in {where.rstrip('.') or 'the file'}, {refusal}"


def typed(hint: Any, value: object, where: str, *, lenient: bool = False) -> Any:
    if isinstance(hint, UnionType):
        kinds = [kind for kind in get_args(hint) if kind is not NoneType]
        if value is None:
            return None
        return typed(kinds[0], value, where, lenient=lenient)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return built(hint, value, f"{where}.", lenient=lenient)
    if get_origin(hint) is tuple:
        items = value if isinstance(value, list) else [value]
        kinds = list(get_args(hint))
        if kinds[-1] is Ellipsis:
            kinds = kinds[:1] * len(items)
        if len(kinds) != len(items):
            raise InputError(f"{where} must be a list of {len(kinds)} values, not {value!r}")
        return tuple(
            typed(kind, item, where, lenient=lenient) for kind, item in zip(kinds, items, strict=True)
        )
    # A number in quotes, unless its point may part thousands.
    if hint in (int, float) and isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value):
        value = float(value) if "." in value else int(value)
    if hint is float and type(value) is int and abs(value) < 1e300:
        value = float(value)
    if type(value) is not hint or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(f"{where} must be {_WORDS.get(hint, 'left out')}, not {value!r}")
    return value
