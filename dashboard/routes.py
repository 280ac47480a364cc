"""The routes that are not Bokeh's."""

import asyncio
from typing import Any

from tornado.web import HTTPError, RequestHandler, StaticFileHandler

from breathwatch.dashboard.pages import ASSETS
from breathwatch.dashboard.report import report_html
from breathwatch.files.tables import to_json
from breathwatch.monitor.site import Site
from breathwatch.monitor.summary.night import summarise


class _Route(RequestHandler):
    def initialize(self, site: Site) -> None:
        self.site = site

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("X-Content-Type-Options", "nosniff")

    def send_json(self, value: object) -> None:
        self.set_header("Content-Type", "application/json")
        self.write(to_json(value))


class _Health(_Route):
    def get(self) -> None:
        self.send_json({"status": "ok"})


class _Beds(_Route):
    def get(self) -> None:
        self.send_json([watch.bed.state() for watch in self.site.watches])


class _Report(_Route):
    async def get(self) -> None:
        if (position := self.site.position(self.get_argument("bed", None, strip=False))) is None:
            raise HTTPError(404)
        bed = self.site.watches[position].bed
        self.write(await asyncio.to_thread(lambda: report_html(bed, summarise(bed))))


def routes(site: Site) -> list[Any]:
    given = {"site": site}
    return [
        ("/healthz", _Health, given),
        ("/report", _Report, given),
        ("/api/beds", _Beds, given),
        (r"/assets/(\w+\.(?:css|js|svg))", StaticFileHandler, {"path": str(ASSETS)}),
    ]
