"""What was read from a scoring, for the console and for `summary.json`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypedDict

from breathwatch.files.scoring.rules import IGNORED_PREFIX, IN_TERMS
from breathwatch.files.scoring.terms import (
    AROUSAL,
    EVENTS,
    OTHER,
    STAGE_PREFIX,
    STAGES,
    UNSCORED,
    mark_of,
    meaning_of,
    name_of,
)
from breathwatch.stream.recording import Annotation

_LONGEST_TERM = 60
_MOST_SAID = 20


class Account(TypedDict):
    file: str | None
    """None for the recording's own annotations."""
    layout: str
    stages: dict[str, int]
    events: dict[str, int]
    marks: dict[str, int]
    """Of the lights and of pauses."""
    not_used: dict[str, int]
    not_understood: dict[str, int]
    rows_not_read: list[str]
    rows_outside: int
    remarks: list[str]


def is_inside(row: Annotation, duration_s: float) -> bool:
    return row.onset_s < duration_s and (row.onset_s >= 0 or row.end_s > 0)


def account_of(rows: Sequence[Annotation], duration_s: float) -> Account:
    """Every row is counted once."""
    inside = Counter(row.text for row in rows if is_inside(row, duration_s))
    meanings: Counter[str] = Counter()
    unused: Counter[str] = Counter()
    unknown: Counter[str] = Counter()
    marks: Counter[str] = Counter()
    for text, count in inside.items():
        term = name_of(text).removeprefix(IGNORED_PREFIX).removeprefix(STAGE_PREFIX)[:_LONGEST_TERM]
        mark = mark_of(text)
        meaning = meaning_of(text)
        if mark:
            marks[mark] += count
        elif meaning is None:
            unknown[term] += count
        elif meaning == OTHER:
            unused[term] += count
        else:
            meanings[meaning] += count
    return Account(
        file=None,
        layout="annotations",
        stages={name: meanings[name] for name in (*STAGES, UNSCORED) if meanings[name]},
        events={name: meanings[name] for name in (*EVENTS, AROUSAL) if meanings[name]},
        marks=dict(marks),
        not_used=dict(unused.most_common()),
        not_understood=dict(unknown.most_common()),
        rows_not_read=[],
        rows_outside=len(rows) - inside.total(),
        remarks=[],
    )


def listed(counts: Mapping[str, int], form: str = "{count} {name}") -> str:
    parts = [form.format(name=name, count=count) for name, count in counts.items()]
    said = ", ".join(parts[:_MOST_SAID])
    if len(parts) > _MOST_SAID:
        said += f" and {len(parts) - _MOST_SAID} more"
    return said


def _counted(counts: Mapping[str, int], what: str) -> str:
    if not counts:
        return f"no {what}"
    return f"{sum(counts.values())} {what} ({listed(counts)})"


def sentences(account: Mapping[str, Any]) -> Iterator[str]:
    """An `Account` in words."""
    source = "the recording's annotations"
    if account["file"]:
        source = f"{account['file']} ({account['layout']})"
    stages = _counted(account["stages"], "stages")
    events = _counted(account["events"], "events")
    yield f"Scoring from {source}: {stages}, {events}"
    if account.get("marks"):
        yield f"  Marks: {listed(account['marks'], '{name} ({count})')}"
    if account["not_used"]:
        yield f"  Not used: {listed(account['not_used'], '{name!r} ({count})')}"
    if account["not_understood"]:
        yield f"  Not understood: {listed(account['not_understood'], '{name!r} ({count})')}"
        yield f"  Say what such a term means {IN_TERMS}."
    yield from (f"  Not read: {row}" for row in account["rows_not_read"][:_MOST_SAID])
    more = len(account["rows_not_read"]) - _MOST_SAID
    if more > 0:
        yield f"  Not read: {more} more rows"
    if account["rows_outside"]:
        yield (
            f"  {account['rows_outside']} rows lie outside the recording and were left out: "
            "check that the scoring is this night's, and that the clocks did not change."
        )
    yield from (f"  {remark}" for remark in account["remarks"])
