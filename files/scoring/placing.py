"""Putting the rows of a scoring on the recording's clock."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, time

from breathwatch.files.scoring.rules import EPOCH_S, IN_TOML, ScoringRules
from breathwatch.files.scoring.sheet import Sheet, SheetRow
from breathwatch.files.scoring.times import DAY_S, ClockTime, later_by_s, seconds_of
from breathwatch.runtime.errors import InputError
from breathwatch.stream.recording import Annotation

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MOST = 0.9
_LEAST_LEAD_S = 600.0


def placed(sheet: Sheet, start: time | None, duration_s: float, rules: ScoringRules) -> list[Annotation]:
    """In the file's order. Settles `sheet.times`, and adds to its remarks."""
    clocks = [row.onset for row in sheet.rows if isinstance(row.onset, ClockTime)]
    if clocks:
        sheet.times = _clock_or_elapsed(sheet, clocks, start, duration_s, rules)
    else:
        sheet.times = None
    if start is not None and sheet.times == "clock":
        times_s = iter(_since_start_s(clocks, seconds_of(start), duration_s))
        sheet.remarks.append(f"Its times were read as times of day; the recording starts at {start:%X}.")
    else:
        times_s = (clock.seconds for clock in clocks)
    shift_s = _shift_s(sheet, start)
    annotations = []
    for row in sheet.rows:
        if isinstance(row.onset, ClockTime):
            onset_s = next(times_s)
        else:
            onset_s = row.onset + shift_s
        length_s = _length_s(row)
        if length_s < 0:
            raise InputError(
                f"{sheet.path} has a negative duration, of {row.text[:40]!r} at {onset_s:g} s: "
                "mend its end, or give durations if the clocks change there"
            )
        annotations.append(Annotation(round(onset_s + rules.shift_s, 6), round(length_s, 6), row.text))
    return annotations


def _length_s(row: SheetRow) -> float:
    """Negative if its end comes before its onset, or is written in another way."""
    if row.duration_s is not None:
        return row.duration_s
    onset = row.onset
    end = row.end
    if end is None:
        return 0.0
    if isinstance(onset, ClockTime) and isinstance(end, ClockTime):
        return later_by_s(end.seconds - (end.zone_s or 0), onset.seconds - (onset.zone_s or 0))
    if isinstance(onset, ClockTime) or isinstance(end, ClockTime):
        return -1.0
    return end - onset


def _shift_s(sheet: Sheet, start: time | None) -> float:
    if sheet.zero_s is None or start is None:
        return 0.0
    one_at_midnight = (sheet.zero_s == 0) != (start == time())
    if one_at_midnight and not sheet.trusts_midnight:
        sheet.remarks.append(
            "One start time is 00:00:00, as if blanked, so both were taken to start together."
        )
        return 0.0
    shift_s = later_by_s(sheet.zero_s, seconds_of(start))
    if not shift_s:
        return 0.0
    side = "after" if shift_s > 0 else "before"
    sheet.remarks.append(
        f"It starts {abs(shift_s):g} s {side} the recording, and was moved "
        f"to fit: if the two start together, set shift_s = {-shift_s:g} {IN_TOML}."
    )
    return shift_s


def _clock_or_elapsed(
    sheet: Sheet, clocks: Sequence[ClockTime], start: time | None, duration_s: float, rules: ScoringRules
) -> str:
    times = rules.times or sheet.times
    if all(clock.short for clock in clocks) and times != "clock":
        raise InputError(
            f'{sheet.path} has times of two parts, which may be HH:MM or MM:SS: set times = "clock" '
            f'{IN_TOML}, or name the column "Time (mm:ss)"'
        )
    if any(clock.of_day for clock in clocks):
        times = "clock"
    if start is None:
        if times == "elapsed":
            return times
        raise InputError(
            f"{sheet.path} has clock times, and the recording has no start time: write seconds, "
            f'or set times = "elapsed" {IN_TOML} if they count from the start'
        )
    return times or _fitting_times(sheet, clocks, start, duration_s)


def _fitting_times(sheet: Sheet, clocks: Sequence[ClockTime], start: time, duration_s: float) -> str:
    """Where nothing says how the times are meant, the way in which they fit the recording."""
    since_s = _since_start_s(clocks, seconds_of(start), duration_s)
    on_clock = sum(-EPOCH_S <= each_s <= duration_s for each_s in since_s) / len(clocks)
    earliest_s = min(clock.seconds for clock in clocks)
    latest_s = max(clock.seconds for clock in clocks)
    if latest_s < DAY_S:
        if latest_s > duration_s + EPOCH_S or not seconds_of(start) or (on_clock >= _MOST and earliest_s):
            return "clock"
        if on_clock >= _MOST or (on_clock and earliest_s):
            raise InputError(
                f"{sheet.path} has times that may be times of day or count from the recording's start: "
                f'set times = "clock" or times = "elapsed" {IN_TOML}'
            )
    sheet.remarks.append("Its times do not fit as times of day, and were counted from the recording's start.")
    return "elapsed"


def _since_start_s(clocks: Sequence[ClockTime], start_s: float, duration_s: float) -> list[float]:
    """A time of day outside the recording goes before it or after it, whichever is nearer."""
    lead_s = _LEAST_LEAD_S
    if math.isfinite(duration_s):
        lead_s = max(lead_s, (DAY_S - duration_s) / 2)
    of_day_s = [_in_zone_s(clock, clocks[0].zone_s or 0.0) for clock in clocks]
    since_s = [(each_s - start_s + lead_s) % DAY_S - lead_s for each_s in of_day_s]
    days = _days([clock.date for clock in clocks])
    if days:
        stamps_s = [day * DAY_S + each_s for day, each_s in zip(days, of_day_s, strict=True)]
        # The date is not compared with the recording's, so the earliest row is placed by its time alone.
        anchor = stamps_s.index(min(stamps_s))
        return [since_s[anchor] + stamp_s - stamps_s[anchor] for stamp_s in stamps_s]
    if duration_s > DAY_S - lead_s:
        for at in range(1, len(since_s)):
            since_s[at] += DAY_S * max(0, round((since_s[at - 1] - since_s[at]) / DAY_S))
    return since_s


def _in_zone_s(clock: ClockTime, zone_s: float) -> float:
    if clock.zone_s is None:
        return clock.seconds
    return clock.seconds - (clock.zone_s - zone_s)


def _days(dates: Sequence[str]) -> list[int] | None:
    """Day numbers, in the order of day, month and year that keeps them closest. None if all are one."""
    distinct = set(dates)
    if len(distinct) < 2:
        return None
    readings = []
    for order in ((2, 1, 0), (2, 0, 1), (0, 1, 2)):
        with suppress(ValueError, IndexError):
            readings.append({text: _day(text, order) for text in distinct})
    best = min(readings, key=lambda days: max(days.values()) - min(days.values()), default=None)
    if not best:
        return None
    return [best[text] for text in dates]


def _day(text: str, order: tuple[int, int, int]) -> int:
    parts = re.split(r"[-/. ]", text.lower())
    year, month, day = (parts[at] for at in order)
    if month.isdecimal():
        month_number = int(month)
    else:
        month_number = _MONTHS.index(month[:3]) + 1
    full_year = int(year)
    if len(year) < 3:
        full_year += 2000
    return date(full_year, month_number, int(day)).toordinal()


def clipped(annotation: Annotation) -> Annotation:
    """Without the part before the recording."""
    if annotation.onset_s >= 0:
        return annotation
    return replace(annotation, onset_s=0.0, duration_s=annotation.end_s)
