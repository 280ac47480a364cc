"""What each kind of journal entry must hold, so that no reader has to doubt it."""

from collections.abc import Callable, Mapping
from datetime import date, time
from typing import Any

from breathwatch.files.limits import MAX_DURATION_S
from breathwatch.stream.role import Role

Check = Callable[[Any], object]
"""A damaged fact gives a false value, or raises TypeError or ValueError."""

_DEEPEST = 10  # Settings lie three tables deep.
_LATEST_UNIX = 32_503_680_000  # The year 3000, where Windows' calendar ends.


def _number(least: float, most: float) -> Check:
    return lambda value: type(value) in (int, float) and least <= value <= most


def _text(value: Any) -> bool:
    """JSON can spell half a character, which no file can hold."""
    return isinstance(value, str) and value.encode() is not None


def _flag(value: Any) -> bool:
    return isinstance(value, bool)


def _or_none(check: Check) -> Check:
    return lambda value: value is None or check(value)


def _plain(value: Any, *, depth: int = 0) -> bool:
    """Whether it can be shown and stored again."""
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        return depth < _DEEPEST and all(_plain(part, depth=depth + 1) for part in value)
    if isinstance(value, int):
        return abs(value) < 2**63
    return not isinstance(value, str) or _text(value)


_TIME_S = _number(-MAX_DURATION_S, MAX_DURATION_S)
_CHOICE: dict[str, Check] = {
    "role": Role,
    "channel": _or_none(_text),
    "minus": _or_none(_text),
    "inverted": _or_none(_flag),
    "litres_per_unit": _or_none(_number(1e-30, 1e30)),
}


def _choice(value: Any) -> bool:
    return isinstance(value, dict) and all(check(value.get(name)) for name, check in _CHOICE.items())


def _choices(value: Any) -> bool:
    return isinstance(value, list) and all(map(_choice, value))


_NEEDED: dict[str, dict[str, Check]] = {
    "setup": {"bed": _text, "study": _text},
    "choices": {"choices": _choices},
    "zero": {},
    "event": {"kind": _text, "onset_s": _TIME_S, "duration_s": _TIME_S},
    "note": {"time_s": _TIME_S, "text": _text},
    "mark": {"time_s": _TIME_S, "text": _text},
    "alert": {
        "id": _text,
        "kind": _text,
        "text": _text,
        "time_s": _TIME_S,
        "ended_s": _or_none(_TIME_S),
        "acknowledged_s": _or_none(_TIME_S),
    },
    "limits": {"long_apnea_s": _number(0, 1000), "low_spo2": _number(0, 100), "periodic_breathing": _flag},
    "silent": {"stream_id": lambda value: type(value) is int and 0 <= value < 2**32},
    "resumed": {"zero_stamp": _number(-_LATEST_UNIX, _LATEST_UNIX)},
}
_SPARE: dict[str, dict[str, Check]] = {
    "setup": {"choices": _choices, "settings": _plain, "chosen_settings": _plain},
    "zero": {
        "unix_time": _number(0, _LATEST_UNIX),
        "start_time": lambda value: time.fromisoformat(value).tzinfo is None,
        "date": date.fromisoformat,
    },
}
"""Without one of these, the rest of the entry is still of use."""
_OPTIONAL = {"study", "settings", "chosen_settings", "date", "ended_s", "acknowledged_s"}

ENTRY_KINDS = frozenset(_NEEDED)


def _holds(facts: Mapping[str, Any], name: str, check: Check) -> bool:
    try:
        if name in facts:
            return bool(check(facts[name]))
        return name in _OPTIONAL
    except (TypeError, ValueError):
        return False


def checked(kind: str, facts: object) -> tuple[dict[str, Any], list[str]]:
    """The sound facts, and the names of those that are left out. Raises ValueError if none is of use."""
    if kind not in ENTRY_KINDS or not isinstance(facts, dict):
        raise ValueError("a journal entry must be an object of a known kind")
    lost = [name for name, check in _SPARE.get(kind, {}).items() if not _holds(facts, name, check)]
    kept = {name: value for name, value in facts.items() if name not in lost}
    complete = all(_holds(kept, name, check) for name, check in _NEEDED[kind].items())
    if not (complete and _plain(kept, depth=-1)):
        raise ValueError("a fact of the journal entry is missing or damaged")
    return kept, lost
