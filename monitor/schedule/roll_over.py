"""The time of day at which one night ends and the next begins."""

import re
from datetime import date, datetime, time, timedelta

from breathwatch.runtime.errors import InputError


def parse_roll_over(text: str, where: str) -> time:
    found = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(:00)?", text.strip())
    if not found:
        raise InputError(f"{where} is {text!r}: give a time of day as HH:MM, from 00:00 to 23:59")
    return time(int(found[1]), int(found[2]))


def next_roll_over(at: time, after_unix: float) -> float:
    return min(each for each in _around(at, after_unix) if each > after_unix)


def last_roll_over(at: time, until_unix: float) -> float:
    return max(each for each in _around(at, until_unix) if each <= until_unix)


def _around(at: time, unix: float) -> list[float]:
    """One for each local day. A time that summer time skips comes an hour later; one it repeats, once."""
    today = date.fromtimestamp(unix)
    return [datetime.combine(today + timedelta(days=days), at).timestamp() for days in range(-2, 3)]
