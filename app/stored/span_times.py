"""The times of `--from` and `--to`."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from breathwatch.runtime.errors import InputError

if TYPE_CHECKING:
    from breathwatch.night.night import Night

_DAY_S = 86_400.0


@dataclass(frozen=True)
class SpanTime:
    seconds: float
    of_day: bool = False
    """Whether the seconds are after midnight, and not after the recording's start."""


def span_time_of(text: str | None, flag: str) -> SpanTime | None:
    from breathwatch.files.scoring.times import clock_of

    if text is None:
        return None
    clock = clock_of(text.strip())
    # A date or a zone would be ignored, and MM:SS.s would be taken for a time of day.
    whole = clock and (clock.short or clock.of_day or text.count(":") == 2)
    if clock and whole and not clock.date and clock.zone_s is None and clock.seconds <= _DAY_S:
        return SpanTime(clock.seconds, of_day=True)
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise InputError(f"{flag} {text!r} is no time: give seconds from the start, or HH:MM or HH:MM:SS")
    return SpanTime(seconds)


def span_in(night: "Night", start: SpanTime | None, end: SpanTime | None) -> tuple[float, float]:
    """Seconds from the night's start, cut to its length."""
    start_s = _placed(night, start, 0.0) if start else 0.0
    end_s = _placed(night, end, max(0.0, start_s)) if end else night.time_s
    start_s = max(0.0, start_s)
    end_s = min(end_s, night.time_s)
    if end_s <= start_s:
        raise InputError(
            f"--from and --to leave nothing of {night.name}, which lasts {night.time_s:.0f} s, from "
            f"{night.clock(0)} to {night.clock(night.time_s)}: give times within it, the earlier one first"
        )
    return start_s, end_s


def _placed(night: "Night", moment: SpanTime, since_s: float) -> float:
    """A time of day is its next occurrence, or the one before if that lies nearer to the recording."""
    if not moment.of_day:
        return moment.seconds
    next_s = since_s + (moment.seconds - night.clock_s - since_s) % _DAY_S
    before_s = next_s - _DAY_S
    if next_s - night.time_s > max(0.0, -before_s):
        return before_s
    return next_s
