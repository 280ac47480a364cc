"""Numbers, durations and times of day, as they are written in scorings."""

import re
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from datetime import time

from breathwatch.files.limits import MAX_DURATION_S

DAY_S = 86_400.0
HOUR_S = 3600.0
_UNITS_S = {
    r"ms|msecs?|milli\w+": 0.001,
    r"s|secs?|sek|se[ckg][ou]nd\w*": 1.0,
    r"mins?|minut\w+": 60.0,
    r"h|hrs?|hours?": HOUR_S,
}
DATE = r"\d{1,4}[-/. ](?:\d\d?|[^\W\d]{3,9})[-/. ]\d{1,4}"
_CLOCK = re.compile(
    rf"(?:(?P<date>{DATE})(?:T|,? |-| - ))?(?P<before>[ap]m )?"
    r"(?P<hour>\d{1,3})(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?|\.(?P<dotted>[0-5]\d\.[0-5]\d))"
    r"(?:[.,:](?P<part>\d+))? ?(?P<half>[ap]\.? ?m\.?)? ?(?P<zone>Z|UTC|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)


class UnreadableError(ValueError):
    """What a row has that cannot be read, and the remedy."""


class AmbiguousError(ValueError):
    """What a row has that can be read in two ways, and the remedy."""


@dataclass(frozen=True)
class ClockTime:
    """HH:MM:SS, which is a time of day or a time since the start."""

    seconds: float
    _: KW_ONLY
    date: str = ""
    zone_s: float | None = None
    of_day: bool = False
    """Whether it can only be a time of day."""
    short: bool = False
    """Whether it has two parts and was taken for hours and minutes."""


def seconds_of(moment: time) -> float:
    return HOUR_S * moment.hour + 60 * moment.minute + moment.second


def later_by_s(late_s: float, early_s: float) -> float:
    """Dates are often blanked, so times of day are compared, across midnight if that is nearer."""
    return (late_s - early_s + DAY_S / 2) % DAY_S - DAY_S / 2


def unit_s(word: str) -> float | None:
    for pattern, size_s in _UNITS_S.items():
        if re.fullmatch(pattern, word.lower()):
            return size_s
    return None


def clock_of(cell: str, *, minutes_first: bool = False) -> ClockTime | None:
    """`minutes_first` takes two parts for MM:SS."""
    found = _CLOCK.fullmatch(cell)
    if not found:
        return None
    minute, second = found.group("minute", "second")
    if found["dotted"]:
        minute, second = found["dotted"].split(".")
    hour = int(found["hour"])
    part = float("0." + (found["part"] or "0"))
    half = (found["half"] or found["before"] or "")[:1].lower()
    if half and hour <= 12:
        hour %= 12
        if half == "p":
            hour += 12
    of_day = bool(half or found["date"] or found["zone"])
    if second is None and not of_day and (minutes_first or found["part"]):
        return ClockTime(60 * hour + int(minute) + part)
    return ClockTime(
        HOUR_S * hour + 60 * int(minute) + int(second or 0) + part,
        date=found["date"] or "",
        zone_s=_zone_s(found["zone"]),
        of_day=of_day,
        short=second is None and not of_day,
    )


def _zone_s(zone: str | None) -> float | None:
    if not zone:
        return None
    sign = zone[0]
    if sign not in "+-":  # Z or UTC.
        return 0.0
    return int(zone[:3]) * HOUR_S + int(sign + zone[-2:]) * 60


def decimal_mark_of(cells: Iterable[str]) -> str | None:
    """The mark of the numbers in which it cannot part thousands, if they agree."""
    proofs = (r"-?(?:0|\d{4,})([.,])\d+", r"-?[\d.,]*\d([.,])(?:\d\d?|\d{4,})")
    marks = set()
    for cell in cells:
        for proof in proofs:
            found = re.fullmatch(proof, cell)
            if found:
                marks.add(found[1])
    if len(marks) == 1:
        return marks.pop()
    return None


def seconds_in(cell: str, *, size_s: float = 1.0, mark: str | None = None) -> float:
    """A number of units of `size_s`, unless it names its own. `mark` is the decimal mark, if known."""
    number = cell.replace("−", "-")
    named = re.fullmatch(r"(.*\d) ?([A-Za-z]+)\.?", number)
    if named:
        own_s = unit_s(named[2])
        if own_s:
            number = named[1]
            size_s = own_s
    grouped = re.fullmatch(r"[1-9]\d{0,2}([., '])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", number)
    if grouped:
        separator, more_groups, decimals = grouped.groups()
        parts_thousands = more_groups or decimals or separator in " '"
        if not parts_thousands and mark is None:
            raise AmbiguousError(f"{cell!r}, which may hold thousands or decimals")
        if parts_thousands or separator != mark:
            number = number.replace(separator, "")
    if re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", number):
        seconds = float(number.replace(",", ".")) * size_s
        if abs(seconds) <= MAX_DURATION_S:
            return seconds
    shown = repr(cell[:30])
    if len(re.findall(r"[^\W\d]{2,}", cell)) > 1:  # Several words may be a line about the patient.
        shown = "words"
    raise UnreadableError(f"{shown} for a time: write seconds as a plain number, or HH:MM:SS")
