"""The tables of the bed page, as rows of text."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.moment import Moment
from breathwatch.night.summary.summary import summarise
from breathwatch.report.indices import GROUPS, band_rows, index_rows, lost_rows, stage_rows
from breathwatch.report.phrases import event_cells, is_listed, log_entries, shown

_SUMMARY_EVERY_S = 5.0  # A summary reads the whole night, so all viewers share one.
_MOST_EVENTS = 150
_summaries: WeakKeyDictionary[Bed, tuple[float, float, object, dict[str, Any]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Row:
    cells: list[str]
    time_s: float | None = None
    """The moment that a click on the row shows."""
    heading: bool = False


@dataclass(frozen=True)
class Listing:
    name: str
    tab: str
    title: str
    rows: Callable[[Moment], list[Row]]
    empty: str = "None so far."


def recent_summary(bed: Bed) -> dict[str, Any]:
    made_at, time_s, staged, summary = _summaries.get(bed, (0.0, 0.0, None, {}))
    stages = bed.night.automatic_stages
    if (
        staged is not stages
        or time.monotonic() - made_at > _SUMMARY_EVERY_S
        or bed.night.time_s - time_s > 300
    ):
        summary = summarise(bed.night, final=False)
        _summaries[bed] = time.monotonic(), bed.night.time_s, stages, summary
    return summary


def _indices(*groups: str) -> Callable[[Moment], list[Row]]:
    def rows(moment: Moment) -> list[Row]:
        summary = recent_summary(moment.bed)
        cells = [each for group in groups for each in index_rows(summary, group)]
        return list(map(Row, cells + (lost_rows(summary) if "breathing" in groups else [])))

    return rows


def _headed(rows: Callable[[dict[str, Any]], list[list[str]]]) -> Callable[[Moment], list[Row]]:
    return lambda moment: [
        Row(cells, heading=not at) for at, cells in enumerate(rows(recent_summary(moment.bed)))
    ]


def _pressure(moment: Moment) -> list[Row]:
    """The night's figures, with the live ones beside them."""
    live = [shown(moment.reading(index.key).value, index.style) for index in GROUPS["pressure"]]
    night = index_rows(recent_summary(moment.bed), "pressure")
    rows = [Row([title, now, whole, remark]) for now, (title, whole, remark) in zip(live, night, strict=True)]
    return [Row(["", "Now", "Night", ""], heading=True), *rows]


def _events(moment: Moment) -> list[Row]:
    newest = [event for event in moment.night.events() if is_listed(event)][: -_MOST_EVENTS - 1 : -1]
    return [
        Row(
            event_cells(moment.night, event),
            event.onset_s + min(event.duration_s, 60) + 30,
        )
        for event in newest
    ]


def _log(moment: Moment) -> list[Row]:
    return [
        Row([moment.night.clock(time_s), *cells], time_s)
        for time_s, *cells in log_entries(moment.night)[: -_MOST_EVENTS - 1 : -1]
    ]


LISTINGS = (
    Listing("log", "log", "Notes, alerts, markers and notices, newest first", _log),
    Listing("scored", "events", "Events and oxygen, this night", _indices("breathing", "oxygen")),
    Listing("periodic", "events", "Periodic breathing, this night", _indices("periodic")),
    Listing("event_list", "events", "Events, newest first; click one to see it", _events),
    Listing(
        "stages",
        "sleep",
        "FD by stage",
        _headed(stage_rows),
        "No stages: give them with --scoring or as markers, or start with --stage.",
    ),
    Listing("scorer", "sleep", "Against the scoring", _indices("scorer")),
    Listing("bands", "bispectrum", "Phase coupling by band, medians", _headed(band_rows)),
    Listing("pressure", "pressure", "Pressure indices", _pressure),
)
