"""Putting the rows of a scoring on the recording's clock."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, time

from breathwatch.files.scoring.edf_notes import LAYOUT as EDF_LAYOUT
from breathwatch.files.scoring.rules import EPOCH_S, IN_TOML, ScoringRules
from breathwatch.files.scoring.sheet import Sheet
from breathwatch.files.scoring.times import DAY_S, Clock, later_by_s, seconds_of
from breathwatch.runtime.errors import InputError
from breathwatch.stream.recording import Annotation

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MOST = 0.9


def placed(sheet: Sheet, start: time | None, duration_s: float, rules: ScoringRules) -> list[Annotation]:
    """In the file's order. Settles `sheet.times`, and adds to its remarks."""
    clocks = [row.onset for row in sheet.rows if isinstance(row.onset, Clock)]
    sheet.times = _kind_of_times(sheet, clocks, start, duration_s, rules) if clocks else None
    if start is not None and sheet.times == "clock":
        times_s = iter(_since_start_s(clocks, seconds_of(start), duration_s))
        sheet.remarks.append(f"Its times were read as times of day; the recording starts at {start:%X}.")
    else:
        times_s = (clock.seconds for clock in clocks)
    shift_s = _shift_s(sheet, start)
    annotations = []
    for row in sheet.rows:
        onset_s = next(times_s) if isinstance(row.onset, Clock) else row.onset + shift_s
        length_s = row.duration_s if row.duration_s is not None else _length_s(row.onset, row.end)
        if length_s < 0:
            raise InputError(
                f"{sheet.path} has a negative duration, of {row.text[:40]!r} at {onset_s:g} s: "
                "mend its end, or give durations if the clocks change there"
            )
        annotations.append(Annotation(round(onset_s + rules.shift_s, 6), round(length_s, 6), row.text))
    return annotations


def _length_s(onset: float | Clock, end: float | Clock | None) -> float:
    if end is None:
        return 0.0
    if isinstance(onset, Clock) and isinstance(end, Clock):
        return later_by_s(end.seconds - (end.zone_s or 0), onset.seconds - (onset.zone_s or 0))
    if isinstance(onset, Clock) or isinstance(end, Clock):
        return -1.0
    return end - onset


def _shift_s(sheet: Sheet, start: time | None) -> float:
    blanked = sheet.zero_s is not None and start is not None and (sheet.zero_s == 0) != (start == time())
    if blanked and sheet.layout != EDF_LAYOUT:
        sheet.remarks.append(
            "One start time is 00:00:00, as if blanked, so both were taken to start together."
        )
        return 0.0
    if sheet.zero_s is None or start is None or not (shift_s := later_by_s(sheet.zero_s, seconds_of(start))):
        return 0.0
    sheet.remarks.append(
        f"It starts {abs(shift_s):g} s {'after' if shift_s > 0 else 'before'} the recording, and was moved "
        f"to fit: if the two start together, set shift_s = {-shift_s:g} {IN_TOML}."
    )
    return shift_s


def _kind_of_times(
    sheet: Sheet, clocks: Sequence[Clock], start: time | None, duration_s: float, rules: ScoringRules
) -> str:
    kind = "clock" if any(clock.of_day for clock in clocks) else rules.times or sheet.times
    if all(clock.short for clock in clocks) and (rules.times or sheet.times) != "clock":
        raise InputError(
            f'{sheet.path} has times of two parts, which may be HH:MM or MM:SS: set times = "clock" '
            f'{IN_TOML}, or name the column "Time (mm:ss)"'
        )
    if start is None and kind != "elapsed":
        raise InputError(
            f"{sheet.path} has clock times, and the recording has no start time: write seconds, "
            f'or set times = "elapsed" {IN_TOML} if they count from the start'
        )
    if kind or start is None:
        return kind or "elapsed"
    since_s = _since_start_s(clocks, seconds_of(start), duration_s)
    on_clock = sum(-EPOCH_S <= each_s <= duration_s for each_s in since_s) / len(clocks)
    earliest_s = min(c.seconds for c in clocks)
    latest_s = max(c.seconds for c in clocks)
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


def _since_start_s(clocks: Sequence[Clock], start_s: float, duration_s: float) -> list[float]:
    """A time of day outside the recording goes before it or after it, whichever is nearer."""
    lead_s = max(600.0, (DAY_S - duration_s) / 2) if math.isfinite(duration_s) else 600.0
    first_zone_s = clocks[0].zone_s or 0.0
    of_day_s = [c.seconds - (0 if c.zone_s is None else c.zone_s - first_zone_s) for c in clocks]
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
    number = int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1
    return date(int(year) + 2000 * (len(year) < 3), number, int(day)).toordinal()


def clipped(annotation: Annotation) -> Annotation:
    """Without the part before the recording."""
    if annotation.onset_s >= 0:
        return annotation
    return replace(annotation, onset_s=0.0, duration_s=annotation.end_s)
