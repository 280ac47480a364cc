"""The routes that are not Bokeh's."""

import asyncio
from typing import Any

from tornado.web import HTTPError

from breathwatch.dashboard.psg.lanes import live_lanes
from breathwatch.dashboard.psg.routes import psg_routes
from breathwatch.dashboard.psg.view import View
from breathwatch.dashboard.route import COMMON_ROUTES, Route
from breathwatch.dashboard.templates import TEMPLATES
from breathwatch.dashboard.ward.tiles import states_of, tiles
from breathwatch.dashboard.watched_beds import WatchedBeds
from breathwatch.monitor.bed.message import bed_state
from breathwatch.monitor.watch.readiness import not_analysing
from breathwatch.night.summary.summary import summarise
from breathwatch.report import palette
from breathwatch.report.document import report_html
from breathwatch.ward.ward import SPARK_POINTS

# Some brokers grant a subscription that their access list forbids, and then send nothing.
_NO_BEDS = (
    "No bed has been heard from. Start each monitor with --mqtt, and check that the broker lets monitors "
    "write to breathwatch/# and the ward read it."
)


class _BedsRoute(Route):
    def initialize(self, watched_beds: WatchedBeds) -> None:
        self.watched_beds = watched_beds


class _Ready(_BedsRoute):
    def get(self) -> None:
        watched_beds = self.watched_beds
        found = [(watch.bed.name, not_analysing(watch)) for watch in watched_beds.watches]
        if watched_beds.ward:
            found += [(state["bed"], ["No news"]) for state in watched_beds.ward.states() if state["stale"]]
        if watched_beds.subscriber and not watched_beds.subscriber.connected:
            found.append(("", ["The broker cannot be reached"]))
        elif watched_beds.subscriber and watched_beds.subscriber.refused:
            found.append(("", ["The broker refuses the subscription"]))
        beds = [{"bed": bed, "reasons": reasons} for bed, reasons in found if reasons]
        if beds:
            self.set_status(503)
            self.send_json({"status": "not ready", "beds": beds})
        else:
            self.send_json({"status": "ok", "beds": []})


class _Beds(_BedsRoute):
    def get(self) -> None:
        ward = self.watched_beds.ward
        if ward:
            states = [_without_sparks(state) for state in ward.states()]
        else:
            states = [bed_state(watch.bed) for watch in self.watched_beds.watches]
        self.send_json(states)


def _without_sparks(state: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in state.items() if key != "sparks"}


class WardPage(_BedsRoute):
    def get(self) -> None:
        self.write(TEMPLATES.get_template("ward.html").render(palette=palette, points=SPARK_POINTS))


class _WardTiles(_BedsRoute):
    def get(self) -> None:
        shown = tiles(states_of(self.watched_beds))
        source = "Most urgent first. Click a bed for its page."
        fault = ""
        subscriber = self.watched_beds.subscriber
        if subscriber:
            fault = subscriber.fault
            news = subscriber.broker.warning if fault else subscriber.status  # A fault has a line of its own.
            source += f" {news}"
            if subscriber.ignored:
                source += f" {subscriber.ignored} malformed messages were ignored."
            if not fault and not shown:
                fault = _NO_BEDS
        self.write({"tiles": shown, "source": source, "fault": fault})


class _Metrics(_BedsRoute):
    def get(self) -> None:
        from breathwatch.dashboard.server.metrics import metrics_text

        application: Any = self.application
        self.set_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
        self.write(metrics_text(self.watched_beds, len(application.get_sessions("/"))))


class _LiveReport(_BedsRoute):
    async def get(self) -> None:
        position = self.watched_beds.position(self.get_argument("bed", default=None, strip=False))
        if position is None:
            raise HTTPError(404)
        night = self.watched_beds.watches[position].bed.night
        self.write(await asyncio.to_thread(lambda: report_html(night, summarise(night))))


def routes(watched_beds: WatchedBeds) -> list[Any]:
    def view_of(bed: str | None) -> View | None:
        position = watched_beds.position(bed)
        if position is None:
            return None
        night = watched_beds.watches[position].bed.night
        return View(night, live_lanes(night))

    given = {"watched_beds": watched_beds}
    return [
        ("/readyz", _Ready, given),
        ("/report", _LiveReport, given),
        ("/metrics", _Metrics, given),
        ("/api/ward", _WardTiles, given),
        ("/api/beds", _Beds, given),
        *psg_routes(view_of, argument="bed"),
        *COMMON_ROUTES,
    ]
