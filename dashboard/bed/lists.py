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
_SUMMARY_BEHIND_S = 300  # Of signal, which a fast replay covers sooner.
_MOST_ROWS = 150


@dataclass(frozen=True)
class ListingRow:
    cells: list[str]
    time_s: float | None = None
    """The moment that a click on the row shows."""
    heading: bool = False


@dataclass(frozen=True, kw_only=True)
class Listing:
    name: str
    """Also its area in the tab's grid."""
    tab: str
    title: str
    rows: Callable[[Moment], list[ListingRow]]
    measures: tuple[str, ...] = ()
    """If there are any, it is hidden on a bed that lacks the sensors for all of them."""
    empty: str = "None so far."


@dataclass(frozen=True, kw_only=True)
class _SharedSummary:
    summary: dict[str, Any]
    made_at: float
    time_s: float
    stages: object

    def is_recent(self, bed: Bed, stages: object) -> bool:
        return (
            self.stages is stages
            and time.monotonic() - self.made_at <= _SUMMARY_EVERY_S
            and bed.night.time_s - self.time_s <= _SUMMARY_BEHIND_S
        )


_summaries: WeakKeyDictionary[Bed, _SharedSummary] = WeakKeyDictionary()


def _recent_summary(bed: Bed) -> dict[str, Any]:
    shared = _summaries.get(bed)
    stages = bed.night.automatic_stages
    if shared and shared.is_recent(bed, stages):
        return shared.summary
    summary = summarise(bed.night, final=False)
    _summaries[bed] = _SharedSummary(
        summary=summary, made_at=time.monotonic(), time_s=bed.night.time_s, stages=stages
    )
    return summary


def _indices(*groups: str) -> Callable[[Moment], list[ListingRow]]:
    def rows(moment: Moment) -> list[ListingRow]:
        summary = _recent_summary(moment.bed)
        table = [cells for group in groups for cells in index_rows(summary, group)]
        if "breathing" in groups:
            table += lost_rows(summary)
        return [ListingRow(cells) for cells in table]

    return rows


def _headed(table_of: Callable[[dict[str, Any]], list[list[str]]]) -> Callable[[Moment], list[ListingRow]]:
    def rows(moment: Moment) -> list[ListingRow]:
        table = table_of(_recent_summary(moment.bed))
        return [ListingRow(cells, heading=at == 0) for at, cells in enumerate(table)]

    return rows


def _pressure(moment: Moment) -> list[ListingRow]:
    """The night's figures, with the live ones beside them."""
    live = [shown(moment.reading(index.key).value, index.style) for index in GROUPS["pressure"]]
    night = index_rows(_recent_summary(moment.bed), "pressure")
    rows = [
        ListingRow([title, now, whole, remark])
        for now, (title, whole, remark) in zip(live, night, strict=True)
    ]
    return [ListingRow(["", "Now", "Night", ""], heading=True), *rows]


def _events(moment: Moment) -> list[ListingRow]:
    listed = [event for event in moment.night.events() if is_listed(event)]
    return [
        ListingRow(event_cells(moment.night, event), time_s=event.onset_s + min(event.duration_s, 60) + 30)
        for event in reversed(listed[-_MOST_ROWS:])
    ]


def _log(moment: Moment) -> list[ListingRow]:
    entries = log_entries(moment.night)
    return [
        ListingRow([moment.night.clock(time_s), *cells], time_s=time_s)
        for time_s, *cells in reversed(entries[-_MOST_ROWS:])
    ]


LISTINGS = (
    Listing(name="log", tab="log", title="Notes, alerts, markers and notices, newest first", rows=_log),
    Listing(
        name="scored",
        tab="events",
        title="Events and oxygen, this night",
        rows=_indices("breathing", "oxygen"),
        measures=("ventilation", "spo2"),
    ),
    Listing(
        name="periodic",
        tab="events",
        title="Periodic breathing, this night",
        rows=_indices("periodic"),
        measures=("ventilation",),
    ),
    Listing(
        name="event_list",
        tab="events",
        title="Events, newest first; click one to see it",
        rows=_events,
        measures=("ventilation",),
    ),
    Listing(
        name="stages",
        tab="sleep",
        title="FD by stage",
        rows=_headed(stage_rows),
        measures=("box_fd",),
        empty="No stages: give them with --scoring or as markers, or start with --stage.",
    ),
    Listing(
        name="scorer", tab="sleep", title="Against the scoring", rows=_indices("scorer"), measures=("box_fd",)
    ),
    Listing(
        name="bands",
        tab="bispectrum",
        title="Phase coupling by band, medians",
        rows=_headed(band_rows),
        measures=("qpc_delta",),
    ),
    Listing(
        name="pressure", tab="pressure", title="Pressure indices", rows=_pressure, measures=("systolic",)
    ),
)
